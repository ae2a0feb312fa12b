"""How each part of the nonlinear model is identified from data."""
