"""Wafer probers."""
