"""Wafer probers and the wafer on their chuck."""
