"""Objectives over a field and a few more variables: a free ξ, or the lattice of periods."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from petsc4py import PETSc

from morrey.app.assembly.objectives import Gap, Ratio
from morrey.meshes.space import Space, assign


@dataclass(frozen=True)
class Chart:
    """Unconstrained coordinates for a free ξ, so that scaling is no way out.

    ξ is on the unit sphere if the density is homogeneous, and otherwise inside a ball.
    """

    radius: float
    sphere: bool

    def _length(self, v: np.ndarray) -> float:
        return math.hypot(*v.flat) if self.sphere else math.hypot(1, *(v / self.radius).flat)

    def xi(self, v: np.ndarray) -> np.ndarray:
        return v / (self._length(v) or 1.0)

    def coordinates(self, xi: np.ndarray) -> np.ndarray:
        return (
            xi if self.sphere else xi / math.sqrt(max(1 - np.sum((xi / self.radius) ** 2), 1e-12))
        )

    def pull_back(self, v: np.ndarray, gradient: np.ndarray) -> np.ndarray:
        outward = self.xi(v) / (1.0 if self.sphere else self.radius)
        return np.asarray(
            (gradient - outward * np.sum(outward * gradient)) / (self._length(v) or 1.0)
        )


class Extended:
    """The last rank holds the extra variables, after its own unknowns."""

    def __init__(
        self,
        inner: Gap | Ratio,
        space: Space,
        place: Callable[[np.ndarray], bool],
        slopes: Callable[[np.ndarray], np.ndarray] | None,
        mobility: float | np.ndarray,
    ) -> None:
        """`place` moves the inner objective to the extra variables, or says that it cannot.

        `slopes` gives the gradient in them after an evaluation; with None it is taken by finite
        differences. `mobility` weighs them against the field in the metric.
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
            slopes = self.slopes(extra) if self.slopes else self._differences(extra, value)
            gradient.array[:] = np.append(self._gradient.array_r, slopes if self._last else [])
        return value

    def _differences(self, extra: np.ndarray, value: float) -> np.ndarray:
        step = 1e-7
        beside = [
            self.inner(self._u) if self.place(moved) else math.inf
            for moved in extra + step * np.eye(len(extra))
        ]
        return np.nan_to_num((np.array(beside) - value) / step, posinf=0)

    def riesz(self, gradient: PETSc.Vec, out: PETSc.Vec) -> None:
        entries = gradient.array_r
        self._gradient.array[:] = entries[: self._owned]
        self.inner.riesz(self._gradient, self._u)
        extra = self.mobility * entries[self._owned :] if self._last else []
        out.array[:] = np.append(self._u.array_r, extra)


def with_free_xi(inner: Gap | Ratio, space: Space, chart: Chart, mobility: float) -> Extended:
    shape = space.components, space.mesh.dimension

    def place(v: np.ndarray) -> bool:
        inner.move(chart.xi(v.reshape(shape)))
        return True

    def slopes(v: np.ndarray) -> np.ndarray:
        return chart.pull_back(v.reshape(shape), inner.xi_gradient())

    return Extended(inner, space, place, slopes, mobility)
