"""Rules V and N, for a function φ of one invariant t. With D = t d/dt, φ(t) is polyconvex if

V:  t = J,                                       and D²φ − Dφ ≥ 0;
N:  t = N^p/J^q, with q ≥ 0 and k = p − q > 0,   and Dφ ≥ 0, and k D²φ − Dφ ≥ 0.
"""

import math
from fractions import Fraction
from typing import NamedTuple

from morrey.app.certify.rules import bounds, sturm, sums
from morrey.app.certify.rules.sums import ONE, ZERO, Monomial, Rational, Sign, Sum, Symbol
from morrey.forms.language import budget


class Invariant(NamedTuple):
    """t = atom / J^q. The atom is a norm atom, or J itself with q = 0."""

    atom: Symbol
    q: Rational

    @property
    def is_signed(self) -> bool:
        return not self.atom.sign

    @property
    def start(self) -> int:
        norm = self.atom.norm
        return norm.least if norm and self.q == norm.volume else 0


def of(monomial: Monomial) -> Invariant | None:
    """The one invariant of which the product is a function, and smooth wherever t > 0.

    Where J has either sign, it is smooth for all J.
    """
    budget.spend(1000 * len(monomial))
    norms = [(s, exponent) for s, exponent in monomial if s.norm]
    volumes = [(s, exponent) for s, exponent in monomial if s.kind == "J"]
    found: set[Invariant | None] = {Invariant(s, 0) for s, _ in volumes if not norms}
    for s, exponent in norms:
        if any(not J.sign for J, _ in volumes):
            return None
        found.add(Invariant(s, -sum(Fraction(e) for _, e in volumes) / Fraction(exponent)))
    for s, exponent in monomial.difference(norms, volumes):
        if s.kind not in ("bracket", "exp", "log"):
            return None
        inner = {of(key) for key in s.args[0].coefficients if key}
        has_singularity = s.kind == "log" or (s.kind == "bracket" and not sums.is_natural(exponent))
        if has_singularity and (any(t and t.is_signed for t in inner) or not _is_plus(s.args[0])):
            return None
        found |= inner
    return found.pop() if len(found) == 1 else None


def _is_plus(x: Sum) -> bool:
    """Whether a function of t is positive for every t > 0, in the domain or not."""
    return all(
        bounds.sign(c) == Sign.POSITIVE and all(_is_positive(s) for s, _ in key)
        for key, c in x.coefficients.items()
    )


def _is_positive(s: Symbol) -> bool:
    return bool(s.norm) or s.kind in ("J", "exp")


def is_convex(phi: Sum, t: Invariant) -> bool:
    """For a sum whose terms all have the invariant t."""
    first = _derivative(phi, t)
    second = _derivative(first, t)
    if t.atom.norm is None:
        return _is_nonnegative(second - first, t)
    k = t.atom.norm.power - t.q
    conditions = (first, sums.number(k) * second - first)
    return t.q >= 0 and k > 0 and all(_is_nonnegative(x, t) for x in conditions)


def is_nonnegative_bracket(s: Symbol) -> bool:
    """Whether s is a sum in one invariant that is ≥ 0, such as J − 1 − log J."""
    t = of(frozenset({(s, 1)})) if s.kind == "bracket" else None
    return t is not None and _is_nonnegative(s.args[0], t)


def _derivative(x: Sum, t: Invariant) -> Sum:
    """t dx/dt, which is s ∂x/∂s for the atom s of t."""
    parts = []
    for monomial, c in x.terms.items():
        for s, exponent in monomial:
            if s is t.atom:
                parts.append(sums.term(monomial, c * exponent))
            elif s.varies and s.kind != "J":
                rate = _derivative(s.args[0], t)
                if s.kind == "exp":
                    rate *= s.to(1)
                if s.kind == "log":
                    rate *= bounds.power(s.args[0], -1, Sign.POSITIVE)
                parts.append(sums.term({**dict(monomial), s: exponent - 1}, c * exponent) * rate)
    return sums.total(parts)


def _is_nonnegative(x: Sum, t: Invariant) -> bool:
    """For all t past its start."""
    x = _cleared(_without_logarithms(_opened(x)))
    for outer, powers in x.split(lambda s, _: s.varies and not s.norm and s.kind != "J").items():
        # A bracket that is still closed has a singularity, so `of` has shown it to be positive.
        if any(s.kind not in ("exp", "bracket") for s, _ in outer):
            return False
        constants = {dict(key).get(t.atom, 0): c for key, c in powers.coefficients.items()}
        mirrored = {n: -c if n % 2 else c for n, c in constants.items()}
        for side in (constants, mirrored) if t.is_signed else (constants,):
            below = {n: bounds.rational_below(c) for n, c in side.items()}
            if not sturm.is_nonnegative(below, t.start):
                return False
    return True


def _opened(x: Sum) -> Sum:
    return sums.multiplied_out(x, lambda s: s.kind == "bracket")


def _without_logarithms(x: Sum) -> Sum:
    """A lower bound, from 1 − 1/u ≤ log u ≤ u − 1. The other factors of a term are positive."""
    result = ZERO
    for logarithms, rest in x.split(lambda s, _: s.varies and s.kind == "log").items():
        if [exponent for _, exponent in logarithms] != [1]:
            result += sums.term(logarithms) * rest
            continue
        ((logarithm, _),) = logarithms
        u = logarithm.args[0]
        for monomial, c in rest.coefficients.items():
            bound = logarithm.to(1)
            if bounds.sign(c):
                bound = ONE - bounds.power(u, -1, Sign.POSITIVE)
            elif bounds.sign(-c):
                bound = u - ONE
            result += c * sums.term(monomial) * bound
    return result


def _cleared(x: Sum) -> Sum:
    """x times the brackets in its denominators, which are positive."""
    lowest: dict[Symbol, int] = {}
    for monomial in x.coefficients:
        for s, exponent in monomial:
            if s.kind == "bracket":
                lowest[s] = min(lowest.get(s, 0), math.floor(exponent))
    return _opened(x * sums.term({s: -exponent for s, exponent in lowest.items()}))
