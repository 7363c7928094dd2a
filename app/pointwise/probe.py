"""Where a density fails to be rank-one convex, at a given ξ or at any."""

import functools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from morrey.app.pointwise import creases, everywhere, laminates, legendre
from morrey.app.pointwise.bracket import Bracket, Onset
from morrey.app.pointwise.chart import Chart
from morrey.app.pointwise.laminates import Laminate
from morrey.app.pointwise.legendre import Mode
from morrey.forms.density import Density, Values


@dataclass(frozen=True)
class Probe:
    density: Density
    where: np.ndarray | Chart  # the given ξ, or the range of a free one
    seed: int
    stop_if_asked: Callable[[], None]

    @property
    def xi(self) -> np.ndarray | None:
        return None if isinstance(self.where, Chart) else self.where

    def search(self, values: Values) -> Mode | None:
        self.stop_if_asked()
        if not isinstance(self.where, Chart):
            return legendre.softest_wave(self.density, values, self.where)
        found = everywhere.softest(self.density, values, self.where, self.seed)
        return legendre.softest_wave(self.density, values, found.xi) if found else None

    def follow(self, values: Values, mode: Mode) -> Mode | None:
        if not isinstance(self.where, Chart):
            return self.search(values)
        _, normal = mode.vectors
        return legendre.soften_wave(self.density, values, self.where, mode.xi, normal, turn=True)

    def kink(self, values: Values) -> Mode | None:
        if isinstance(self.where, Chart):
            return creases.any_kink(self.density, values, self.where.radius)
        return creases.across_kink(self.density, values, self.where[None])

    def onsets(self, bracket: Bracket) -> list[Onset]:
        """Where a kink turns concave, and where the Hessian gives way, in that order."""
        smooth = bracket.onset(self.search, self.follow)
        onsets = [smooth] if smooth else []
        p = smooth.value if smooth else bracket.violating
        if not self.kink(bracket.values(p)):
            return onsets
        p = bracket.crossing(lambda q: self.kink(bracket.values(q)) is not None, p, halvings=30)
        kink = self.kink(bracket.values(p))
        return [Onset(p, kink), *onsets] if kink else onsets

    def laminate(self, values: Values, below: float = 0.0) -> Laminate | None:
        """A laminate of any size, direction and thickness with a gap `below`, at the given ξ."""
        if self.xi is None:  # over all ξ, a failure at a distance implies one close by
            return None
        self.stop_if_asked()
        rng = np.random.default_rng(self.seed)
        found, gap = laminates.best(rng, self.density, values, self.xi, 40)
        if not gap < 0:
            return None
        found = laminates.polished(self.density, values, self.xi, found)
        return found if laminates.gap(self.density, values, self.xi, found) < below else None

    def laminate_onset(self, bracket: Bracket, p: float) -> tuple[float, Laminate] | None:
        """How much nearer the safe end than p a laminate's gap can be made to change sign."""

        def gains(laminate: Laminate, q: float) -> bool:
            assert self.xi is not None
            return laminates.gap(self.density, bracket.values(q), self.xi, laminate) < 0

        onset = None
        for _ in range(30):
            if p == bracket.safe or not (found := self.laminate(bracket.values(p))):
                break
            before, p = p, bracket.crossing(functools.partial(gains, found), p)
            onset = p, found
            if bracket.close(p, before):
                break
        return onset
