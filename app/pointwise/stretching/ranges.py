"""Every range along some curves in which a criterion fails: scan, look into each dip, bisect."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from morrey.app.pointwise.stretching import criteria
from morrey.app.pointwise.stretching.criteria import Margins
from morrey.app.pointwise.stretching.curves import Curves

ZOOM = np.linspace(0, 1, 9)
DIP_ROUNDS, END_ROUNDS = 7, 9  # each narrows a dip by 4, or an end by 8
MOST_DIPS = 300

type Measure = Callable[[np.ndarray, np.ndarray], Margins]  # at curves and distances along them


class Range(NamedTuple):
    curve: int
    criterion: str
    first: float
    last: float | None  # None if it does not recover
    inside: float  # the furthest place at which it was seen to fail


class Scan(NamedTuple):
    ranges: list[Range]
    undecided: list[float | None]  # for each curve, from where rounding hides its ellipticity


class _Bracket(NamedTuple):
    """An end of a range lies between two samples."""

    curve: int
    outside: float
    inside: float
    doubt: np.ndarray  # for each condition, the share of its noise that it must be below zero by


@np.errstate(all="ignore")
def scan(curves: Curves, samples: int) -> Scan:
    def measure(curve: np.ndarray, r: np.ndarray) -> Margins:
        curve, r = np.broadcast_arrays(curve, r)
        return criteria.margins(curves.law, curves.strains(curve, r), curves.free_face[curve])

    grid = curves.reached[:, None] * np.linspace(0, 1, samples)
    coarse = measure(np.arange(len(grid))[:, None], grid)
    dipping, bottoms = _dips(measure, grid, coarse)
    fine = measure(dipping, bottoms) if len(dipping) else None
    runs, brackets, undecided = [], [], []
    for curve, r in enumerate(grid):
        failing, holding = coarse.failing[curve], coarse.holding[curve]
        elliptic = coarse.criterion == criteria.ELLIPTICITY
        decided = failing[:, elliptic].any(axis=1) | holding[:, elliptic].all(axis=1)
        hidden = r[-1] > 0 and not decided[-3:].any()
        undecided.append(float(r[decided].max(initial=0)) if hidden else None)
        if fine:
            r, order = np.unique(np.append(r, bottoms[dipping == curve]), return_index=True)
            failing = np.vstack([failing, fine.failing[dipping == curve]])[order]
            holding = np.vstack([holding, fine.holding[dipping == curve]])[order]
        started = curves.endings[curve] is None or r[-1] > 0
        for name in criteria.CRITERIA if started else ():
            own = coarse.criterion == name
            for first, last, recovers in _runs(failing & own, holding):
                runs.append((curve, name, recovers, float(r[last])))
                for inner, outer in ((first, first - 1), (last, last + 1)):
                    outer = min(max(outer, 0), len(r) - 1)
                    # A condition that clearly changes its sign is followed to its very zero.
                    doubt = np.where(own, ~(failing[inner] & holding[outer]), np.inf)
                    brackets.append(_Bracket(curve, r[outer], r[inner], doubt))
    ends = _ends(measure, brackets).reshape(-1, 2).tolist() if brackets else []
    ranges = [
        Range(curve, name, first, last if recovers else None, inside)
        for (curve, name, recovers, inside), (first, last) in zip(runs, ends, strict=True)
    ]
    return Scan(ranges, undecided)


def _runs(failing: np.ndarray, holding: np.ndarray) -> list[tuple[int, int, bool]]:
    """The first and last failing sample of each run. Only a clear recovery ends one."""
    runs = []
    first = last = None
    for k, fails in enumerate(failing.any(axis=1).tolist()):
        if fails:
            first, last = k if first is None else first, k
        elif first is not None and last is not None and holding[k, failing[last]].all():
            runs.append((first, last, True))
            first = None
    return runs if first is None or last is None else [*runs, (first, last, False)]


def _dips(measure: Measure, grid: np.ndarray, coarse: Margins) -> tuple[np.ndarray, np.ndarray]:
    """Where a condition comes nearest to zero, if it may change sign between samples and back."""
    sign = np.sign(coarse.value)
    padded = np.pad(coarse.value, ((0, 0), (1, 1), (0, 0)), mode="reflect")
    here = np.abs(coarse.value)
    before, after = sign * padded[:, :-2] - here, sign * padded[:, 2:] - here
    rise = np.maximum(before, after)
    suspect = (before > 0) & (after >= 0) & (here < 4 * rise) & (rise > 4 * coarse.noise)
    chosen = np.argsort((here / rise)[suspect], kind="stable")[:MOST_DIPS]
    curve, k, condition = (index[chosen] for index in np.nonzero(suspect))
    low, high = (grid[curve, (k + side).clip(0, grid.shape[1] - 1)] for side in (-1, 1))
    rows, side = np.arange(len(curve)), sign[curve, k, condition][:, None]
    for _ in range(DIP_ROUNDS if len(curve) else 0):
        r = low[:, None] + (high - low)[:, None] * ZOOM
        heights = side * measure(curve[:, None], r).value[rows, :, condition]
        best = np.where(np.isnan(heights), np.inf, heights).argmin(axis=1)
        low, high = (r[rows, (best + step).clip(0, len(ZOOM) - 1)] for step in (-1, 1))
    return curve, (low + high) / 2


def _ends(measure: Measure, brackets: list[_Bracket]) -> np.ndarray:
    curve, outside, inside, doubt = (np.array(column) for column in zip(*brackets, strict=True))
    rows = np.arange(len(curve))
    for _ in range(END_ROUNDS):
        r = outside[:, None] + (inside - outside)[:, None] * ZOOM
        found = measure(curve[:, None], r[:, 1:-1])
        fails = (found.value < -doubt[:, None] * found.noise).any(axis=-1)
        first = np.column_stack([fails, np.ones(len(r), bool)]).argmax(axis=1)
        outside, inside = r[rows, first], r[rows, first + 1]
    return np.asarray((outside + inside) / 2)
