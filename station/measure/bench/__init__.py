"""A bench in use: its lock, its simulators and its connected instruments."""
