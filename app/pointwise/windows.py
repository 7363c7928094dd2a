"""Where a margin is negative between the ends of a bracket, though perhaps at neither of them."""

from collections.abc import Callable, Iterator

import numpy as np

from morrey.app.pointwise.legendre import Mode

GOLDEN = (3 - 5**0.5) / 2

type Search = Callable[[float], Mode | None]


def grid(first: float, last: float, steps: int) -> list[float]:
    """In order from `first`. A range over more than a decade is also stepped through in ratios."""
    values = np.linspace(first, last, steps + 1)
    if first * last > 0 and not 0.1 < last / first < 10:
        values = np.union1d(values, np.geomspace(first, last, steps + 1))
    return sorted(values.tolist(), reverse=last < first)


def unstable(search: Search, values: list[float], refinements: int) -> Iterator[float]:
    """The values that are unstable, in order, with any that a dip between stable ones hides."""
    margins = []
    for k, value in enumerate(values):
        margins.append(_margin(search(value)))
        if k and 0 <= margins[k - 1] < margins[k] and margins[k - 1] <= margins[max(k - 2, 0)]:
            yield from _dip(search, values[max(k - 2, 0)], value, refinements)
        if margins[k] < 0:
            yield value
    if 0 <= margins[-1] < margins[-2]:
        yield from _dip(search, values[-2], values[-1], refinements)


def _margin(mode: Mode | None) -> float:
    """Negative just if the mode is unstable. It is coarse, so that rounding makes no dips."""
    if mode is None:
        return np.inf
    return mode.value if mode.unstable else float(f"{max(mode.value, 0):.6e}")


def _dip(search: Search, left: float, right: float, refinements: int) -> Iterator[float]:
    """A search by golden sections, which ends at the first unstable value."""
    best = left + GOLDEN * (right - left)
    least = _margin(search(best))
    for _ in range(refinements):
        if least < 0:
            break
        if abs(best - left) > abs(right - best):
            left, right = right, left
        trial = best + GOLDEN * (right - best)
        if (margin := _margin(search(trial))) < least:
            left, best, least = best, trial, margin
        else:
            right = trial
    if least < 0:
        yield best
