"""The inverse Laplacian on a box, by sine or Fourier transforms.

On `right` and `left` meshes the P1 stiffness matrix is the five-point or seven-point stencil,
which these transforms diagonalise. So the solve is exact, and needs no set-up to speak of.
"""

import functools
from typing import Any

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
        self.layers, self.columns = (shares(k, space.comm.size) for k in (side, len(within)))
        mine = slice(*self.columns[space.comm.rank : space.comm.rank + 2])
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
            waves = fft.dstn(grid, type=1, axes=axes)
        columns = self._to_columns(waves.reshape(len(waves), self.columns[-1]))
        columns = across(columns, axis=0, overwrite_x=True)
        columns *= self.inverse
        waves = self._to_layers(back(columns, axis=0, overwrite_x=True)).reshape(waves.shape)
        if self.periodic:
            result[...] = fft.irfftn(waves, grid.shape[1:-1], axes=axes, overwrite_x=True)
        else:
            result[...] = fft.idstn(waves, type=1, axes=axes, overwrite_x=True)

    def _counts(self) -> tuple[Any, Any]:
        """The sizes of the blocks that this rank's layers, and its columns, are cut into."""
        heights, widths, rank = np.diff(self.layers), np.diff(self.columns), self.space.comm.rank
        return heights[rank] * widths, heights * widths[rank]

    def _to_columns(self, layers: np.ndarray) -> np.ndarray:
        if self.space.comm.size == 1:
            return layers
        packed = np.concatenate(np.split(layers, self.columns[1:-1], axis=1), axis=None)
        columns = np.empty(self.inverse.shape, layers.dtype)
        sent, received = self._counts()
        self.space.comm.Alltoallv([packed, sent], [columns, received])
        return columns

    def _to_layers(self, columns: np.ndarray) -> np.ndarray:
        if self.space.comm.size == 1:
            return columns
        received, sent = self._counts()
        packed = np.empty(received.sum(), columns.dtype)
        self.space.comm.Alltoallv([np.ascontiguousarray(columns), sent], [packed, received])
        height = np.diff(self.layers)[self.space.comm.rank]
        blocks = zip(np.split(packed, received.cumsum()[:-1]), np.diff(self.columns), strict=True)
        return np.hstack([block.reshape(height, width) for block, width in blocks])
