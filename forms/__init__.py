"""What is integrated: densities, their formula language, and all that is derived from them."""
