"""Objectives over a field and a few more variables: a free ξ, or the lattice of periods."""

import math
from collections.abc import Callable

import numpy as np
from petsc4py import PETSc

from morrey.app.assembly.objectives import Gap, Ratio
from morrey.meshes.space import Space, assign


class Extended:
    """The last rank holds the extra variables, after its own unknowns."""

    def __init__(
        self,
        inner: Gap | Ratio,
        space: Space,
        place: Callable[[np.ndarray], bool],
        slopes: Callable[[np.ndarray], np.ndarray],
        mobility: float,
    ) -> None:
        """`place` moves the inner objective to the extra variables, or says that it cannot.

        `slopes` gives the gradient in them after an evaluation. `mobility` weighs them against
        the field in the metric.
        """
        self.inner, self.space, self.mobility = inner, space, mobility
        self.place, self.slopes = place, slopes
        self.noise, self.reach = 0.0, inner.reach
        self._u, self._gradient = space.vector(), space.vector()
        self._owned = self._u.getLocalSize()
        self._last = space.comm.rank == space.comm.size - 1

    def vector(self, phi: np.ndarray, extra: np.ndarray) -> PETSc.Vec:
        whole = np.append(phi[self.space.mesh.carriers], extra)
        sizes = self._owned + extra.size * self._last, len(whole)
        return assign(PETSc.Vec().createMPI(sizes, comm=self.space.comm), whole)

    def split(self, whole: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The nodal field and the extra variables of a gathered vector."""
        size = self._u.getSize()
        return self.space.nodal(whole[:size]), whole[size:]

    def __call__(self, u: PETSc.Vec, gradient: PETSc.Vec) -> float:
        comm, entries = self.space.comm, u.array_r
        self._u.array[:] = entries[: self._owned]
        extra = entries[self._owned :].copy()
        if comm.size > 1:
            extra = comm.bcast(extra, root=comm.size - 1)
        value = self.inner(self._u, self._gradient) if self.place(extra) else math.inf
        if value < math.inf:
            self.noise = self.inner.noise
            self._join(self._gradient, self.slopes(extra).ravel(), gradient)
        return value

    def riesz(self, gradient: PETSc.Vec, out: PETSc.Vec) -> None:
        entries = gradient.array_r
        self._gradient.array[:] = entries[: self._owned]
        self.inner.riesz(self._gradient, self._u)
        self._join(self._u, self.mobility * entries[self._owned :], out)

    def _join(self, unknowns: PETSc.Vec, extra: np.ndarray, out: PETSc.Vec) -> None:
        entries = out.array
        entries[: self._owned] = unknowns.array_r
        if self._last:
            entries[self._owned :] = extra
