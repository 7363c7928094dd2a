"""Searches with no mesh: the Legendre–Hadamard form, kinks, laminates, segments and weights."""
