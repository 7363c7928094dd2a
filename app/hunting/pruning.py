"""Fewer terms, so that a counterexample can be printed."""

from dataclasses import replace

import numpy as np
import scipy.linalg

from morrey.app.hunting.alternation import Ground, Pair, one_round, polished
from morrey.app.hunting.cone import Cone

KEPT_SHARE = 0.3  # of the negative score, which must outlast all drops
# Each try solves a semidefinite programme. Limits are on counts, and never on time.
MOST_TRIES = 50
FEWEST_TRIES = 14
WORK = 3e8  # tries, times the equations, times the entries of the Gram matrix


def pruned(ground: Ground, pair: Pair) -> tuple[Ground, Pair]:
    """Drop the smallest terms, many at a time while that works, as long as the score allows."""
    pair = _aligned(ground, pair)
    identity, limit = ground.cone.identity, KEPT_SHARE * pair.score
    tries = np.clip(WORK / len(identity.counts) / len(identity.feeds), FEWEST_TRIES, MOST_TRIES)
    needed: list[int] = []
    count = len(ground.cone.chosen) // 2
    for _ in range(int(tries)):
        chosen = ground.cone.chosen
        sizes = np.abs(pair.density.weights[ground.cone.norms == 0])
        smallest = chosen[np.argsort(sizes, kind="stable")]
        doubtful = smallest[~np.isin(smallest, needed)]
        if not len(doubtful):
            break
        count = max(1, min(count, len(doubtful) // 2))
        smaller = replace(ground, cone=Cone(identity, np.setdiff1d(chosen, doubtful[:count])))
        trial = one_round(smaller, pair)
        if trial.score < limit:
            ground, pair = smaller, trial
        elif count > 1:
            count //= 2
        else:
            needed.append(doubtful[0])
    return ground, polished(ground, pair, 3)


def _aligned(ground: Ground, pair: Pair) -> Pair:
    """With the field's rows mixed so that its strongest waves each move one of them.

    F ↦ AF keeps rank-one convexity, but a density is short only in coordinates that suit it.
    """
    if ground.family.symmetry:
        return pair
    amplitudes = np.hstack([pair.c.real, pair.c.imag])
    _, order = scipy.linalg.qr(amplitudes, mode="r", pivoting=True)
    strongest = amplitudes[:, order[: len(amplitudes)]]
    if np.linalg.cond(strongest) > 1e3:
        return pair
    c = np.linalg.solve(strongest, pair.c)
    c = ground.waves(pair.frequency).normalised(c / np.linalg.norm(c, axis=1, keepdims=True))
    mixed = one_round(ground, replace(pair, c=c))
    mixed = polished(ground, mixed, 4) if mixed.score < 0 else mixed
    return mixed if mixed.score < KEPT_SHARE * pair.score else pair
