"""Measuring: the open bench, safety, the sequences and the runner."""
