"""Fitting a circuit to many biases at once: the GA, the joint fit and the choice of circuit."""
