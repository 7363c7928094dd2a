"""An estimate of the polyconvex envelope Pf(ξ) by a linear programme. It is no bound on Qf(ξ)."""

import itertools

import numpy as np

from morrey.app.pointwise.measures import Programme, Solution
from morrey.forms.density import Density, Values
from morrey.forms.features import sampling

ROUNDS = {2: 60, 3: 120}  # at most, by dimension: within reach of the laminate, and again beyond it
PATIENCE = {2: 5, 3: 8}  # rounds in a row that gain nothing
SETTLED = 1e-6  # of the gap


def gap(
    density: Density, values: Values, xi: np.ndarray, leaves: np.ndarray, seed: int
) -> float | None:
    """Pf(ξ) − f(ξ), or None if the programme cannot be solved.

    The minors of a laminate's `leaves` average to those of ξ, so the programme starts from them.
    """
    programme, rng = Programme(density, values, xi, relative=False), np.random.default_rng(seed)
    offsets = leaves - xi if len(leaves) > 1 else leaves[:0]
    near = 10 * max([programme.unit, *sampling.norms(offsets)])
    best = next(programme.rounds(rng, limit=near), None)
    if best is None:
        return None
    best = programme.solve(np.concatenate([best.pool, offsets]), warm=True) or best
    # Prices that fit near ξ can still rise above f at large F, where it grows no faster than they.
    for limit in (near, np.inf):
        best = _settled(programme, rng, best, limit)
    return min(best.value, 0.0)


def _settled(
    programme: Programme, rng: np.random.Generator, best: Solution, limit: float
) -> Solution:
    dimension, idle = programme.density.shape[1], 0.0
    for solution in itertools.islice(programme.rounds(rng, best, limit), ROUNDS[dimension]):
        tolerance = SETTLED * abs(best.value)
        # In a degenerate programme the value rests while the prices, and so the floor, still move.
        is_idle = best.value - solution.value <= tolerance
        is_closed = solution.value - solution.floor <= 100 * tolerance
        idle = idle + (1 if is_closed else 0.25) if is_idle else 0
        best = solution if solution.value <= best.value + tolerance else best
        if idle >= PATIENCE[dimension]:
            break
    return best
