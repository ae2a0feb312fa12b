"""The Plan screen: a form, and the biases against the limits."""
