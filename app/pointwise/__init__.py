"""Searches with no mesh: the Legendre–Hadamard form, kinks and laminates."""
