"""A genetic algorithm for any bounded objective that takes a whole population at once."""
