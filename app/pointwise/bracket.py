"""Moving a parameter from the violating end of its bracket towards the safe end."""

import functools
import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

from morrey.app.config.experiment import Span
from morrey.app.pointwise.legendre import Mode
from morrey.forms.density import Density, Values
from morrey.forms.language.dependence import is_affine
from morrey.forms.numbers import decimal, doubles


class Onset(NamedTuple):
    value: float  # of the parameter
    mode: Mode


@dataclass(frozen=True)
class Bracket:
    density: Density
    parameters: Mapping[str, Fraction | Span]  # exactly one is a span

    @functools.cached_property
    def name(self) -> str:
        return next(name for name, value in self.parameters.items() if isinstance(value, Span))

    @functools.cached_property
    def safe(self) -> float:
        return float(self.at_end(0)[self.name])

    @functools.cached_property
    def violating(self) -> float:
        return float(self.at_end(1)[self.name])

    @property
    def is_affine(self) -> bool:
        """Then the stable values make one interval, so that the ends speak for the inside."""
        return is_affine(self.density.graph, self.name)

    def at_end(self, end: int) -> dict[str, Fraction]:
        return {
            name: value.at(end, 1) if isinstance(value, Span) else value
            for name, value in self.parameters.items()
        }

    def values(self, p: float) -> dict[str, float]:
        return doubles(self.at_end(0)) | {self.name: p}

    def from_safe(self, p: float | Fraction) -> float:
        return abs(float(p) - self.safe)

    def shifted(self, p: float, relative: float) -> float:
        """p moved towards the violating end, or for a negative amount towards the safe one."""
        length = self.violating - self.safe
        scale = max(min(abs(p), 10 * abs(length)), 1e-3 * min(abs(length), 1))
        moved = p + relative * math.copysign(scale, length)
        low, high = sorted([self.safe, self.violating])
        return min(max(moved, low), high)

    def exact(self, p: float) -> dict[str, Fraction]:
        """All parameters as rationals. The bracket's ends stay as the user gave them."""
        if p in (self.safe, self.violating):
            return self.at_end(int(p == self.violating))
        return self.at_end(0) | {self.name: decimal(p)}

    def just_past(self, p: float) -> Iterator[dict[str, Fraction]]:
        """Rationals ever farther on the violating side of p, at which to try for a proof."""
        margins = [0.0] * (p == self.safe) + [1e-10, 1e-8, 1e-6, 1e-4, 1e-2]
        for value in dict.fromkeys(self.shifted(p, margin) for margin in margins):
            yield self.exact(value)

    def crossing(self, violates: Callable[[float], bool], p: float, halvings: int = 120) -> float:
        """Bisect between the safe end and a violating p. The answer is on the violating side."""
        if violates(safe := self.safe):
            return safe
        for _ in range(halvings):
            if (middle := (safe + p) / 2) in (safe, p):
                break
            safe, p = (safe, middle) if violates(middle) else (middle, p)
        return p

    def onset(
        self,
        search: Callable[[Values], Mode | None],
        follow: Callable[[Values, Mode], Mode | None],
        start: float | None = None,
    ) -> Onset | None:
        """Where a second variation first turns negative, and the mode that shows it.

        Find where the present mode is neutral, take the softest mode there, and repeat. For an
        affine parameter this is Rayleigh quotient iteration on the generalised eigenproblem.
        `follow` is local; the global `search` has the last word. It sets out from `start`, or
        from the violating end.
        """
        p, best = self.violating if start is None else start, None
        for _ in range(6):
            mode = search(self.values(p))
            if not (mode and mode.unstable):
                break
            before = p
            for _ in range(40):
                best = mode
                last, p = p, self._neutral(mode, p)
                if p == self.safe:
                    return Onset(p, best)
                mode = follow(self.values(p), mode)
                if not (mode and mode.unstable) or self.close(p, last):
                    break
            if self.close(p, before):
                break
        return Onset(p, best) if best else None

    def _neutral(self, mode: Mode, p: float) -> float:
        return self.crossing(lambda q: mode.bend(self.density, self.values(q)) < 0, p)

    def close(self, p: float, earlier: float) -> bool:
        return self.from_safe(earlier) <= self.from_safe(self.shifted(p, 1e-11))
