"""Rounds of the best density for a field, and a better field for that density."""

import functools
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import scipy.optimize

from morrey.app.config.families import Family
from morrey.app.hunting.cone import Cone, Member
from morrey.app.hunting.identity import Identity
from morrey.app.hunting.scores import Moments, Reading, Score
from morrey.app.hunting.terms import Terms
from morrey.app.hunting.waves import Waves, waves

STEPS = {"plain": 30, "relative": 40}  # of L-BFGS, in a round


@dataclass(frozen=True)
class Pair:
    """A density and a field, with their score of the kind that has led to them."""

    density: Member
    c: np.ndarray
    frequency: int
    kind: str
    score: float


@dataclass(frozen=True)
class Ground:
    """What is searched. `pause` is called between rounds, and may raise to end the search."""

    cone: Cone
    moments: Moments
    pause: Callable[[], None] = lambda: None

    @property
    def family(self) -> Family:
        return self.moments.terms.family

    def waves(self, frequency: int) -> Waves:
        return waves(self.family.shape[1], frequency, self.family.degree)

    def scoring(self, kind: str) -> Score:
        return self.moments.plain if kind == "plain" else self.moments.relative

    def read(self, pair: Pair, kind: str) -> Reading:
        Y = self.moments.sample(self.waves(pair.frequency).gradients(pair.c)).Y
        return self.scoring(kind)(pair.density.f, Y)


@functools.lru_cache(maxsize=2)
def ground(family: Family, multiplier: tuple[str, ...] = ()) -> Ground:
    _keep_freed_memory()
    terms = Terms(family)
    return Ground(Cone(Identity(terms, multiplier)), Moments(terms))


def _keep_freed_memory() -> None:
    """Or the system takes back each step's temporaries, and mapping them anew doubles its time.

    glibc keeps twice as much as the largest block that it has seen freed, up to a block of 32 MiB.
    """
    np.empty(31 * 2**20, dtype=np.uint8)


def score_and_slope(ground: Ground, pair: Pair, c: np.ndarray) -> tuple[float, np.ndarray]:
    """Of the pair's density with the field c, once that is scaled to entries of mean square 1."""
    waves = ground.waves(pair.frequency)
    size = np.sqrt(waves.mean_square(c))
    sample = ground.moments.sample(waves.gradients(c / size))
    reading = ground.scoring(pair.kind)(pair.density.f, sample.Y)
    slope = waves.pulled_back(sample.pull_back(reading.slope))
    return reading.score, (slope - c * (np.vdot(c, slope).real / np.vdot(c, c).real)) / size


def descended(ground: Ground, pair: Pair) -> Pair:
    def amplitudes(x: np.ndarray) -> np.ndarray:
        return x.view(complex).reshape(pair.c.shape)

    def objective(x: np.ndarray) -> tuple[float, np.ndarray]:
        score, slope = score_and_slope(ground, pair, amplitudes(x))
        return score, slope.ravel().view(float)

    options = {"maxiter": STEPS[pair.kind], "ftol": 0, "gtol": 1e-12}
    start = pair.c.ravel().view(float)
    found = scipy.optimize.minimize(objective, start, jac=True, method="L-BFGS-B", options=options)
    c = ground.waves(pair.frequency).normalised(amplitudes(found.x))
    return replace(pair, c=c, score=float(found.fun))


def one_round(ground: Ground, pair: Pair) -> Pair:
    ground.pause()
    density = ground.cone.lowest(ground.read(pair, pair.kind).objective)
    return descended(ground, replace(pair, density=density))


def alternated(
    ground: Ground, pair: Pair, rounds: int, is_done: Callable[[int, float, float], bool]
) -> Pair:
    """The best pair met. `is_done` is given the rounds so far, the score, and the last gain."""
    best = pair
    for count in range(1, rounds + 1):
        before, pair = pair.score, one_round(ground, pair)
        best = pair if pair.score < best.score else best
        if is_done(count, pair.score, before - pair.score):
            break
    return best


def polished(ground: Ground, pair: Pair, rounds: int) -> Pair:
    """A negative score, made lower while that is quick. Rounding and a mesh both spend some."""
    return alternated(ground, pair, rounds, lambda _, score, gain: gain < -0.02 * score)
