"""The inverse Laplacian on a box, by sine or Fourier transforms.

On `right` and `left` meshes the P1 stiffness matrix is the five-point or seven-point stencil,
which these transforms diagonalise. So the solve is exact, and needs no set-up to speak of.
"""

import functools
from collections.abc import Callable

import numpy as np
from petsc4py import PETSc

from morrey.meshes.space import Space, shares
from morrey.meshes.tridiagonal import Tridiagonal

# Up to this side, dense matrix products beat FFTs.
DENSE_LIMIT = 96


def needs_fft(space: Space) -> bool:
    return space.side > DENSE_LIMIT or (space.side > 0 and space.comm.size > 1)


def inverse_laplacian(space: Space) -> Callable[[PETSc.Vec, PETSc.Vec], None]:
    """It leaves out the constant mode of a periodic mesh."""
    return _Layered(space) if needs_fft(space) else _Dense(space)


class _Grid:
    def __init__(self, space: Space) -> None:
        assert space.mesh.box is not None
        self.space, self.periodic, self.n = space, space.mesh.periodic, space.mesh.box.n
        self.layer = (*[space.side] * (space.mesh.dimension - 1), space.components)
        self.waves = np.arange(self.n) * 2 if self.periodic else np.arange(1, self.n)
        # The eigenvalues of the second difference along one axis.
        self.spectrum = (2 * np.sin(np.pi * self.waves / (2 * self.n))) ** 2
        self.scale = self.n ** (space.mesh.dimension - 2)


def _sums(*axes: np.ndarray) -> np.ndarray:
    return np.ravel(functools.reduce(np.add.outer, axes))


def _reciprocal(eigenvalues: np.ndarray) -> np.ndarray:
    return np.asarray(np.divide(1, eigenvalues, out=0 * eigenvalues, where=eigenvalues > 0))


class _Dense(_Grid):
    def __init__(self, space: Space) -> None:
        super().__init__(space)
        angles = np.pi / self.n * np.outer(self.waves, self.waves / (1 + self.periodic))
        basis = np.sin(angles) + np.cos(angles) if self.periodic else np.sqrt(2) * np.sin(angles)
        self.basis = basis / np.sqrt(self.n)  # symmetric, and its own inverse
        self.last = np.kron(self.basis, np.eye(space.components))
        eigenvalues = _sums(*[self.spectrum] * space.mesh.dimension, np.zeros(space.components))
        self.inverse = self.scale * _reciprocal(eigenvalues)

    def __call__(self, gradient: PETSc.Vec, out: PETSc.Vec) -> None:
        out.array[:] = self._transform(self._transform(gradient.array_r) * self.inverse)

    def _transform(self, grid: np.ndarray) -> np.ndarray:
        side = self.space.side
        grid = grid.reshape(-1, len(self.last)) @ self.last
        if self.space.mesh.dimension == 3:
            grid = self.basis @ grid.reshape(side, side, -1)
        return np.ravel(self.basis @ grid.reshape(side, -1))


class _Layered(_Grid):
    """A rank holds whole layers of the grid. Transforms within them leave, for each wave, a
    tridiagonal system across them."""

    def __init__(self, space: Space) -> None:
        super().__init__(space)
        self.bounds = shares(space.side, space.comm.size)
        within, each = [self.spectrum] * (space.mesh.dimension - 1), space.components
        if self.periodic:  # a real transform keeps half of the last axis, in two parts
            within[-1], each = self.spectrum[: self.n // 2 + 1], 2 * each
        mu = _sums(*within, np.zeros(each))
        # The layers' means come first. On a periodic mesh their system is singular.
        self.width, self.singular = len(mu), each * self.periodic
        self.across = Tridiagonal(space.comm, self.bounds, mu[self.singular :], self.periodic)

    def __call__(self, gradient: PETSc.Vec, out: PETSc.Vec) -> None:
        from scipy import fft  # slow to import, and small meshes do without

        np.multiply(gradient.array_r, self.scale, out=out.array)
        grid, axes = out.array.reshape(-1, *self.layer), tuple(range(1, len(self.layer)))
        if self.periodic:
            waves = np.ascontiguousarray(fft.rfftn(grid, axes=axes))
        else:
            waves = np.ascontiguousarray(fft.dstn(grid, type=1, axes=axes, overwrite_x=True))
        rows = waves.view(float).reshape(len(waves), self.width)
        self.across(rows[:, self.singular :])
        if self.periodic:
            self._solve_means(rows[:, : self.singular])
            solved = fft.irfftn(waves, self.layer[:-1], axes=axes, overwrite_x=True)
        else:
            solved = fft.idstn(waves, type=1, axes=axes, overwrite_x=True)
        if not np.may_share_memory(solved, grid):  # SciPy may work in place, but need not
            grid[...] = solved

    def _solve_means(self, rows: np.ndarray) -> None:
        comm, whole = self.space.comm, np.empty((self.n, self.singular))
        comm.Allgatherv(rows.copy(), [whole, np.diff(self.bounds) * self.singular])
        solved = np.fft.ifft(np.fft.fft(whole.T) * _reciprocal(self.spectrum)).real.T
        rows[...] = solved[slice(*self.bounds[comm.rank : comm.rank + 2])]
