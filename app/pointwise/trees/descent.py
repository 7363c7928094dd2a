"""The compiled descent of descent.c, for one density with one choice of parameters."""

import ctypes
import functools
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from morrey.app.pointwise.trees.tree import Packed, Tree, pack, unpack
from morrey.forms.backends import kernels
from morrey.forms.density import Density, Values


class _Problem(ctypes.Structure):
    _fields_ = (
        ("splits", ctypes.c_long),
        *((name, ctypes.c_void_p) for name in ("children", "xi", "p")),
        *((name, ctypes.c_double) for name in ("at_xi", "noise", "reach")),
        ("inverse", ctypes.c_void_p),
        ("work", ctypes.c_double),
    )


class Effort(NamedTuple):
    steps: int  # with none, trees are only evaluated
    tolerance: float = 0.0  # the relative gain below which a stretch of steps is the last
    relative: bool = False  # descend on the gap over the variance, and only until it is negative


@dataclass(frozen=True)
class Site:
    """A matrix at which trees are planted."""

    F: np.ndarray
    energy: float
    noise: float


class Found(NamedTuple):
    gap: float  # with rounding error added
    tree: Tree


class Descent:
    """`work` counts what it has done, so that a search can stop at the same place on any run."""

    def __init__(self, density: Density, values: Values, reach: float = np.inf) -> None:
        self.density, self.values, self.reach = density, values, reach
        self.work = 0.0
        self._library = _library(density)
        self._inputs = np.array([values[name] for name in density.inputs], dtype=float)

    def energies_and_stresses(self, F: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """f and Df at a list of matrices."""
        F = np.ascontiguousarray(F, dtype=float)
        out = np.empty((len(F), 1 + F[0].size))
        self._library.stresses(len(F), F.ctypes.data, self._inputs.ctypes.data, out.ctypes.data)
        return out[:, 0], out[:, 1:].reshape(F.shape)

    def site(self, F: np.ndarray, noise: float) -> Site:
        (energy,), _ = self.energies_and_stresses(F[None])
        return Site(np.ascontiguousarray(F, dtype=float), float(energy), noise)

    def improve(self, site: Site, batch: Packed, effort: Effort) -> np.ndarray:
        """Trees of one form, whose rows change in place. Their gaps are returned."""
        children, rows = batch
        assert rows.flags.c_contiguous
        inverse, gaps = np.empty(rows.shape[1:] * 2), np.empty(len(rows))
        pointers = (array.ctypes.data for array in (children, site.F, self._inputs))
        problem = _Problem(
            len(children), *pointers, site.energy, site.noise, self.reach, inverse.ctypes.data, 0
        )
        self._library.descend(
            ctypes.byref(problem),
            *(effort.relative, effort.steps, effort.tolerance),
            *(len(rows), rows.ctypes.data, gaps.ctypes.data),
        )
        self.work += problem.work
        return gaps

    def polished(self, site: Site, tree: Tree, effort: Effort) -> Found:
        if tree is None:
            return Found(0.0, None)
        packed = pack(tree)
        (gap,) = self.improve(site, Packed(packed.children, packed.rows[None]), effort)
        return Found(float(gap), unpack(packed, len(site.F)))


@functools.lru_cache(maxsize=64)
def _library(density: Density) -> ctypes.CDLL:
    library = kernels.with_driver(density, Path(__file__).with_suffix(".c").read_text("utf-8"))
    long, pointer = ctypes.c_long, ctypes.c_void_p
    library.stresses.argtypes = [long, pointer, pointer, pointer]
    library.descend.argtypes = [pointer, long, long, ctypes.c_double, long, pointer, pointer]
    library.stresses.restype = library.descend.restype = None
    return library
