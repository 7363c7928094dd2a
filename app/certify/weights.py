"""The claim that f is not convex, not polyconvex, or not rank-one convex.

Let weights wₖ > 0 sum to 1, and let ξ = Σ wₖ Fₖ. By Jensen's inequality, the gap

    Σ wₖ f(Fₖ) − f(ξ)

is not negative if f is convex; or if f is polyconvex, and the minors of the Fₖ average to those
of ξ; or if f is rank-one convex, and the Fₖ lie on one rank-one line. So a negative gap proves
the claim, whatever values f is given where its formula has none.
"""

import itertools

import numpy as np
from flint import arb, ctx, fmpq

from morrey.app.certify import reading, subject, theorem
from morrey.app.certify.subject import Subject
from morrey.app.certify.theorem import PROPERTIES, Theorem
from morrey.app.certify.violation import ACCURACY, PRECISIONS
from morrey.app.errors import CertificateError
from morrey.forms.language import budget, exact, matrices

_CONDITIONS = {
    "convex": "",
    "polyconvex": " whose minors average to those of their mean",
    "rank_one_convex": " on a rank-one line",
}
_PER_MATRIX = 200  # operations at most, for all of its minors


def check(content: reading.Content) -> Theorem:
    density = subject.decode(content)
    name = theorem.claimed(content, tuple(_CONDITIONS))
    weights, F = _decode(content, density.shape)
    if not all(weight > 0 for weight in weights):
        raise CertificateError("a weight is not positive")
    if _mean(weights, np.full(len(weights), fmpq(1))) != 1:
        raise CertificateError("the weights do not sum to 1")
    if name == "polyconvex":
        _check_minors(weights, F)
    if name == "rank_one_convex":
        _check_line(F)
    gap = jensen_gap(density, weights, F)
    if not exact.is_defined(gap):
        raise CertificateError("the density is not defined at every matrix and at their mean")
    with ctx.workprec(PRECISIONS[0]):
        short = arb(gap).str(12, radius=False)
    if not gap < 0:
        raise CertificateError(f"the gap is {short}, which is not negative")
    arithmetic = "exact rational" if isinstance(gap, fmpq) else "rigorous ball"
    statement = (
        f"Proved in {arithmetic} arithmetic: on {density.space}, {density} is not "
        f"{PROPERTIES[name]}, since weights on {len(weights)} matrices{_CONDITIONS[name]} have the "
        f"negative Jensen gap {short}."
    )
    return Theorem(density, statement, name, holds=False)


def _decode(content: reading.Content, shape: tuple[int, int]) -> tuple[np.ndarray, np.ndarray]:
    """The weights, and the matrices along a first axis."""
    texts, tables = reading.get(content, "weights", list), reading.get(content, "matrices", list)
    if not texts or len(texts) != len(tables):
        raise CertificateError("'weights' and 'matrices' must be equally long, and not empty")
    m, d = shape
    weights = [reading.rational(text, "weights") for text in texts]
    F = [reading.rationals({"matrices": rows}, "matrices", width=d, height=m) for rows in tables]
    return np.array(weights, dtype=object), np.array(F)


def jensen_gap(density: Subject, weights: np.ndarray, F: np.ndarray) -> exact.Number:
    """For the parameters as written: a rational, or a ball that holds it."""
    f, names = density.graph, matrices.entry_names(density.shape)
    points = np.concatenate([F, [_centre(weights, F)]])
    entries = dict(zip(names, points.reshape(len(points), -1).T, strict=True))
    for precision in PRECISIONS:
        with ctx.workprec(precision):
            values = np.broadcast_to(exact.evaluate(f, entries), len(points))
            gap: exact.Number = _mean(weights, values[:-1]) - values[-1]
        if isinstance(gap, fmpq) or gap.rel_accuracy_bits() >= ACCURACY:
            break
    return gap


def minors(F: np.ndarray) -> list[np.ndarray]:
    """Each minor of order 2 and more, of all the matrices."""
    _, m, d = F.shape
    for matrix in F:
        length = sum(map(_bits, matrix.flat))
        budget.spend(_PER_MATRIX * budget.rational_cost(length, length))
    return [
        matrices.det(np.moveaxis(F, 0, -1)[np.ix_(rows, columns)])
        for order in range(2, min(m, d) + 1)
        for rows in itertools.combinations(range(m), order)
        for columns in itertools.combinations(range(d), order)
    ]


def _check_minors(weights: np.ndarray, F: np.ndarray) -> None:
    for values, (at_mean,) in zip(minors(F), minors(_centre(weights, F)[None]), strict=True):
        if _mean(weights, values) != at_mean:
            raise CertificateError("the minors do not average to those of the mean")


def _check_line(F: np.ndarray) -> None:
    """The steps from the first matrix have rank 1 at most, and are multiples of one of them."""
    length = 4 * max(map(_bits, F.flat))
    budget.spend(4 * F.size * budget.rational_cost(length, length))
    steps = F - F[0]
    for k, i, j in np.argwhere(steps != 0)[:1]:
        parallel = (steps * steps[k, i, j] == steps[:, i, j, None, None] * steps[k]).all()
        if not parallel or any(minor[k] != 0 for minor in minors(steps)):
            raise CertificateError("the matrices do not lie on one rank-one line")


def _centre(weights: np.ndarray, F: np.ndarray) -> np.ndarray:
    means = [_mean(weights, entry) for entry in F.reshape(len(F), -1).T]
    return np.array(means, dtype=object).reshape(F.shape[1:])


def _mean(weights: np.ndarray, values: np.ndarray) -> exact.Number:
    """Unlike `exact.total`, it keeps rationals exact at any length."""
    total: exact.Number = fmpq(0)
    for weight, value in zip(weights, values, strict=True):
        length = _bits(weight) + _bits(value)
        budget.spend(2 * budget.rational_cost(_bits(total) + length, length))
        total += weight * value
    return total


def _bits(x: exact.Number) -> int:
    return int(x.height_bits() if isinstance(x, fmpq) else ctx.prec)
