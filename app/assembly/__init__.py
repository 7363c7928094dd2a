"""Where a density meets a mesh: the gap and its gradient, and the objectives built on them."""
