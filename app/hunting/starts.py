"""One start, from random data alone, and the refinement of one that ends well."""

from dataclasses import replace

import numpy as np
import scipy.optimize

from morrey.app.hunting import alternation
from morrey.app.hunting.alternation import Ground, Pair, alternated, descended
from morrey.app.hunting.cone import Member
from morrey.app.hunting.levels import NEGATIVE, PLATEAU

PLAIN_ROUNDS = 8  # a start that succeeds needs about two, and one that fails is slow
RELATIVE_ROUNDS = 40
DRAWS = 4  # of a few matrices, in search of a density that is not polyconvex
ROUNDS_OF_A_DRAW = 6


def plain(ground: Ground, rng: np.random.Generator, frequency: int) -> Pair:
    c = ground.waves(frequency).noise(rng, ground.family.shape[0])
    convex = ground.cone.repaired(ground.cone.identity.R)
    pair = Pair(convex, c, frequency, "plain", np.inf)
    # Near zero, the field has collapsed to a laminate, and the score says nothing.
    return alternated(ground, pair, PLAIN_ROUNDS, lambda _, score, gain: score < -NEGATIVE / 100)


def relative(ground: Ground, rng: np.random.Generator, frequency: int) -> Pair:
    """Polyconvex densities form a wide plateau at 1, so it begins with one that is not."""
    if ground.family.degree > 4 and not ground.family.homogeneous:
        density, c = _from_a_quartic(ground, rng, frequency)
    else:
        density = _not_polyconvex(ground, rng)
        c = ground.waves(frequency).bump(rng, ground.family.shape[0])
    pair = descended(ground, Pair(density, c, frequency, "relative", np.inf))
    return alternated(ground, pair, RELATIVE_ROUNDS, _has_settled)


def refined(ground: Ground, pair: Pair, frequency: int) -> Pair:
    c = ground.waves(frequency).padded(pair.c)
    pair = descended(ground, replace(pair, c=c, frequency=frequency, kind="relative"))
    return alternated(ground, pair, RELATIVE_ROUNDS // 2, _has_settled)


def _has_settled(rounds: int, score: float, gain: float) -> bool:
    return score < NEGATIVE or (rounds >= 3 and gain < (3e-3 if score > 1 - PLATEAU else 1e-4))


def _from_a_quartic(
    ground: Ground, rng: np.random.Generator, frequency: int
) -> tuple[Member, np.ndarray]:
    """From random data a higher degree stays on the plateau, so it goes on from a quartic's end."""
    lower = replace(alternation.ground(replace(ground.family, degree=4)), pause=ground.pause)
    pair, terms = relative(lower, rng, frequency), ground.moments.terms
    f = np.zeros(len(terms.monomials))
    f[[terms.index[one] for one in lower.moments.terms.monomials]] = pair.density.f
    Y = ground.moments.sample(ground.waves(frequency).gradients(pair.c)).Y
    return ground.cone.lowest(ground.moments.relative(f, Y).objective), pair.c


def _not_polyconvex(ground: Ground, rng: np.random.Generator) -> Member:
    """A density with a negative mean on a few matrices whose minors have mean 0, if one is met."""
    moments, family = ground.moments, ground.family
    for _ in range(DRAWS):
        count = rng.integers(1, 4) if family.homogeneous else rng.integers(3, 6)
        F = rng.normal(size=(len(moments.terms.entries), count))
        F = _lowered(ground, np.zeros(len(moments.terms.monomials)), F)
        for _ in range(ROUNDS_OF_A_DRAW):
            ground.pause()
            density = ground.cone.lowest(moments.of(moments.sample(F).Y))
            F = _lowered(ground, density.f, F)
            gap = moments.plain(density.f, moments.sample(F).Y).score
            if gap < -1e-3:
                return density
            if abs(gap) < 1e-8:
                break
    return density


def _lowered(ground: Ground, f: np.ndarray, F: np.ndarray) -> np.ndarray:
    """Matrices with a lower mean of f. Their entries have mean square 1.

    Unless f is homogeneous, their entries and minors also have mean 0.
    """
    moments = ground.moments
    centring = np.kron(np.eye(len(F)), np.ones(F.shape[1]))[
        : 0 if ground.family.homogeneous else None
    ]

    def mean(polynomial: np.ndarray, x: np.ndarray) -> tuple[float, np.ndarray]:
        sample = moments.sample(x.reshape(F.shape))
        reading = moments.plain(polynomial, sample.Y)
        return reading.score, sample.pull_back(reading.slope).ravel()

    def residuals(x: np.ndarray) -> np.ndarray:
        minors = moments.of(moments.sample(x.reshape(F.shape)).Y) @ moments.terms.minors
        return np.hstack([x @ x / len(x) - 1, centring @ x, minors])

    def jacobian(x: np.ndarray) -> np.ndarray:
        minors = (mean(minor, x)[1] for minor in moments.terms.minors.T)
        return np.vstack([2 * x / len(x), centring, *minors])

    found = scipy.optimize.minimize(
        lambda x: mean(f, x),
        F.ravel(),
        jac=True,
        method="SLSQP",
        constraints={"type": "eq", "fun": residuals, "jac": jacobian},
        options={"maxiter": 40, "ftol": 1e-9},
    )
    return found.x.reshape(F.shape) if np.abs(residuals(found.x)).max() < 1e-3 else F
