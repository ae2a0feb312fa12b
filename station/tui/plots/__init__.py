"""Charts drawn in braille dots."""
