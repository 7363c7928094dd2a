"""Where a case's density fails to be rank-one convex. No mesh comes into it."""

import functools

import numpy as np

from morrey.app.assembly.extended import Chart
from morrey.app.config.experiment import Case
from morrey.app.fields.workspace import Workspace
from morrey.app.pointwise import creases, everywhere, laminates, legendre
from morrey.app.pointwise.bracket import Bracket
from morrey.app.pointwise.laminates import Laminate
from morrey.app.pointwise.legendre import Mode
from morrey.forms.density import Values


class Probe:
    def __init__(self, case: Case, work: Workspace, chart: Chart | None) -> None:
        self.case, self.work, self.chart = case, work, chart
        self.xi = None if chart else np.array(case.xi, dtype=float)

    def search(self, values: Values) -> Mode | None:
        self.work.stop_if_asked()
        density, xi = self.case.density, self.xi
        if self.chart and (
            found := everywhere.softest(density, values, self.chart, self.case.seed)
        ):
            xi = found.xi
        return None if xi is None else legendre.softest_wave(density, values, xi)

    def follow(self, values: Values, mode: Mode) -> Mode | None:
        if self.chart is None:
            return self.search(values)
        return legendre.soften_wave(
            self.case.density, values, self.chart, mode.xi, mode.vectors[1], turn=True
        )

    def kink(self, values: Values) -> Mode | None:
        if self.xi is None:
            return creases.any_kink(self.case.density, values, self.case.search.radius)
        return creases.across_kink(self.case.density, values, self.xi[None])

    def onsets(self) -> list[tuple[float, Mode]]:
        """Where a kink turns concave, and where the Hessian gives way, in that order."""
        bracket = Bracket(self.case)
        smooth = bracket.onset(self.search, self.follow)
        p = smooth[0] if smooth else bracket.violating
        if not self.kink(bracket.values(p)):
            return [smooth] if smooth else []
        p = bracket.crossing(lambda q: self.kink(bracket.values(q)) is not None, p, halvings=30)
        kink = self.kink(bracket.values(p))
        return [onset for onset in (kink and (p, kink), smooth) if onset]

    def laminate(self, values: Values, below: float = 0.0) -> Laminate | None:
        """A laminate of any size, direction and thickness with a gap `below`, at the given ξ."""
        if self.xi is None:  # over all ξ, a failure at a distance implies one close by
            return None
        self.work.stop_if_asked()
        rng = np.random.default_rng(self.case.seed)
        found, gap = laminates.best(rng, self.case.density, values, self.xi, 40)
        if not gap < 0:
            return None
        found = laminates.polished(self.case.density, values, self.xi, found)
        return found if laminates.gap(self.case.density, values, self.xi, found) < below else None

    def laminate_onset(self, p: float) -> tuple[float, Laminate] | None:
        """How much nearer the safe end than p a laminate's gap can be made to change sign."""
        bracket, onset = Bracket(self.case), None
        for _ in range(30):
            if p == bracket.safe or not (found := self.laminate(bracket.values(p))):
                break
            before, p = p, bracket.crossing(functools.partial(self._gains, found), p)
            onset = p, found
            if bracket.close(p, before):
                break
        return onset

    def _gains(self, found: Laminate, p: float) -> bool:
        assert self.xi is not None
        return laminates.gap(self.case.density, Bracket(self.case).values(p), self.xi, found) < 0
