"""One reader for each format of multi-bias files. Each gives named columns, and knows nothing of FETs."""
