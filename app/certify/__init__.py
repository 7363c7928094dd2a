"""Certificates and their verifier. Nothing here imports DOLFINx, PETSc or MPI."""
