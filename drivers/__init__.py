"""Instrument drivers over VISA."""
