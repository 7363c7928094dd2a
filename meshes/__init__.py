"""Where a field lives: boxes, mesh files, boundary conditions, and their spread over ranks."""
