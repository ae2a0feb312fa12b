"""Plan and bench files: validated TOML."""
