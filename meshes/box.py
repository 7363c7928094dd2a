"""Meshes of the unit square and cube, and the transfer of fields between them."""

import itertools
from dataclasses import replace

import numpy as np

from morrey.meshes.mesh import Box, Mesh

COARSEST = 4


def _pattern(box: Box) -> np.ndarray:
    """The cells of one unit cube, with the axes (cell, vertex, coordinate)."""
    dimension = box.dimension
    if box.diagonal == "crossed":
        ring = [(0, 0), (1, 0), (1, 1), (0, 1), (0, 0)]
        return np.array([[start, end, (0.5, 0.5)] for start, end in itertools.pairwise(ring)])
    # Kuhn's cells are the paths along edges from one corner to the opposite one.
    orders = itertools.permutations(range(dimension))
    steps = np.array([np.eye(dimension)[list(order)] for order in orders])
    origins = np.zeros((len(steps), 1, dimension))
    cells = np.concatenate([origins, steps.cumsum(axis=1)], axis=1)
    if box.diagonal == "left":
        cells[..., 0] = 1 - cells[..., 0]
    inverted = np.linalg.det(cells[:, 1:] - cells[:, :1]) < 0
    cells[inverted, :2] = cells[inverted, 1::-1]
    return cells


def _grid(size: int, dimension: int) -> np.ndarray:
    """All integer points below `size`, with x running fastest."""
    indices = np.indices((size,) * dimension, dtype=np.int32)
    return indices.reshape(dimension, -1)[::-1].T


def build(box: Box) -> Mesh:
    n, dimension = box.n, box.dimension
    nodes = _grid(n + 1, dimension)
    cubes = _grid(n, dimension)
    strides = ((n + 1) ** np.arange(dimension)).astype(np.int32)
    # Row by row, and within a row pattern by pattern, which is what makes the runs.
    offsets = _pattern(box).astype(np.int32) @ strides
    cells = (cubes @ strides).reshape(-1, 1, n, 1) + offsets[:, None, :]
    points = nodes / n
    unknown = _grid_unknowns(box, nodes)
    if box.diagonal == "crossed":
        centres = np.arange(n * n)
        cells[..., 2] = len(nodes) + centres.reshape(n, 1, n)
        points = np.vstack([points, (cubes + 0.5) / n])
        unknown = np.append(unknown, unknown.max() + 1 + centres)
        unknown = _by_height(unknown, points)
    if box.periods:
        points[points[:, 0] == 0.5, 0] = box.split
        points = points @ np.array(box.periods)
    return Mesh(
        points=np.ascontiguousarray(points),
        cells=cells.reshape(-1, dimension + 1),
        unknown=unknown.astype(np.int32),
        box=box,
    )


def _grid_unknowns(box: Box, nodes: np.ndarray) -> np.ndarray:
    """The unknown that each integer point copies, or -1 where the field is zero."""
    if box.periodic:
        return (nodes % box.n) @ box.n ** np.arange(box.dimension)
    interior = ((nodes > 0) & (nodes < box.n)).all(axis=1)
    return np.where(interior, interior.cumsum() - 1, -1)


def _by_height(unknown: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Renumber from bottom to top, so that a range of unknowns is a slab of the mesh."""
    values, first = np.unique(unknown, return_index=True)
    heights = points[first[values >= 0], -1]
    order = np.argsort(heights, kind="stable")
    renumbered = np.append(np.argsort(order), -1)  # the last entry keeps -1 as it is
    return renumbered[unknown]


def ladder(box: Box) -> list[Box]:
    """The box at halved resolutions, coarsest first and itself last."""
    coarser = ladder(replace(box, n=box.n // 2)) if box.n // 2 >= COARSEST else []
    return [*coarser, box]


def normals(box: Box) -> np.ndarray:
    """Integer normals of the planes that cut no cell. Laminates across these are exact."""
    axes = np.eye(box.dimension)
    slanted = np.array([a - b for a, b in itertools.combinations(axes, 2)])
    mirrored = slanted * (1 - 2 * axes[0])
    chosen = {"right": [slanted], "left": [mirrored], "crossed": [slanted, mirrored]}
    return np.vstack([axes, *chosen[box.diagonal]])


def transfer(source: Mesh, phi: np.ndarray, target: Mesh) -> np.ndarray:
    """Interpolate a field from one box to another. On a nested mesh it is the same field."""
    assert source.box is not None
    n, dimension = source.box.n, source.dimension
    pattern = _pattern(source.box)
    # Each target node lies in a cube, and there in the cell that it is deepest inside.
    cube = np.minimum((target.points * n).astype(int), n - 1)
    within = np.column_stack([np.ones(len(cube)), target.points * n - cube])
    corners = np.concatenate([np.ones((len(pattern), dimension + 1, 1)), pattern], axis=2)
    barycentric = within @ np.linalg.inv(corners)
    kind = barycentric.min(axis=2).argmax(axis=0)
    row = cube[:, 1:] @ n ** np.arange(dimension - 1)
    cells_by_row = source.cells.reshape(-1, len(pattern), n, dimension + 1)
    cells = cells_by_row[row, kind, cube[:, 0]]
    weights = barycentric[kind, np.arange(len(cube))]
    return target.admissible(np.einsum("nv,nvi->ni", weights, phi[cells]))
