"""What a search can learn of a density: its kinks, curvature, scales and symmetry."""
