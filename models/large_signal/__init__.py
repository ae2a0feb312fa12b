"""RF I-V and the nonlinear model of the FET."""
