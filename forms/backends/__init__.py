"""A graph as something that runs in floating point: UFL, C or NumPy."""
