"""The model as text for circuit simulators."""
