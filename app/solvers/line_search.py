"""Step lengths along a descent direction. None accepts a rise, or a value that is not finite."""

import math
from collections.abc import Callable
from dataclasses import dataclass

MAX_TRIALS = 60
GROWTH = 4.0
# Wolfe's two constants: the share of the promised fall, and of the slope that may remain.
DECREASE = 1e-4
CURVATURE = 0.9


@dataclass(frozen=True)
class Sample:
    step: float
    value: float
    slope: float

    @property
    def finite(self) -> bool:
        return math.isfinite(self.value) and math.isfinite(self.slope)


@dataclass(frozen=True)
class Line:
    at: Callable[[float], Sample]
    origin: Sample
    noise: float  # changes in value below this mean nothing
    longest: Callable[[], float]  # costs a pass over the vectors, so it is asked only when needed


def secant(line: Line, first: float) -> Sample | None:
    """A root of the slope, by the secant method inside a bracket."""
    flat = 1e-6 * -line.origin.slope
    return _bracketed(line, first, lambda sample: abs(sample.slope) <= flat)


def wolfe(line: Line, first: float) -> Sample | None:
    """A step that meets the weak Wolfe conditions, which unlike the strong ones suit kinks."""
    origin = line.origin

    def acceptable(sample: Sample) -> bool:
        enough = sample.value <= origin.value + DECREASE * sample.step * origin.slope
        return enough and sample.slope >= CURVATURE * origin.slope

    return _bracketed(line, first, acceptable)


def newton(line: Line, first: float, curvature: float) -> Sample | None:
    """One Newton step from 0. Where that is no descent, the secant takes over."""
    if 0 < curvature < math.inf:
        sample = line.at(min(-line.origin.slope / curvature, line.longest()))
        if sample.finite and sample.value < line.origin.value:
            return sample
    return secant(line, first)


def _bracketed(line: Line, step: float, acceptable: Callable[[Sample], bool]) -> Sample | None:
    """The first acceptable sample, else the lowest one, else None if none is below the origin."""
    best = low = previous = line.origin
    high = math.inf  # the bracket runs from low.step to here
    earlier_span = math.inf
    for trial in range(MAX_TRIALS):
        sample = line.at(step)
        # Rounding hides the last digits of a minimum from the values, but not from the slopes.
        fell = sample.finite and sample.value < line.origin.value
        fell = fell and sample.value <= low.value + line.noise
        if fell and acceptable(sample):
            return sample
        if fell and sample.value < best.value:
            best = sample
        unresolved = sample.finite and abs(sample.value - line.origin.value) <= line.noise
        if (fell or unresolved) and sample.slope < 0:
            low = sample
        else:
            high = step
        root = _secant_root(previous, sample)
        if sample.finite:
            previous = sample
        if high == math.inf:
            longest = line.longest()
            if step >= longest:
                break
            # A flat or concave slope has no root ahead, and the step just grows.
            ahead = root if root > step else GROWTH * step
            step = min(ahead, 25 * GROWTH * step, longest)
            continue
        span = high - low.step
        if span * -line.origin.slope <= line.noise or span <= 1e-14 * high:
            break
        slow = False
        if trial % 3 == 2:  # three trials should halve the bracket
            slow = span > earlier_span / 2
            earlier_span = span
        if slow or not low.step < root < high:
            root = low.step + span * (0.5 if low.step else 0.2)
        step = max(root, 1e-3 * high)
    return None if best is line.origin else best


def _secant_root(old: Sample, new: Sample) -> float:
    if not new.finite or old.slope == new.slope:
        return math.nan
    return new.step - new.slope * (new.step - old.step) / (new.slope - old.slope)
