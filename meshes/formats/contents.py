"""What a mesh file holds, whatever its format."""

from typing import Any, NamedTuple

import numpy as np


class MeshFileError(ValueError):
    """A file that is not a usable mesh, and why."""


class Block(NamedTuple):
    kind: str  # by meshio's names: triangle, tetra, quad, triangle6, …
    dimension: int
    cells: np.ndarray


class Contents(NamedTuple):
    points: np.ndarray
    blocks: list[Block]


def from_meshio(mesh: Any) -> Contents:
    return Contents(mesh.points, [Block(block.type, block.dim, block.data) for block in mesh.cells])
