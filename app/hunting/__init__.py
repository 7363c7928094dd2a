"""The search over densities and fields together. It knows no MPI and no file. Never trusted."""
