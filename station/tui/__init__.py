"""The station in a terminal: a view of the runner, the pipeline and the store."""
