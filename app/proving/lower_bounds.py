"""Proved lower bounds on Qf(ξ), for polynomials and for densities that are polynomial in pieces.

The bound is the value at ξ of a quasiconvex polynomial that lies below every piece: an affine
function of the minors, and if that falls short, also a function that falls along a heat flow.
"""

import decimal
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from flint import fmpq

from morrey.app.certify import lower_bound, polynomials
from morrey.app.certify.subject import Subject
from morrey.app.proving import writing
from morrey.app.proving.given import Given, ceiling, rationals, rounded_up
from morrey.app.proving.squares import algebra, flows, identities, mixtures
from morrey.app.proving.squares.algebra import ONE, Polynomial, TooLarge, Variables
from morrey.app.proving.squares.flows import Ansatz, Found
from morrey.app.proving.squares.frame import Frame
from morrey.app.proving.squares.identities import Effort
from morrey.app.proving.squares.mixtures import Mixture
from morrey.forms.language import budget, exact

EFFORT = Effort(entries=12_000, cost=5000**3, steps=2_000_000, solves=4, parts=40, thorough=True)
WITH_A_FLOW = replace(EFFORT, entries=3000)
BOUND_DIGITS = 15
CLOSED = 1e-5  # a bracket this narrow, relative to the energies in it, is left as it is


class LowerBound(NamedTuple):
    value: float  # rounded down
    certificate: str
    by: str


@dataclass(frozen=True)
class _Problem:
    given: Given
    pieces: list[Mixture]  # that the certificate states
    heights: list[Polynomial]  # in G, of their parts and then of any others, at ξ + G
    frame: Frame


def prove(given: Given, upper: float) -> LowerBound | None:
    """`upper` is the best upper bound. None if nothing can be proved. Rank-local."""
    problem = _problem(given, upper)
    if problem is None:
        return None
    plain = _bound(problem, ())
    at_xi = min(float(height.get(ONE, 0)) for height in problem.heights)
    width = CLOSED * max(at_xi - upper, 1e-2 * abs(upper))
    if problem.frame.variables.minors and not (plain and upper - plain.value <= width):
        with_a_flow = _bound(problem, [flows.balanced(problem.frame)])
        if with_a_flow and not (plain and with_a_flow.value <= plain.value + width):
            return with_a_flow
    return plain


def _problem(given: Given, upper: float) -> _Problem | None:
    stated = _pieces(given.subject)
    # A bound must also hold all round each number that is only known approximately.
    has_balls = replace(given, xi=()).is_approximate
    around = _pieces(given.widened.subject) if has_balls else []
    if not stated or around is None:
        return None
    parts = [part.polynomial for piece in stated + around for part in piece.parts]
    if len(parts) > EFFORT.parts:
        return None
    variables = stated[0].variables
    heights = [_shifted(variables, polynomial, rationals(given.xi)) for polynomial in parts]
    # One polynomial with the terms of them all, from which to take the symmetry and the scales.
    sizes = algebra.total({m: abs(c) for m, c in height.items() if m != ONE} for height in heights)
    level = exact.rational(Fraction(upper)) if math.isfinite(upper) else 0
    spread = max(abs(height.get(ONE, 0) - level) for height in heights)
    if len(stated) > 1 and spread:
        sizes[ONE] = spread
    in_X = algebra.renamed(sizes, variables.rates(variables.G, variables.X))
    return _Problem(given, stated, heights, Frame(variables, in_X, whole=True))


def _pieces(subject: Subject) -> list[Mixture] | None:
    try:
        with budget.at_most(budget.BASE // 100):
            nodes = lower_bound.pieces(subject.graph)
    except budget.ExhaustedError:
        return None
    pieces = []
    for node in nodes:
        if len(nodes) > EFFORT.parts or (piece := mixtures.mixture(subject, node)) is None:
            return None
        pieces.append(piece)
    return pieces


def _shifted(variables: Variables, f: Polynomial, xi: np.ndarray) -> Polynomial:
    """f(ξ + G)."""
    sums = {
        x: algebra.total([algebra.term(g), algebra.term(ONE, entry)])
        for x, g, entry in zip(variables.X.flat, variables.G.flat, xi.flat, strict=True)
    }

    def expanded(monomial: int, coefficient: fmpq) -> Polynomial:
        result = algebra.term(ONE, coefficient)
        for variable, power in algebra.factors(monomial):
            for _ in range(power):
                result = algebra.product(result, sums[variable])
        return result

    return algebra.total(expanded(*term) for term in f.items())


def _bound(problem: _Problem, matrices: Sequence[np.ndarray]) -> LowerBound | None:
    """With a flow for each of the matrices."""
    try:
        ansatz = _ansatz(problem, matrices)
        best = identities.least_constant(ansatz.identity, ansatz.effort)
        found = _on_a_face(problem, ansatz, best) if isinstance(best, float) else None
    except TooLarge:
        return None
    if isinstance(best, identities.Solution):
        found = ansatz.found(best)
    return _certified(problem, found, matrices) if found else None


def _ansatz(problem: _Problem, matrices: Sequence[np.ndarray]) -> Ansatz:
    frame, variables = problem.frame, problem.frame.variables
    ansatz = Ansatz(frame, WITH_A_FLOW if matrices else EFFORT, len(problem.heights))
    G = list(variables.G.flat)
    for piece, height in enumerate(problem.heights):
        ansatz.target |= algebra.scaled(height, by=ansatz.tag(piece))
        ansatz.squares(piece, algebra.monomials(G, 0, frame.highest))
    for monomial in (ONE, *G):
        ansatz.unknown(("affine",), monomial, ansatz.below(algebra.term(monomial)))
    for rows, columns, minor in variables.minors:
        ansatz.unknown(("c", rows, columns), ONE, ansatz.below(minor))
    for identity, M in enumerate(matrices, ansatz.pieces):
        flows.falling(ansatz, identity, G)
        for monomial in algebra.monomials(G, 2, 2 * frame.highest):
            flows.add_falling_term(ansatz, identity, M, monomial)
    return ansatz


def _on_a_face(problem: _Problem, ansatz: Ansatz, least: float) -> Found | None:
    """Where no solution is strictly inside the cone: fix a lower constant, and reduce the face."""
    first = problem.heights[0]
    terms = (float(abs(c) * problem.frame.size(m)) for m, c in first.items() if m != ONE)
    size = max([abs(least), *terms])
    for slack in (1e-6, 1e-5, 1e-4, 1e-3):
        constant = first.get(ONE, fmpq(0)) - exact.rational(Fraction(least + slack * size))
        target = algebra.total([ansatz.target, ansatz.below(algebra.term(ONE, constant))])
        fixed = replace(ansatz, target=target, unknowns=ansatz.unknowns[1:], terms=ansatz.terms[1:])
        if found := fixed.solve():
            found.polynomials.setdefault(("affine",), {})[ONE] = constant
            return found
    return None


def _certified(
    problem: _Problem, found: Found, matrices: Sequence[np.ndarray]
) -> LowerBound | None:
    given, variables = problem.given, problem.frame.variables
    affine, xi = found.polynomials.get(("affine",), {}), rationals(given.xi)
    minorant: dict[str, Any] = {
        "constant": str(affine.get(ONE, 0)),
        "slope": [[str(affine.get(entry, 0)) for entry in row] for row in variables.G],
        "minors": found.minors(),
        "flows": flows.touching_flows(found, matrices),
    }
    ring = polynomials.ring(variables.shape)
    g = lower_bound.minorant(ring, minorant, xi)
    values = (lower_bound.value_at(ring, g, xi, one.written_xi) for one in (given, given.widened))
    tops = [top for value in values if (top := ceiling(-value)) is not None]
    if len(tops) < 2:
        return None
    with decimal.localcontext(prec=BOUND_DIGITS, rounding=decimal.ROUND_FLOOR):
        bound = Fraction(decimal.Decimal(-max(tops).numerator) / max(tops).denominator)
    numbers = iter(range(len(problem.heights)))
    pieces = [
        {
            "parts": [
                {
                    "share": share,
                    "polynomial": variables.plain(part),
                    **found.sum_of_squares(next(numbers)),
                }
                for share, part in piece.parts
            ]
        }
        for piece in problem.pieces
    ]
    written = writing.written_key(given.subject, xi=given.written_xi)
    keys = {"xi": writing.plain(xi), "bound": str(bound), **written, **minorant, "pieces": pieces}
    certificate = writing.accepted("lower-bound", given.subject, **keys)
    by = "minors and a heat flow" if matrices else "an affine function of the minors"
    return LowerBound(-rounded_up(-bound), certificate, by) if certificate else None
