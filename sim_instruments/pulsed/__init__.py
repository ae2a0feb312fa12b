"""Pulse units."""
