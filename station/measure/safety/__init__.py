"""Everything that protects the device: limits, ramps and the order of switching."""
