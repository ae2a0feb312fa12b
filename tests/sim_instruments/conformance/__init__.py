"""Other people's clients against the simulators, so that our drivers and they cannot be wrong together."""
