"""Concave kinks and jumps, such as a fibre's switch can make. No Hessian shows them."""

from collections.abc import Iterator

import numpy as np

from morrey.app.pointwise import creases
from morrey.app.pointwise.legendre import Mode
from morrey.app.pointwise.stretching import criteria, nearest
from morrey.app.pointwise.stretching.curves import Curves
from morrey.app.pointwise.stretching.law import Law
from morrey.app.pointwise.stretching.paths import Box

SAMPLES, MOST_CROSSINGS = 200, 100
NEAREST = 0.005  # the first radius around I that is searched


def on_curves(curves: Curves) -> Iterator[tuple[int, float, Mode]]:
    """Each curve that crosses a bad switch, with the distance along it."""
    density, values = curves.law.density, curves.law.values
    if not density.switches:
        return

    def heights(curve: np.ndarray, r: np.ndarray) -> np.ndarray:
        F = criteria.diagonal(curves.strains(curve, r))
        return density.evaluate(list(density.switches.values()), F, values)

    grid = curves.reached[:, None] * np.linspace(1e-6, 1, SAMPLES)
    sampled = heights(np.arange(len(grid))[:, None], grid)
    crossed = np.nonzero(sampled[:, :-1] * sampled[:, 1:] < -1e-24)
    curve, k, switch = (index[:MOST_CROSSINGS] for index in crossed)
    if not len(curve):
        return
    low, high, side = grid[curve, k], grid[curve, k + 1], sampled[curve, k, switch]
    for _ in range(40):
        middle = (low + high) / 2
        before = heights(curve, middle)[np.arange(len(k)), switch] * side > 0
        low, high = np.where(before, middle, low), np.where(before, high, middle)
    for own, r, F in zip(curve, low, criteria.diagonal(curves.strains(curve, low)), strict=True):
        copies = np.repeat(F[None], 50, axis=0)
        kink = creases.across_kink(density, values, copies)
        if mode := kink or creases.across_jump(density, values, copies):
            yield int(own), float(r), mode


def outwards(law: Law, box: Box, within: float, rng: np.random.Generator) -> Iterator[Mode]:
    """Bad switches in ever larger balls around I."""
    radius = NEAREST
    while law.density.switches and radius < 1.5 * min(within, np.linalg.norm(box) * law.size):
        rays = nearest.directions(law, rng, 2 * SAMPLES)
        lengths = np.minimum(min(radius, within), nearest.reach(law, box, rays))
        E = rays * (lengths * rng.random(len(rays)) ** 0.3)[:, None, None]
        if mode := creases.between(law.density, law.values, nearest.stretch(E)):
            yield mode
        radius *= 1.5
