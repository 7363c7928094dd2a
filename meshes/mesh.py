"""A whole simplex mesh with its boundary condition, as plain arrays."""

import functools
import math
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np


@dataclass(frozen=True)
class Box:
    """The unit square or cube, cut into n parts along each axis."""

    dimension: int
    n: int
    diagonal: str  # right, left or crossed; or auto, until a study has chosen
    periodic: bool
    # The edges, if not those of the unit box. A laminate's own box has two layers, split here.
    periods: tuple[tuple[float, ...], ...] | None = None
    split: float = 0.5

    @property
    def cell_count(self) -> int:
        per_cube = 4 if self.diagonal == "crossed" else math.factorial(self.dimension)
        return int(per_cube * self.n**self.dimension)


@dataclass(frozen=True)
class MeshFile:
    path: Path
    digest: str  # of the mesh itself, so that a changed file is a different experiment
    dimension: int
    cell_count: int
    welded: int = 0  # how many of the file's nodes were copies of others


type MeshSpec = Box | MeshFile


class Geometry(NamedTuple):
    """What the cells of each run have in common."""

    hats: np.ndarray  # (runs, d, d): the gradients of the hat functions 1…d
    weights: np.ndarray  # (runs,): one cell's share of the volume


@dataclass(frozen=True, eq=False)
class Mesh:
    """`unknown` is the boundary condition: the unknown that each node copies, or -1 for zero."""

    points: np.ndarray  # (nodes, d)
    cells: np.ndarray  # (cells, d + 1), positively oriented
    unknown: np.ndarray  # (nodes,)
    box: Box | None = None
    welded: int = 0  # as in `MeshFile`

    @property
    def dimension(self) -> int:
        return int(self.points.shape[1])

    @property
    def periodic(self) -> bool:
        return self.box is not None and self.box.periodic

    @property
    def run_length(self) -> int:
        """Cells come in runs of this many translates of each other, on consecutive nodes."""
        return self.box.n if self.box and not self.box.periods else 1

    @functools.cached_property
    def diameter(self) -> float:
        """The longest side of the bounding box."""
        return float(max(np.ptp(axis) for axis in self.points.T))

    @functools.cached_property
    def volume(self) -> float:
        corners = self.points[self.cells[:: self.run_length]]
        determinants = np.linalg.det(corners[:, 1:] - corners[:, :1]) * self.run_length
        return float(determinants.sum()) / math.factorial(self.dimension)

    @functools.cached_property
    def carriers(self) -> np.ndarray:
        """For each unknown, the first node that copies it."""
        values, first = np.unique(self.unknown, return_index=True)
        return first[values >= 0]

    @functools.cached_property
    def geometry(self) -> Geometry:
        corners = self.points[self.cells[:: self.run_length]]
        edges = corners[:, 1:] - corners[:, :1]
        if self.box and not self.box.periods:  # undo the rounding of i/n
            edges = np.rint(edges * 2 * self.box.n) / (2 * self.box.n)
        # NumPy's determinant goes through a logarithm, so its rounding depends on the unit of
        # length. A file's own unit is taken out first, by a power of two, which is exact.
        unit = 1.0 if self.box else 2.0 ** math.frexp(self.diameter)[1]
        volumes = np.linalg.det(edges / unit)
        return Geometry(
            hats=np.linalg.inv(edges).swapaxes(1, 2),
            weights=volumes / (volumes.sum() * self.run_length),
        )

    @property
    def weights(self) -> np.ndarray:
        return np.repeat(self.geometry.weights, self.run_length)

    def gradients(self, phi: np.ndarray, runs: slice = slice(None)) -> np.ndarray:
        """∇φ in each cell of some runs, with the axes (cell, component, direction)."""
        dimension, components = self.dimension, phi.shape[1]
        cells = self.cells.reshape(-1, self.run_length, dimension + 1)[runs]
        base = phi.take(cells[..., 0], axis=0)
        others = range(1, dimension + 1)
        rises = np.stack([phi.take(cells[..., vertex], axis=0) - base for vertex in others], -1)
        rises = rises.reshape(len(cells), self.run_length * components, dimension)
        return (rises @ self.geometry.hats[runs]).reshape(-1, components, dimension)

    def prolong(self, u: np.ndarray) -> np.ndarray:
        """φ = P u, the values at all nodes."""
        return np.vstack([u, np.zeros((1, u.shape[1]))]).take(self.unknown, axis=0)

    def admissible(self, values: np.ndarray) -> np.ndarray:
        """Nodal values made zero on the boundary, or periodic with mean zero."""
        u = values[self.carriers]
        return self.prolong(u - u.mean(axis=0) if self.periodic else u)

    def unit_coordinates(self) -> np.ndarray:
        """The nodes, with their bounding box mapped to the unit box."""
        return np.asarray((self.points - self.points.min(axis=0)) / np.ptp(self.points, axis=0))
