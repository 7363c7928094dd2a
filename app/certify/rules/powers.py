"""Products of powers with any constant exponents. The normal form has only rational ones.

So x^r is the symbol (x^near)^(r/near), for a rational that is just nearer to 0 than r.
"""

from collections.abc import Iterable
from fractions import Fraction

from morrey.app.certify.rules import bounds, sums
from morrey.app.certify.rules.sums import ZERO, Monomial, Rational, Sign, Sum, Symbol
from morrey.app.errors import CertificateError

type Factor = tuple[Symbol, Sum]

_STEPS = 600  # an irrational exponent is compared with the multiples of 1/600


def near(exponent: Sum) -> Rational:
    """A rational with the sign of the exponent, and no larger in size."""
    for side in () if exponent.varies else (1, -1):
        if (size := bounds.rational_below(exponent * sums.number(side), _STEPS)) > 0:
            return side * size
    raise CertificateError("there is no rule for one of its exponents")


def raised(inner: Sum, exponent: Sum) -> Sum:
    """x^exponent, from inner = x^near(exponent) ≥ 0."""
    outer = exponent * sums.number(1 / Fraction(near(exponent)))
    sign = max(Sign.NONNEGATIVE, bounds.sign(inner))
    return sums.symbol("raised", inner, outer, sign=sign).to(1)


def exponents(monomial: Monomial) -> dict[Symbol, Sum]:
    """With each irrational power of a product opened, if all of its factors are ≥ 0."""
    factors: list[Factor] = []
    for s, exponent in monomial:
        if s.kind == "raised" and (base := _as_product(s.args[0])):
            factors += [(inner, s.args[1] * sums.number(e * exponent)) for inner, e in base]
        else:
            factors.append((s, sums.number(exponent)))
    return _collected(factors)


def product(factors: Iterable[Factor]) -> Sum:
    """Irrational exponents in rational ratios give one power, so Nʳ/J^(r/3) is (N/J^(1/3))ʳ."""
    collected = _collected(factors)
    result = sums.term({s: e.rational for s, e in collected.items() if e.rational is not None})
    left = {s: e for s, e in collected.items() if e.rational is None}
    while left:
        lead = left[max(left, key=lambda s: (bool(s.norm), s.kind, str(s.label)))]
        ratios = {s: ratio for s, e in left.items() if (ratio := _ratio(e, lead))}
        result *= raised(sums.term({s: ratio * near(lead) for s, ratio in ratios.items()}), lead)
        left = {s: e for s, e in left.items() if s not in ratios}
    return result


def _as_product(x: Sum) -> Monomial | None:
    if list(x.terms.values()) != [1]:
        return None
    (monomial,) = x.terms
    return monomial if all(s.sign and s.varies for s, _ in monomial) else None


def _collected(factors: Iterable[Factor]) -> dict[Symbol, Sum]:
    result: dict[Symbol, Sum] = {}
    for s, exponent in factors:
        result[s] = result.get(s, ZERO) + exponent
    return {s: exponent for s, exponent in result.items() if exponent}


def _ratio(x: Sum, y: Sum) -> Rational:
    """x/y if it is seen to be rational, and else 0."""
    monomial, c = next(iter(y.terms.items()))
    ratio = x.terms.get(monomial, 0) / Fraction(c)
    return ratio if sums.number(ratio) * y == x else 0
