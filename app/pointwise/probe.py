"""Where a density fails to be rank-one convex, at a given ξ or at any."""

import functools
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from morrey.app.config.moving import MovingXi
from morrey.app.pointwise import creases, everywhere, laminates, legendre, nearest, windows
from morrey.app.pointwise.bracket import Bracket, Onset
from morrey.app.pointwise.chart import Chart
from morrey.app.pointwise.laminates import Laminate
from morrey.app.pointwise.legendre import Mode
from morrey.forms.density import Density, Values

# Steps through a bracket, and golden sections of each dip. A search over all ξ is dear.
SCAN_AT_XI, SCAN_EVERYWHERE = (64, 25), (8, 6)


@dataclass(frozen=True)
class Probe:
    density: Density
    where: np.ndarray | MovingXi | Chart  # the given ξ, or the range of a free one
    seed: int
    stop_if_asked: Callable[[], None]

    @property
    def xi(self) -> np.ndarray | None:
        return self.where if isinstance(self.where, np.ndarray) else None

    def _given(self, values: Values) -> np.ndarray:
        assert not isinstance(self.where, Chart)
        return self.where.in_floats(values) if isinstance(self.where, MovingXi) else self.where

    def search(self, values: Values) -> Mode | None:
        self.stop_if_asked()
        if not isinstance(self.where, Chart):
            return legendre.softest_wave(self.density, values, self._given(values))
        found = everywhere.softest(self.density, values, self.where, self.seed)
        mode = legendre.softest_wave(self.density, values, found.xi) if found else None
        if mode and mode.unstable:
            return mode
        return self._among_stretches(values, self.where) or mode

    def _among_stretches(self, values: Values, chart: Chart) -> Mode | None:
        """Stiff laws fail in thin sheets near det F = 0, which only logarithms open out."""
        if chart.sphere or not nearest.is_material(self.density, values):
            return None
        edge = nearest.unstable_state(self.density, values, chart.radius, self.seed)
        return legendre.lowest([self.follow(values, edge), edge]) if edge else None

    def follow(self, values: Values, mode: Mode) -> Mode | None:
        if not isinstance(self.where, Chart):
            return self.search(values)
        _, normal = mode.vectors
        return legendre.soften_wave(self.density, values, self.where, mode.xi, normal, turn=True)

    def carried(self, values: Values, mode: Mode) -> Mode:
        """The mode for these values. It is another only if ξ moves with them."""
        if not isinstance(self.where, MovingXi):
            return mode
        return (self.search(values) if mode.step is None else self.kink(values)) or mode

    def kink(self, values: Values) -> Mode | None:
        if isinstance(self.where, Chart):
            return creases.any_kink(self.density, values, self.where.radius)
        return creases.across_kink(self.density, values, self._given(values)[None])

    def must_scan(self, bracket: Bracket) -> bool:
        """Whether the inside of the bracket can fail where its ends do not."""
        return isinstance(self.where, MovingXi) or not bracket.is_affine

    def scan(self, bracket: Bracket) -> Iterator[float]:
        """Unstable values in order from the safe end, where the ends do not tell of them."""
        if self.must_scan(bracket):
            steps, refinements = SCAN_EVERYWHERE if isinstance(self.where, Chart) else SCAN_AT_XI
            values = windows.grid(bracket.safe, bracket.violating, steps)
            yield from windows.unstable(
                lambda p: self.search(bracket.values(p)), values, refinements
            )

    def _smooth_onset(self, bracket: Bracket) -> Onset | None:
        start = next(self.scan(bracket), None)
        if start is None and self.must_scan(bracket):
            return None
        if start is None or not isinstance(self.where, MovingXi):
            return bracket.onset(self.search, self.follow, start)

        def unstable(p: float) -> bool:
            mode = self.search(bracket.values(p))
            return mode is not None and mode.unstable

        p = bracket.crossing(unstable, start, halvings=45)
        mode = self.search(bracket.values(p))
        return Onset(p, mode) if mode else None

    def onsets(self, bracket: Bracket) -> list[Onset]:
        """Where a kink turns concave, and where the Hessian gives way, in that order."""
        smooth = self._smooth_onset(bracket)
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
