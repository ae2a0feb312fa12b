"""Pulsed I-V sources."""
