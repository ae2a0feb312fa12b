"""The Bench screen: instruments, manual bias and calibration."""
