"""The Results screen: stored runs and their models."""
