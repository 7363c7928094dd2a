"""That a mesh of any polytope does not wind over itself.

The region that is covered most often is bounded by boundary facets. So if any two cells overlap,
then some cell at the boundary overlaps another, and only those cells need the geometric test.
"""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from morrey.app.certify.triangulation import Triangulation
from morrey.app.errors import CertificateError
from morrey.forms.language import budget, exact, matrices


def check_disjoint(mesh: Triangulation, at_boundary: np.ndarray) -> None:
    points = _whole_coordinates(mesh.points.numerators)  # the scale does not matter
    d, length = points.shape[1], max(map(int.bit_length, points.flat))
    test_cost = 5 * d**3 * budget.integer_cost(length, (d - 1) * length)  # for a pair of cells
    # Ranks order the coordinates exactly as the numbers do, and fit a machine integer.
    ranks = np.column_stack([np.unique(axis, return_inverse=True)[1] for axis in points.T])
    corners = ranks[mesh.cells]
    low, high = corners.min(axis=1), corners.max(axis=1)
    every_cell = np.arange(len(mesh.cells))
    pairs = []
    for first, second in _neighbours(low, high, at_boundary, every_cell):
        budget.spend(len(first) * test_cost)
        pairs.append((first, second))
    for first, second in pairs:
        a, b = mesh.cells[first], mesh.cells[second]
        heights = _barycentric(points[a], points[b])
        # Two simplices have disjoint interiors just if a plane parts them: a facet of a, a facet
        # of b, or one along an edge of each. Each test gets the pairs that are still in doubt.
        meeting = ~_beyond_a_facet(heights)
        budget.spend(int(meeting.sum()) * test_cost)
        meeting[meeting] = ~_beyond_a_facet(_barycentric(points[b[meeting]], points[a[meeting]]))
        meeting[meeting] = ~_parted_by_edges(points[b[meeting]], points[a[meeting]], test_cost)
        if meeting.any():
            raise CertificateError(f"cells {first[meeting][0]} and {second[meeting][0]} overlap")
        foreign = (b[:, :, None] != a[:, None, :]).all(axis=2)
        hanging = foreign & (heights >= 0).all(axis=1)
        if hanging.any():
            raise CertificateError(f"node {b[hanging][0]} is a hanging node, or a doubled one")


def _whole_coordinates(points: np.ndarray) -> np.ndarray:
    common = 1
    # As text, since whole numbers can be chosen to collide in a set.
    for denominator in map(int, sorted({str(x.denominator) for x in points.flat})):
        budget.spend(3 * budget.integer_cost(common.bit_length(), denominator.bit_length()))
        common = math.lcm(common, denominator)
    # This is also for the memory that they take, and for sorting them.
    length = exact.bits(points)
    budget.spend(points.size * 10 * budget.integer_cost(common.bit_length(), length))
    whole = np.frompyfunc(lambda x: int(x.numerator) * (common // int(x.denominator)), 1, 1)
    return np.asarray(whole(points))


def _neighbours(
    low: np.ndarray, high: np.ndarray, some: np.ndarray, others: np.ndarray
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Pairs of different cells, from `some` and `others`, whose bounding boxes touch."""
    budget.spend(10 * (len(some) + len(others)))
    near = (low[others] <= high[some].max(axis=0)) & (high[others] >= low[some].min(axis=0))
    others = others[near.all(axis=1)]
    if len(some) > 64:
        longest_axis = np.ptp(low[some], axis=0).argmax()
        some = some[np.argsort(low[some, longest_axis])]
        for half in np.array_split(some, 2):
            yield from _neighbours(low, high, half, others)
        return
    budget.spend(5 * len(some) * len(others))
    touching = (low[some, None] <= high[others]) & (high[some, None] >= low[others])
    i, j = np.nonzero(touching.all(axis=2) & (some[:, None] != others))
    yield some[i], others[j]


def _barycentric(cells: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Positive multiples of the points' barycentric coordinates: (pair, coordinate, point)."""
    edges = (cells[:, 1:] - cells[:, :1]).transpose(1, 2, 0)
    normals = matrices.cof(edges)
    volumes = (normals[0] * edges[0]).sum(axis=0)
    offsets = (points - cells[:, :1]).swapaxes(1, 2)
    others = normals.transpose(2, 0, 1) @ offsets
    first = volumes[:, None] - others.sum(axis=1)
    return np.concatenate([first[:, None], others], axis=1)


def _beyond_a_facet(heights: np.ndarray) -> np.ndarray:
    """For each pair, whether one barycentric coordinate is positive at none of the points."""
    return np.asarray((heights <= 0).all(axis=2).any(axis=1))


def _parted_by_edges(a: np.ndarray, b: np.ndarray, test_cost: int) -> np.ndarray:
    """Two tetrahedra can also be parted by a plane along an edge of each."""
    parted = np.zeros(len(a), dtype=bool)
    edges = list(itertools.combinations(range(4), 2)) if a.shape[2] == 3 else []
    for (i, j), (k, n) in itertools.product(edges, edges):
        left = np.flatnonzero(~parted)
        if not len(left):
            break
        budget.spend(len(left) * test_cost // 2)
        edge_of_a = a[left, j] - a[left, i]
        edge_of_b = b[left, n] - b[left, k]
        normal = np.cross(edge_of_a, edge_of_b)[:, :, None]
        heights_a = (a[left] @ normal)[..., 0]
        heights_b = (b[left] @ normal)[..., 0]
        a_below = heights_a.max(axis=1) <= heights_b.min(axis=1)
        b_below = heights_b.max(axis=1) <= heights_a.min(axis=1)
        parted[left] = (a_below | b_below) & (normal != 0).any(axis=(1, 2))
    return parted
