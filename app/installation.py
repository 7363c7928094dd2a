"""Whether the libraries at hand will do. With `pip install --no-deps`, nothing else checks."""

import functools
import importlib
import importlib.metadata
from types import ModuleType

import numpy as np

from morrey.app.errors import InputError

_WHEEL = "dolfinx-solver-real"
_OWN_BUILD = "fenics-dolfinx"  # as conda, Spack and a build from source register it
_DOLFINX = (0, 11)
_FLINT = (0, 9)


@functools.cache
def check() -> None:
    _import("mpi4py.MPI")
    scalar = np.dtype(_import("petsc4py.PETSc").ScalarType)
    if scalar != np.float64:
        raise _unsuitable(f"this PETSc computes in {scalar}, and morrey needs a real one (float64)")
    _import("slepc4py")
    # DOLFINx is slow to import, and the wheel's version is pinned.
    if _is_installed(_OWN_BUILD) or not _is_installed(_WHEEL):
        dolfinx = _import("dolfinx")
        if _release(dolfinx) != _DOLFINX:
            raise _unsuitable(f"this is DOLFINx {dolfinx.__version__}, and morrey needs 0.11")
        if not dolfinx.has_petsc4py:
            raise _unsuitable("this DOLFINx was built without petsc4py, which morrey needs")
    flint = _import("flint")
    if _release(flint) < _FLINT:
        raise _unsuitable(
            f"this is python-flint {flint.__version__}, and morrey needs 0.9 or newer"
        )


def _import(name: str) -> ModuleType:
    try:
        return importlib.import_module(name)
    except (ImportError, RuntimeError) as error:  # mpi4py raises the second if it finds no MPI
        raise _unsuitable(f"cannot import {name} ({error})") from None


def _release(module: ModuleType) -> tuple[int, ...]:
    return tuple(map(int, module.__version__.split(".")[:2]))


def _is_installed(distribution: str) -> bool:
    return any(importlib.metadata.distributions(name=distribution))


def _unsuitable(problem: str) -> InputError:
    if _is_installed(_OWN_BUILD) and _is_installed(_WHEEL):
        problem += f". pip has put {_WHEEL} beside this environment's own FEniCSx, or over it"
    return InputError(f"{problem}: see docs/installing.md")
