"""The Run screen: a measurement and its modelling as they happen."""
