"""Statistics of one figure, or of many, over the dies of a wafer."""
