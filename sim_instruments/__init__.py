"""Simulated instruments: TCP servers wired to one simulated device."""
