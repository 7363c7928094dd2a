"""The simplex method, for min c·w with Aw = b and w ≥ 0, where A has few rows and many columns.

SciPy's solvers cannot restart from a basis when columns are added. Their tolerances are also
absolute, while these costs span twenty orders of magnitude.
"""

from typing import NamedTuple

import numpy as np

_PIVOTS_PER_ROW = 25
_SHORTLIST = 40  # columns among which the steepest edge is taken
_TINY = 1e-10


class Vertex(NamedTuple):
    basis: np.ndarray  # a column for each row
    weights: np.ndarray  # of those columns
    prices: np.ndarray  # of the rows: the dual solution


def solve(
    A: np.ndarray, b: np.ndarray, costs: np.ndarray, basis: np.ndarray | None = None
) -> Vertex | None:
    """The best vertex within a limit on pivots, from a feasible basis if one is known.

    None if no vertex was found.
    """
    lengths = np.linalg.norm(A, axis=0)
    A = A / lengths
    try:
        basis = _feasible(A, b) if basis is None else basis
        if basis is None:
            return None
        basis, weights, prices = _descend(A, b, costs / lengths, basis)
    except np.linalg.LinAlgError:
        return None
    sound = np.isfinite(prices).all() and weights.min() > -1e-7 * weights.max()
    return Vertex(basis, weights.clip(0) / lengths[basis], prices) if sound else None


def _feasible(A: np.ndarray, b: np.ndarray) -> np.ndarray | None:
    """Start from artificial columns that surround b, so that no weight is zero, and shed them."""
    rows, count = A.shape
    around = np.eye(rows) - 1 / rows + b[:, None] / np.linalg.norm(b)
    both, costs = np.hstack([A, around]), np.repeat([0.0, 1.0], [count, rows])
    basis, weights, _ = _descend(both, b, costs, count + np.arange(rows))
    if costs[basis] @ weights > _TINY * weights.sum():
        return None
    for row in np.flatnonzero(basis >= count):
        pivots = np.abs(np.linalg.inv(both[:, basis])[row] @ A)
        if pivots.max() < _TINY:
            return None
        basis[row] = pivots.argmax()
    return basis


def _descend(A: np.ndarray, b: np.ndarray, costs: np.ndarray, basis: np.ndarray) -> Vertex:
    basis, sizes = basis.copy(), np.abs(A)
    for _ in range(_PIVOTS_PER_ROW * len(b)):
        inverse = np.linalg.inv(A[:, basis])
        prices = costs[basis] @ inverse
        reduced = costs - prices @ A + 1e-12 * (np.abs(prices) @ sizes)
        reduced[basis] = 0
        gaining = np.flatnonzero(reduced < -1e-14 * np.abs(costs[basis]).max())
        if not len(gaining):
            break
        gaining = gaining[np.argsort(reduced[gaining])[:_SHORTLIST]]
        edges = inverse @ A[:, gaining]
        k = (reduced[gaining] / np.sqrt(1 + np.square(edges).sum(axis=0))).argmin()
        edge, weights = edges[:, k], (inverse @ b).clip(0)
        blocking = np.flatnonzero(edge > _TINY * np.abs(edge).max())
        if not len(blocking):
            break
        # Among ties, the slack picks the largest pivot.
        ratios = (weights[blocking] + 1e-15 * weights.max()) / edge[blocking]
        basis[blocking[ratios.argmin()]] = gaining[k]
    B = A[:, basis]
    return Vertex(basis, np.linalg.solve(B, b), np.linalg.solve(B.T, costs[basis]))
