"""Let `import dolfinx` follow `import morrey`, without starting MPI for those who never do.

The wheel's PETSc and DOLFINx cannot find the MPI library unless mpi4py has loaded it.
"""

import importlib
import sys

_LINKED_TO_MPI = ("petsc4py.lib", "slepc4py.lib", "dolfinx.cpp")


class _Finder:
    """It finds nothing, but is asked before each module is loaded."""

    def find_spec(self, name: str, path: object = None, target: object = None) -> None:
        if name in _LINKED_TO_MPI:
            importlib.import_module("mpi4py.MPI")


def install() -> None:
    sys.meta_path.insert(0, _Finder())
