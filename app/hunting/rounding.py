"""From a density in floating point to one with whole coefficients, proved rank-one convex."""

import math
from dataclasses import dataclass

import numpy as np
from flint import fmpq

from morrey.app.hunting import formulas
from morrey.app.hunting.alternation import Ground, Pair
from morrey.app.hunting.cone import Cone, Member
from morrey.app.hunting.levels import PLATEAU
from morrey.app.proving import writing
from morrey.app.proving.given import subject_of
from morrey.app.proving.squares import algebra
from morrey.forms.density import Density

SPENT = 0.5  # the share of a negative gap that rounding may use up
TOLERANCE = 2e-4  # of a relative score that is not negative
# A trivial density drifts to the edge of the cone, such as (A : F)⁴, where proofs have no margin.
TRIVIAL_TOLERANCE = 5e-2
GRID = 100  # the Gram matrix is rounded this much more finely than the density
# For the largest coefficient. Below the last, all sums are exact in doubles.
SCALES = np.geomspace(2, 1e10, 100)


@dataclass(frozen=True)
class Proved:
    """A density that the verifier has accepted as rank-one convex, and the field that led to it."""

    formula: str
    latex: str
    terms: int
    certificate: str
    score: float  # relative
    c: np.ndarray
    frequency: int


def proved(ground: Ground, pair: Pair) -> Proved | None:
    """With the smallest coefficients that keep a negative gap, or else keep the score."""
    y = ground.read(pair, "plain").objective
    gap = float(pair.density.f @ y)
    if gap < 0:
        return _within(ground, pair, y, -SPENT * gap)
    reading = ground.read(pair, "relative")
    is_trivial = abs(reading.score - 1) < PLATEAU
    allowance = reading.unit * (TRIVIAL_TOLERANCE if is_trivial else TOLERANCE)
    # Rather than have no result, let rounding cost more of the score.
    attempts = (_within(ground, pair, y, allowance * 30.0**k) for k in range(5))
    return next(filter(None, attempts), None)


def _within(ground: Ground, pair: Pair, y: np.ndarray, allowance: float) -> Proved | None:
    """With a gap, for the moments y, that is higher by at most the allowance."""
    cone, density = ground.cone, pair.density
    gap = float(density.f @ y)
    # Some of the allowance moves the density into the cone, and the rest is for rounding.
    lift = 0.6 * allowance / (cone.columns @ cone.norms @ y)
    weights, Q = density.weights + lift * cone.norms, density.Q + lift * cone.identity.R
    for scale in SCALES / np.abs(weights).max():
        whole = cone.member(np.rint(scale * weights), np.rint(GRID * scale * Q) / GRID)
        if whole.f @ y > scale * (gap + allowance):
            continue
        if cone.identity.least_eigenvalue(cone.identity.matched(whole.Q, whole.f)) <= 0:
            continue
        written = formulas.written(cone, whole.weights)
        if certificate := _certificate(cone, whole, written.formula):
            rounded = Pair(whole, pair.c, pair.frequency, "relative", np.nan)
            score = ground.read(rounded, "relative").score
            c = ground.waves(pair.frequency).centred(pair.c)
            return Proved(*written, certificate, score, c, pair.frequency)
    return None


def _certificate(cone: Cone, whole: Member, formula: str) -> str | None:
    identity, terms = cone.identity, cone.identity.terms
    plain = terms.variables.plain
    # As `Identity.matched`, but in whole numbers over one denominator.
    q, common = np.rint(GRID * whole.Q), math.lcm(*identity.counts.tolist())
    residuals = _whole(GRID * (identity.T @ whole.f) - identity.B @ q)
    shares = residuals * (common // identity.counts.astype(object))
    numerators = common * _whole(q) + shares[identity.feeds]
    squares = [
        {
            "basis": [plain(algebra.term(one)) for one in basis],
            "gram": [
                [str(fmpq(entry, GRID * common)) for entry in row[: k + 1]]
                for k, row in enumerate(block)
            ],
        }
        for basis, block in zip(identity.bases, identity.blocks(numerators), strict=True)
    ]
    f = {one: fmpq(c) for one, c in zip(terms.monomials, _whole(whole.f), strict=True) if c}
    part = {
        "share": "1",
        "polynomial": plain(f),
        "weight": plain(identity.weight),
        "squares": squares,
    }
    subject = subject_of(Density(formula, terms.family.shape), {})
    return writing.accepted("curvature", subject, property="rank_one_convex", parts=[part])


def _whole(numbers: np.ndarray) -> np.ndarray:
    """As Python's integers, which cannot overflow."""
    return np.array(list(map(int, numbers)), dtype=object)
