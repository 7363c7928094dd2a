"""What a search can learn of a density: its kinks, its curvature and its scales."""
