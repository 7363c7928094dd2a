"""Dense BFGS, for a few variables on one rank.

SciPy has one, but importing it takes longer than all of a search's calls together.
"""

import math
from collections.abc import Callable

import numpy as np

from morrey.app.solvers import line_search
from morrey.app.solvers.line_search import Line, Sample

type Function = Callable[[np.ndarray], tuple[float, np.ndarray]]  # its value and gradient

NOISE = 4e-15
LONGEST = 1e3  # step


def minimise(f: Function, x: np.ndarray, flat: float, steps: int) -> tuple[np.ndarray, float]:
    """A point where no slope exceeds `flat`, or where no step gains, and the value there.

    The variables and the values should be of order one. Outside its domain, f is +∞.
    """
    value, gradient = f(x)
    inverse = np.eye(len(x))
    met: dict[float, np.ndarray] = {}

    def at(step: float) -> Sample:
        there, met[step] = f(x + step * direction)
        return Sample(step, there, float(met[step] @ direction))

    def longest() -> float:
        return LONGEST / math.hypot(*direction)

    fall = math.hypot(*gradient) / 2  # which makes the first step's length 1, at most
    for _ in range(steps):
        direction = -inverse @ gradient
        origin = Sample(0.0, value, float(gradient @ direction))
        noise = NOISE * max(1.0, abs(value))
        if not (origin.finite and origin.slope < 0 and np.abs(gradient).max() > flat):
            break
        first = min(1.0, 2.02 * fall / -origin.slope)  # Nocedal and Wright, (3.60)
        if not (end := line_search.wolfe(Line(at, origin, noise, longest), first)):
            break
        s, y = end.step * direction, met[end.step] - gradient
        x, fall, value, gradient = x + s, value - end.value, end.value, met[end.step]
        if (sy := s @ y) > 0:
            turn = np.eye(len(x)) - np.outer(s, y / sy)
            inverse = turn @ inverse @ turn.T + np.outer(s, s / sy)
    return x, value
