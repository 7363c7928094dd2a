"""The claim that an envelope of f is at most some number at ξ.

Split a matrix F into F + (1 − s) a⊗b with the share s, and F − s a⊗b with the share 1 − s. That
cannot lower the mean of a rank-one convex function. So the mean of f over the leaves of a tree of
such splits bounds the rank-one convex envelope Rf, where f is +∞ outside its domain.

Fine layers have these gradients but for a small volume, where they stay near the segment between
them. So if f is bounded near each such segment, the mean also bounds the quasiconvex envelope Qf.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from flint import arb, ctx, fmpq

from morrey.app.certify import reading, subject
from morrey.app.certify.subject import Subject, WrittenMatrix
from morrey.app.certify.theorem import Theorem
from morrey.app.certify.violation import ACCURACY, PRECISIONS
from morrey.app.errors import CertificateError
from morrey.forms.language import budget, exact, graph, matrices

ENVELOPES = {
    "Qf": "the quasiconvex envelope",
    "Rf": "the rank-one convex envelope",
}
MAX_PIECES = 4096  # into which all segments together are cut, to show that f is bounded near them
_MARGIN = fmpq(1, 2**100)  # by which a piece is widened in every entry
_SPLIT_COST = 3000  # apart from its arithmetic


class Split(NamedTuple):
    """The first of its two layers takes the place of that leaf, and the second is appended."""

    leaf: int
    share: fmpq
    jump: np.ndarray  # a⊗b


@dataclass(frozen=True, eq=False)
class Claim:
    subject: Subject
    xi: np.ndarray  # of fmpq
    written_xi: WrittenMatrix | None
    splits: list[Split]


class Energies(NamedTuple):
    mean: exact.Number  # over the leaves
    gains: bool  # whether that is known to be below f(ξ)


class _Grown(NamedTuple):
    weights: list[fmpq]
    leaves: list[np.ndarray]
    segments: list[tuple[np.ndarray, np.ndarray]]  # the two layers of each split


def check(content: reading.Content) -> Theorem:
    claim, bound = decode(content), reading.rational(content.get("bound"), "bound")
    symbol = reading.get(content, "bounded", str)
    if symbol not in ENVELOPES:
        raise CertificateError("'bounded' must be Qf or Rf")
    mean, gains = energies(claim)
    if not exact.is_defined(mean):
        raise CertificateError("the density is not defined at every leaf")
    with ctx.workprec(PRECISIONS[-1]):
        short = arb(mean).str(12, radius=False)
        if not mean - bound <= 0:
            raise CertificateError(f"the bound is not known to hold: the mean of f is {short}")
    if symbol == "Qf" and not is_bounded_between_layers(claim):
        raise CertificateError("the density is not known to be bounded between the layers")
    rows = ", ".join(f"[{', '.join(map(str, row))}]" for row in claim.written_xi or claim.xi)
    arithmetic = "exact rational" if isinstance(mean, fmpq) else "rigorous ball"
    leaves = len(claim.splits) + 1
    reason = f"a laminate of {leaves} leaves has the mean energy" if claim.splits else "f(ξ) is"
    statement = (
        f"Proved in {arithmetic} arithmetic: on {claim.subject.space}, {claim.subject} has "
        f"{ENVELOPES[symbol]} {symbol}(ξ) ≤ {bound} at ξ = [{rows}], since {reason} {short}."
    )
    if gains:
        also = "is not quasiconvex at ξ, and " * (symbol == "Qf")
        statement += f" That is below f(ξ), so f {also}is not rank-one convex."
    if symbol == "Rf":
        statement += " It is taken to be +∞ where it is undefined, and nothing is claimed of Qf."
    return Theorem(claim.subject, " ".join(statement.split()), "rank_one_convex" if gains else None)


def decode(content: reading.Content) -> Claim:
    density = subject.decode(content)
    m, d = density.shape
    xi = reading.rationals(content, "xi", width=d, height=m)
    written_xi = subject.written_matrix(content, "xi", density.shape)
    return Claim(density, xi, written_xi, decode_splits(content, density.shape))


def decode_splits(content: reading.Content, shape: tuple[int, int]) -> list[Split]:
    m, d = shape
    splits: list[Split] = []
    for split in reading.objects(content, "splits"):
        leaf = reading.get(split, "leaf", int)
        if not 0 <= leaf <= len(splits):
            raise CertificateError("a split names a leaf that does not exist")
        share = reading.rational(split.get("share"), "share")
        if not 0 < share < 1:
            raise CertificateError("a share is not between 0 and 1")
        (a,) = reading.rationals({"a": [split.get("a")]}, "a", width=m)
        (b,) = reading.rationals({"b": [split.get("b")]}, "b", width=d)
        exact.spend(m * d, exact.bits(a, b))
        splits.append(Split(leaf, share, np.outer(a, b)))
    return splits


def energies(claim: Claim) -> Energies:
    """For the numbers as written."""
    f = claim.subject.graph
    names = matrices.entry_names(claim.subject.shape)
    for precision in PRECISIONS:
        with ctx.workprec(precision):
            weights, leaves, _ = _grow(claim)
            values = _values(f, leaves)
            if claim.written_xi:
                # In the graph, sqrt(2)^2 is exactly 2, which can decide a branch that balls cannot.
                constants = (subject.constant(text) for row in claim.written_xi for text in row)
                at_xi = exact.evaluate(
                    graph.substitute(f, dict(zip(names, constants, strict=True))), {}
                )
            else:
                (at_xi,) = _values(f, [claim.xi])
            exact.spend(len(weights) + 1, exact.bits(weights, values, at_xi))
            mean = exact.total(values * weights) if claim.splits else at_xi
            gap = mean - at_xi
        if _is_sharp(mean) and (_is_sharp(gap) or not claim.splits):
            break
    return Energies(mean, bool(exact.is_defined(gap) and gap < 0))


def _is_sharp(x: exact.Number) -> bool:
    return isinstance(x, fmpq) or bool(x.rel_accuracy_bits() >= ACCURACY)


def is_bounded_between_layers(claim: Claim) -> bool:
    """A formula that is defined everywhere is made of continuous pieces. Any other is enclosed."""
    f = claim.subject.graph
    if f.total:
        return True
    with ctx.workprec(PRECISIONS[0]):
        pieces, count = _grow(claim).segments, -len(claim.splits)  # the segments are free
        while pieces and (count := count + len(pieces)) <= MAX_PIECES:
            exact.spend(12 * len(pieces) * claim.xi.size, exact.bits(*pieces))
            hulls = [np.frompyfunc(_hull, 2, 1)(*ends) for ends in pieces]
            values = _values(f, hulls)
            failed = (
                ends for ends, x in zip(pieces, values, strict=True) if not exact.is_defined(x)
            )
            pieces = [(end, (A + B) / 2) for A, B in failed for end in (A, B)]
    return not pieces


def _hull(x: exact.Number, y: exact.Number) -> arb:
    return arb(x).union(arb(y)) + arb(0, _MARGIN)


def _grow(claim: Claim) -> _Grown:
    xi = claim.xi
    if claim.written_xi:
        texts = (text for row in claim.written_xi for text in row)
        entries = [exact.evaluate(subject.constant(text), {}) for text in texts]
        xi = np.array(entries, dtype=object).reshape(xi.shape)
    weights, leaves, segments = [fmpq(1)], [xi], []
    for leaf, share, jump in claim.splits:
        weight, F = weights[leaf], leaves[leaf]
        budget.spend(_SPLIT_COST)
        exact.spend(4 * F.size + 3, exact.bits(weight, F) + exact.bits(share, jump))
        segments.append((F + jump * (1 - share), F - jump * share))
        weights[leaf], leaves[leaf] = weight * share, segments[-1][0]
        weights.append(weight * (1 - share))
        leaves.append(segments[-1][1])
    return _Grown(weights, leaves, segments)


def _values(f: graph.Node, F: list[np.ndarray]) -> np.ndarray:
    names = matrices.entry_names((len(F[0]), len(F[0][0])))
    entries = dict(zip(names, np.reshape(F, (len(F), -1)).T, strict=True))
    return np.broadcast_to(np.asarray(exact.evaluate(f, entries), dtype=object), len(F))
