"""Touchstone 1 and 2, and folders of Touchstone files with an index of their biases."""

from station.formats.touchstone.reader import Touchstone, read_touchstone
from station.formats.touchstone.writer import SIMULATED, write_sweep, write_touchstone

__all__ = ["SIMULATED", "Touchstone", "read_touchstone", "write_sweep", "write_touchstone"]
