"""Guided calibration, as steps that the command line and the TUI both drive."""
