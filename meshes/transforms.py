"""The inverse Laplacian on a box, by sine or Fourier transforms.

On `right` and `left` meshes the P1 stiffness matrix is the five-point or seven-point stencil,
which these transforms diagonalise. So the solve is exact, and needs no set-up to speak of.
"""

import functools

from mpi4py import MPI

import numpy as np
from petsc4py import PETSc

from meshes.space import Space, shares

# Up to this side, dense matrix products beat FFTs.
DENSE_LIMIT = 96


def needs_fft(space: Space) -> bool:
    return space.side > DENSE_LIMIT or (space.side > 0 and space.comm.size > 1)


class GridLaplacian:
    """A rank holds whole layers of the grid. For the transform across layers it trades them for
    whole columns."""

    def __init__(self, space: Space) -> None:
        assert space.mesh.box is not None
        self.space, self.periodic = space, space.mesh.periodic
        n, d, side = space.mesh.box.n, space.mesh.dimension, space.side
        waves = np.arange(side) * 2 if self.periodic else np.arange(1, n)
        along = [(2 * np.sin(np.pi * waves / (2 * n))) ** 2 / n ** (d - 2)] * d
        self.dense = None
        if not needs_fft(space):  # both matrices are symmetric, and their own inverses
            angles = np.pi / n * np.outer(waves, waves / 2 if self.periodic else waves)
            basis = (
                np.sin(angles) + np.cos(angles) if self.periodic else np.sqrt(2) * np.sin(angles)
            )
            self.dense = basis / np.sqrt(n), np.kron(basis / np.sqrt(n), np.eye(space.components))
        elif self.periodic:  # a real transform keeps half of the last axis
            along[-1] = along[-1][: side // 2 + 1]
        within = functools.reduce(np.add.outer, [*along[1:], np.zeros(space.components)]).ravel()
        layers, columns = (shares(k, space.comm.size) for k in (side, len(within)))
        self.width, self.trade = len(within), None
        if space.comm.size > 1:
            self.trade = _Trade(space.comm, layers, columns, complex if self.periodic else float)
        mine = slice(*columns[space.comm.rank : space.comm.rank + 2])
        eigenvalues = np.add.outer(along[0], within[mine])
        # The zero eigenvalue is the constant mode, which is left out.
        self.inverse = np.divide(1, eigenvalues, out=eigenvalues, where=eigenvalues > 0)

    def __call__(self, gradient: PETSc.Vec, out: PETSc.Vec) -> None:
        space = self.space
        layer = (*[space.side] * (space.mesh.dimension - 1), space.components)
        grid, result = gradient.array_r.reshape(-1, *layer), out.array.reshape(-1, *layer)
        if self.dense is None:
            self._by_fft(grid, result)
        else:
            result[...] = self._product(self._product(grid) * self.inverse).reshape(grid.shape)

    def _product(self, grid: np.ndarray) -> np.ndarray:
        assert self.dense is not None
        (basis, last), side = self.dense, self.space.side
        grid = grid.reshape(-1, len(last)) @ last
        if self.space.mesh.dimension == 3:
            grid = basis @ grid.reshape(side, side, -1)
        return np.asarray(basis @ grid.reshape(side, -1))

    def _by_fft(self, grid: np.ndarray, result: np.ndarray) -> None:
        from scipy import fft  # slow to import, and small meshes do without

        axes = tuple(range(1, grid.ndim - 1))
        if self.periodic:
            across, back = fft.fft, fft.ifft
            waves = fft.rfftn(grid, axes=axes)
        else:
            across, back = (functools.partial(f, type=1) for f in (fft.dst, fft.idst))
            result[...] = grid
            waves = fft.dstn(result, type=1, axes=axes, overwrite_x=True)
        layers = waves.reshape(len(waves), self.width)
        columns = self.trade.to_columns(layers) if self.trade else layers
        columns = across(columns, axis=0, overwrite_x=True)
        columns *= self.inverse
        columns = back(columns, axis=0, overwrite_x=True)
        waves = (self.trade.to_layers(columns, layers) if self.trade else columns).reshape(
            waves.shape
        )
        if self.periodic:
            solved = fft.irfftn(waves, grid.shape[1:-1], axes=axes, overwrite_x=True)
        else:
            solved = fft.idstn(waves, type=1, axes=axes, overwrite_x=True)
        if not np.may_share_memory(solved, result):  # SciPy may work in place, but need not
            result[...] = solved


class _Trade:
    """Layers for columns, and back. It keeps its buffers, since fresh memory is slow to touch."""

    def __init__(
        self, comm: MPI.Intracomm, layers: np.ndarray, columns: np.ndarray, kind: type
    ) -> None:
        """`layers` and `columns` are the bounds of the ranks' shares."""
        heights, widths = np.diff(layers), np.diff(columns)
        height, width = heights[comm.rank], widths[comm.rank]
        packed = np.empty(height * columns[-1], kind)
        self.comm, self.cuts = comm, columns[1:-1]
        self.columns = np.empty((layers[-1], width), kind)
        self.blocks = [
            block.reshape(height, its_width)
            for block, its_width in zip(np.split(packed, height * self.cuts), widths, strict=True)
        ]
        self.by_layers, self.by_columns = [packed, height * widths], [self.columns, heights * width]

    def to_columns(self, layers: np.ndarray) -> np.ndarray:
        for block, part in zip(self.blocks, np.hsplit(layers, self.cuts), strict=True):
            block[...] = part
        self.comm.Alltoallv(self.by_layers, self.by_columns)
        return self.columns

    def to_layers(self, columns: np.ndarray, out: np.ndarray) -> np.ndarray:
        self.comm.Alltoallv([np.ascontiguousarray(columns), self.by_columns[1]], self.by_layers)
        return np.concatenate(self.blocks, axis=1, out=out)
