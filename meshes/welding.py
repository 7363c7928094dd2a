"""Nodes that are one but for rounding are made one, so that a seam does not become a crack."""

import itertools

import numpy as np

# Nodes this close are one, as a share of the smallest height among the cells at either.
TOLERANCE = 1e-5
# Single precision may round by more. It is allowed for, up to this share of that height.
SINGLE_TOLERANCE = 1e-2


def weld(points: np.ndarray, cells: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The points that remain, in lexicographic order, and the cells on them. None is averaged."""
    points, merged = np.unique(points + 0.0, axis=0, return_inverse=True)  # −0 + 0 is 0
    cells = merged.ravel()[cells]
    kept, merged = np.unique(_representatives(points, cells), return_inverse=True)
    return points[kept], merged[cells]


def _representatives(points: np.ndarray, cells: np.ndarray) -> np.ndarray:
    """For each node, the first of those that it is welded to."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components
    from scipy.spatial import KDTree

    heights = _heights(points, cells)
    tree = KDTree(points)
    nearest = tree.query(points, k=[2])[0].ravel()
    suspects = np.flatnonzero(nearest <= SINGLE_TOLERANCE * heights)
    if len(suspects) == 0:
        return np.arange(len(points))
    near = tree.query_ball_point(points[suspects], SINGLE_TOLERANCE * heights[suspects])
    pairs = np.stack([np.repeat(suspects, list(map(len, near))), np.concatenate(near)])
    height = heights[pairs].min(axis=0)
    single = (points.astype(np.float32) == points).all(axis=1)[pairs].any(axis=0)
    rounding = single * 4 * float(np.finfo(np.float32).eps) * np.abs(points).max()
    tolerance = np.clip(rounding, TOLERANCE * height, SINGLE_TOLERANCE * height)
    pairs = pairs[:, np.linalg.norm(points[pairs[0]] - points[pairs[1]], axis=1) <= tolerance]
    graph = coo_array((np.ones(pairs.shape[1]), tuple(pairs)), shape=(len(points),) * 2)
    _, groups = connected_components(graph, directed=False)
    return np.asarray(np.unique(groups, return_index=True)[1][groups])


def _heights(points: np.ndarray, cells: np.ndarray) -> np.ndarray:
    """The smallest height among each node's cells. A move well below it flattens none of them."""
    corners, dimension = points[cells], points.shape[1]
    largest_facet = np.full(len(cells), np.finfo(float).tiny)
    for first, *others in itertools.combinations(range(dimension + 1), dimension):
        edges = [corners[:, other] - corners[:, first] for other in others]
        span = edges[0] if dimension == 2 else np.cross(edges[0], edges[1])
        largest_facet = np.maximum(largest_facet, np.linalg.norm(span, axis=1))
    of_cells = np.abs(np.linalg.det(corners[:, 1:] - corners[:, :1])) / largest_facet
    heights = np.full(len(points), np.inf)
    np.minimum.at(heights, cells, of_cells[:, None])
    return heights
