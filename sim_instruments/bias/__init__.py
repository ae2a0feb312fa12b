"""Source-measure units and power supplies."""
