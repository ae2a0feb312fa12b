"""From stored points to a model: the stages, the worker process and the files written."""
