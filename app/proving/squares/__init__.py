"""Sums of squares for polynomial densities: found in floating point, then made exact."""
