"""Writers of the multi-bias formats, from the same tables of columns."""
