"""A polynomial density as a mean of polynomials with rational coefficients."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from flint import arb, fmpq

from morrey.app.certify import expansion
from morrey.app.certify.expansion import Expansion
from morrey.app.certify.subject import Subject
from morrey.app.errors import CertificateError
from morrey.app.proving.squares import algebra
from morrey.app.proving.squares.algebra import Polynomial, Variables
from morrey.app.proving.squares.frame import Frame
from morrey.forms.language import budget, exact, graph
from morrey.forms.language.graph import Node
from morrey.forms.translation import printing

ENCLOSURE_BITS = 48
MAX_PARTS = 100


class Part(NamedTuple):
    share: str
    polynomial: Polynomial


@dataclass(frozen=True)
class Mixture:
    """f = Σ share · polynomial. With rational coefficients, there is one part."""

    subject: Subject
    variables: Variables
    parts: list[Part]

    @property
    def frames(self) -> list[Frame]:
        return [Frame(self.variables, part.polynomial) for part in self.parts]


def mixture(subject: Subject, piece: Node | None = None) -> Mixture | None:
    """Of the density, or of one of its pieces. None unless it is a polynomial of moderate size."""
    try:
        with budget.at_most(budget.BASE // 2):
            expanded = Expansion([piece or subject.graph], subject.shape)
    except (CertificateError, budget.ExhaustedError):
        return None
    (f,), count = expanded.polynomials, len(expanded.symbols)
    if f.total_degree() > algebra.MAX_DEGREE:
        return None
    variables = Variables(subject.shape)
    by_factor: dict[Node, Polynomial] = {graph.ONE: {}}
    for powers, coefficient in f.terms():
        pairs = zip(expanded.symbols, map(int, powers), strict=False)
        factor = math.prod((symbol**power for symbol, power in pairs if power), start=graph.ONE)
        monomial = sum(
            x * int(power) for x, power in zip(variables.X.flat, powers[count:], strict=True)
        )
        by_factor.setdefault(factor, {})[monomial] = coefficient
    rational = by_factor.pop(graph.ONE)
    if len(by_factor) >= MAX_PARTS or any(factor.variables for factor in by_factor):
        return None
    parts = _simplex(rational, by_factor)
    return Mixture(subject, variables, parts) if parts else None


def _simplex(rational: Polynomial, by_factor: dict[Node, Polynomial]) -> list[Part] | None:
    """The corners of a tiny simplex of rational polynomials, which has f inside it."""
    lows, steps, shares = [], [], []
    for factor, polynomial in by_factor.items():
        ball = arb(expansion.value(factor))
        radius = max(float(ball.rad()), abs(float(ball)) / 2**ENCLOSURE_BITS, 1e-40)
        if not math.isfinite(radius):
            return None
        unit = fmpq(2) ** math.frexp(radius)[1]
        low = (exact.rational(exact.fraction(ball)) / unit - 1).floor() * unit
        step = 4 * len(by_factor) * unit
        lows.append(algebra.scaled(polynomial, low))
        steps.append(algebra.scaled(polynomial, step))
        shares.append(f"(({printing.inline(factor)}) - ({low})) / ({step})")
    corner = algebra.total([rational, *lows])
    others = [
        Part(share, algebra.total([corner, step]))
        for share, step in zip(shares, steps, strict=True)
    ]
    return [Part(" - ".join(["1", *shares]), corner), *others]
