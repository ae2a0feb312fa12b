"""Whole wafers: stepping, binning, modelling alongside, and the summary."""
