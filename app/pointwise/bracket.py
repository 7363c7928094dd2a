"""Moving a parameter from the violating end of its bracket towards the safe end."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from fractions import Fraction

from morrey.app.config.experiment import Case
from morrey.app.pointwise.legendre import Mode
from morrey.forms.density import Values
from morrey.forms.numbers import decimal


@dataclass(frozen=True)
class Bracket:
    case: Case

    @property
    def name(self) -> str:
        return next(iter(self.case.varying))

    @property
    def safe(self) -> float:
        return float(self.case.varying[self.name].first)

    @property
    def violating(self) -> float:
        return float(self.case.varying[self.name].last)

    def values(self, p: float) -> dict[str, float]:
        return {name: float(value) for name, value in self.case.parameters_at().items()} | {
            self.name: p
        }

    def from_safe(self, p: float | Fraction) -> float:
        return abs(float(p) - self.safe)

    def shifted(self, p: float, relative: float) -> float:
        """p moved towards the violating end, or for a negative amount towards the safe one."""
        length = self.violating - self.safe
        moved = p + relative * max(min(abs(p), 10 * abs(length)), 1e-3 * min(abs(length), 1)) * (
            1 if length > 0 else -1
        )
        return sorted([self.safe, moved, self.violating])[1]

    def exact(self, p: float) -> dict[str, Fraction]:
        """All parameters as rationals. The bracket's ends stay as the user gave them."""
        if p in (self.safe, self.violating):
            return self.case.parameters_at(int(p == self.violating))
        return self.case.parameters_at() | {self.name: decimal(p)}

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
        self, search: Callable[[Values], Mode | None], follow: Callable[[Values, Mode], Mode | None]
    ) -> tuple[float, Mode] | None:
        """Where a second variation first turns negative, and the mode that shows it.

        Find where the present mode is neutral, take the softest mode there, and repeat. For an
        affine parameter this is Rayleigh quotient iteration on the generalised eigenproblem.
        `follow` is local; the global `search` has the last word.
        """
        p, best = self.violating, None
        for _ in range(6):
            mode = search(self.values(p))
            if not (mode and mode.unstable):
                break
            before = p
            for _ in range(40):
                best = mode
                last, p = p, self._neutral(mode, p)
                if p == self.safe:
                    return p, best
                mode = follow(self.values(p), mode)
                if not (mode and mode.unstable) or self.close(p, last):
                    break
            if self.close(p, before):
                break
        return (p, best) if best else None

    def _neutral(self, mode: Mode, p: float) -> float:
        return self.crossing(lambda q: mode.bend(self.case.density, self.values(q)) < 0, p)

    def close(self, p: float, earlier: float) -> bool:
        return self.from_safe(earlier) <= self.from_safe(self.shifted(p, 1e-11))
