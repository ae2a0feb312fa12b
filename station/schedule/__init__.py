"""Timed runs: when they are due, and the server that starts them."""
