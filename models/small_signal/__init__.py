"""Equivalent circuits and their extraction."""
