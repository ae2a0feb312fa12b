"""Simulated FETs that the methods were not designed on. Nothing here shares code with `models`."""
