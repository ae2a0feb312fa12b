"""Distortion of the large-signal model: Volterra series and harmonic balance."""
