"""Meshes of the unit square and cube, and the transfer of fields between them."""

import itertools
from dataclasses import replace

import numpy as np

from morrey.meshes.mesh import Box, Mesh

COARSEST = 4


def _pattern(box: Box) -> np.ndarray:
    """The cells of one unit cube, with the axes (cell, vertex, coordinate)."""
    d = box.dimension
    if box.diagonal == "crossed":
        ring = [(0, 0), (1, 0), (1, 1), (0, 1), (0, 0)]
        return np.array([[a, b, (0.5, 0.5)] for a, b in itertools.pairwise(ring)])
    # Kuhn's cells are the paths along edges from one corner to the opposite one.
    steps = np.array([np.eye(d)[list(order)] for order in itertools.permutations(range(d))])
    cells = np.concatenate([np.zeros((len(steps), 1, d)), steps.cumsum(axis=1)], axis=1)
    if box.diagonal == "left":
        cells[..., 0] = 1 - cells[..., 0]
    inverted = np.linalg.det(cells[:, 1:] - cells[:, :1]) < 0
    cells[inverted, :2] = cells[inverted, 1::-1]
    return cells


def _grid(size: int, d: int) -> np.ndarray:
    """All integer points below `size`, with x running fastest."""
    return np.indices((size,) * d, dtype=np.int32).reshape(d, -1)[::-1].T


def build(box: Box) -> Mesh:
    n, d, pattern = box.n, box.dimension, _pattern(box)
    nodes, cubes = _grid(n + 1, d), _grid(n, d)
    strides = ((n + 1) ** np.arange(d)).astype(np.int32)
    # Row by row, and within a row pattern by pattern, which is what makes the runs.
    offsets = pattern.astype(np.int32) @ strides
    cells = (cubes @ strides).reshape(-1, 1, n, 1) + offsets[:, None, :]
    points = nodes / n
    if box.periodic:
        unknown = (nodes % n) @ n ** np.arange(d)
    else:
        interior = ((nodes > 0) & (nodes < n)).all(axis=1)
        unknown = np.where(interior, interior.cumsum() - 1, -1)
    if box.diagonal == "crossed":
        cells[..., 2] = len(nodes) + np.arange(n * n).reshape(n, 1, n)
        points = np.vstack([points, (cubes + 0.5) / n])
        unknown = _by_height(np.append(unknown, unknown.max() + 1 + np.arange(n * n)), points)
    if box.periods:
        points[points[:, 0] == 0.5, 0] = box.split
        points = points @ np.array(box.periods)
    return Mesh(
        np.ascontiguousarray(points), cells.reshape(-1, d + 1), unknown.astype(np.int32), box
    )


def _by_height(unknown: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Renumber from bottom to top, so that a range of unknowns is a slab of the mesh."""
    values, first = np.unique(unknown, return_index=True)
    order = np.argsort(points[first[values >= 0], -1], kind="stable")
    return np.append(np.argsort(order), -1)[unknown]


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
    n, d, pattern = source.box.n, source.dimension, _pattern(source.box)
    cube = np.minimum((target.points * n).astype(int), n - 1)
    within = np.column_stack([np.ones(len(cube)), target.points * n - cube])
    corners = np.concatenate([np.ones((len(pattern), d + 1, 1)), pattern], axis=2)
    barycentric = within @ np.linalg.inv(corners)
    kind = barycentric.min(axis=2).argmax(axis=0)
    row = cube[:, 1:] @ n ** np.arange(d - 1)
    cells = source.cells.reshape(-1, len(pattern), n, d + 1)[row, kind, cube[:, 0]]
    weights = barycentric[kind, np.arange(len(cube))]
    return target.admissible(np.einsum("nv,nvi->ni", weights, phi[cells]))
