"""The inverse Laplacian on a box, by sine or Fourier transforms.

On `right` and `left` meshes the P1 stiffness matrix is the five-point or seven-point stencil,
which these transforms diagonalise. So the solve is exact, and needs no set-up to speak of.
"""

import functools
from collections.abc import Callable

import numpy as np
from petsc4py import PETSc

from morrey.meshes.space import Space, own_share, shares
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
        self.space = space
        self.periodic = space.mesh.periodic
        self.n = space.mesh.box.n
        self.layer = (*[space.side] * (space.mesh.dimension - 1), space.components)
        self.waves = np.arange(self.n) * 2 if self.periodic else np.arange(1, self.n)
        # The eigenvalues of the second difference along one axis.
        self.spectrum = (2 * np.sin(np.pi * self.waves / (2 * self.n))) ** 2
        self.scale = self.n ** (space.mesh.dimension - 2)


def _sums(*axes: np.ndarray) -> np.ndarray:
    """Every sum of one entry from each axis, with the last running fastest."""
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
        self.inverse = self.scale * _reciprocal(eigenvalues).reshape(space.side, -1)

    def __call__(self, gradient: PETSc.Vec, out: PETSc.Vec) -> None:
        out.array[:] = self._transform(self._transform(gradient.array_r) * self.inverse).ravel()

    def _transform(self, grid: np.ndarray) -> np.ndarray:
        """The result has a row for each layer. On small arrays `dot` is quicker than `@`."""
        side = len(self.basis)
        grid = grid.reshape(-1, len(self.last)).dot(self.last)
        if len(self.layer) == 3:
            grid = (self.basis @ grid.reshape(side, side, -1)).reshape(side, -1)
        return np.asarray(self.basis.dot(grid))


class _Layered(_Grid):
    """A rank holds whole layers of the grid. Transforms within them leave, for each wave, a
    tridiagonal system across them."""

    def __init__(self, space: Space) -> None:
        super().__init__(space)
        self.bounds = shares(space.side, space.comm.size)
        self.own_layers = own_share(space.side, space.comm)
        spectra = [self.spectrum] * (space.mesh.dimension - 1)
        per_wave = space.components
        if self.periodic:  # a real transform keeps half of the last axis, in two parts
            spectra[-1] = self.spectrum[: self.n // 2 + 1]
            per_wave *= 2
        mu = _sums(*spectra, np.zeros(per_wave))
        self.width = len(mu)
        # The layers' means come first. On a periodic mesh their system is singular.
        self.singular = per_wave if self.periodic else 0
        self.across = Tridiagonal(space.comm, self.bounds, mu[self.singular :], self.periodic)

    def __call__(self, gradient: PETSc.Vec, out: PETSc.Vec) -> None:
        from scipy import fft  # slow to import, and small meshes do without

        np.multiply(gradient.array_r, self.scale, out=out.array)
        grid = out.array.reshape(-1, *self.layer)
        axes = tuple(range(1, len(self.layer)))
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
        whole = np.empty((self.n, self.singular))
        counts = np.diff(self.bounds) * self.singular
        self.space.comm.Allgatherv(rows.copy(), [whole, counts])
        waves = np.fft.fft(whole.T) * _reciprocal(self.spectrum)
        solved = np.fft.ifft(waves).real.T
        rows[...] = solved[self.own_layers]
