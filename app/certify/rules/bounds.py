"""Signs and lower bounds on the domain, and the functions whose normal form depends on them.

A bound need only hold at matrices: if g is convex and represents e ≥ L, then so does max(g, L).
"""

from fractions import Fraction

from flint import arb, ctx, fmpq, fmpz

from morrey.app.certify.rules import sums
from morrey.app.certify.rules.sums import ONE, ZERO, Monomial, Rational, Sign, Sum, Symbol
from morrey.app.errors import CertificateError
from morrey.forms.language import budget

_PRECISION = 512  # in bits
_FACTORED_BITS = 48  # a longer whole number stays under its root as it is
_AT_ZERO = {"exp": ONE, "cosh": ONE, "cos": ONE, "sinh": ZERO, "sin": ZERO}


def ball(constant: Sum) -> arb:
    with ctx.workprec(_PRECISION):
        result = arb(0)
        for monomial, c in constant.terms.items():
            value = _ball_of(c)
            for s, exponent in monomial:
                budget.spend(5000 + 100 * exponent.numerator.bit_length())
                value *= _ball_of_symbol(s) ** _ball_of(exponent)
            result += value
        return result


def _ball_of(x: Rational) -> arb:
    return arb(fmpq(x.numerator, x.denominator))


def _ball_of_symbol(s: Symbol) -> arb:
    if s.kind in ("pi", "whole"):
        return arb.pi() if s.kind == "pi" else arb(s.label)
    first, *others = map(ball, s.args)
    result: arb = first if s.kind == "bracket" else getattr(first, s.kind)(*others)
    return result


def sign(x: Sum) -> Sign:
    if not x.varies:
        value = ball(x) if x.rational is None else x.rational
        return Sign.POSITIVE if value > 0 else Sign.NONNEGATIVE if value >= 0 else Sign.UNKNOWN
    signs = [min(sign(c), _sign_of_product(key)) for key, c in x.coefficients.items()]
    if all(signs):
        return max(signs)
    bound = least(x)
    return Sign.UNKNOWN if bound is None else sign(bound)


def _sign_of_product(monomial: Monomial) -> Sign:
    budget.spend(300 * len(monomial))
    signs = (s.sign or Sign(exponent % 2 == 0) for s, exponent in monomial)
    return min(signs, default=Sign.POSITIVE)


def least(x: Sum) -> Sum | None:
    """A constant that x is never below."""
    result = ZERO
    for monomial, c in x.coefficients.items():
        if not monomial:
            result += c
        elif sign(c) and (bound := _least_of_product(monomial)) is not None:
            result += c * bound
        else:
            return None
    return result


def _least_of_product(monomial: Monomial) -> Sum | None:
    for s, exponent in monomial:
        others = [(other.kind, e) for other, e in monomial if other is not s]
        volume = [("J", -exponent * s.norm.volume)] if s.norm and s.norm.volume else []
        if exponent > 0 and s.norm and others == volume:
            return power(sums.number(s.norm.least), exponent)
        bound = _least_of_symbol(s) if exponent > 0 and not others else None
        if bound is not None and (sign(bound) or (exponent == 1 and not s.sign)):
            return power(bound, exponent)
    return ZERO if _sign_of_product(monomial) else None


def _least_of_symbol(s: Symbol) -> Sum | None:
    if s.kind == "cosh":
        return ONE
    if s.kind == "raised":  # its exponent is positive
        return ONE if sign(s.args[0] - ONE) else None
    if s.kind not in ("bracket", "max", "exp", "log"):
        return None
    known = [bound for bound in map(least, s.args) if bound is not None]
    if not known or (s.kind == "log" and sign(known[0]) != Sign.POSITIVE):
        return None
    if s.kind in ("exp", "log"):
        return call(s.kind, known[0])
    return known[0] if sign(known[0] - known[-1]) else known[-1]


def power(x: Sum, r: Rational, known: Sign = Sign.UNKNOWN) -> Sum:
    """The caller has shown that x ≥ 0 if r is fractional, and x > 0 if r is negative."""
    if r in (0, 1):
        return x if r else ONE
    if not x:
        return ZERO
    if len(x) == 1:
        ((monomial, c),) = x.terms.items()
        if sums.is_natural(r):
            return sums.term({s: e * r for s, e in monomial}, sums.whole_power(c, int(r)))
        if c > 0 and _sign_of_product(monomial) >= (Sign.NONNEGATIVE if r > 0 else Sign.POSITIVE):
            factors = ((s if s.sign else _modulus(s.to(1))).to(e * r) for s, e in monomial)
            return sums.product(factors) * _root(c, r)
    return sums.symbol("bracket", x, sign=max(known, sign(x))).to(r)


def _root(c: Rational, r: Rational) -> Sum:
    """c^r in primes, so that 3^(3/2), √27 and 3√3 are one sum."""
    factors: dict[Symbol, Rational] = {}
    for n, exponent in ((c.numerator, r), (c.denominator, -r)):
        budget.spend(20_000)
        for p, count in fmpz(n).factor() if n.bit_length() <= _FACTORED_BITS else [(n, 1)]:
            factors[sums.symbol("whole", sign=Sign.POSITIVE, label=int(p))] = exponent * int(count)
    return sums.term(factors)


def _modulus(x: Sum) -> Symbol:
    return sums.symbol("max", x, -x, sign=Sign.NONNEGATIVE)


def absolute(x: Sum) -> Sum:
    if sign(x) or sign(-x):
        return x if sign(x) else -x
    if len(x) > 1:
        return _modulus(x).to(1)
    ((monomial, c),) = x.terms.items()
    factors = ((s if s.sign else _modulus(s.to(1))).to(e) for s, e in monomial)
    return sums.product(factors) * sums.number(max(c, -c))


def maximum(a: Sum, b: Sum) -> Sum:
    if sign(a - b) or sign(b - a):
        return a if sign(a - b) else b
    if not a.varies:
        a, b = b, a
    if not b.varies:
        return b + sums.symbol("max", a - b, ZERO, sign=Sign.NONNEGATIVE).to(1)
    if a == -b:
        return absolute(a)
    return sums.symbol("max", a, b, sign=max(sign(a), sign(b))).to(1)


def call(function: str, x: Sum) -> Sum:
    """For a logarithm, the caller has shown that x > 0."""
    if not x and function in _AT_ZERO:
        return _AT_ZERO[function]
    if x == ONE and function == "log":
        return ZERO
    if x.varies and function not in ("exp", "log", "cosh", "sinh"):
        raise CertificateError(f"there is no rule for {function}")
    known = Sign.POSITIVE if function in ("exp", "cosh") else Sign.UNKNOWN
    result = sums.symbol(function, x, sign=known).to(1)
    if not x.varies and not ball(result).is_finite():
        raise CertificateError("a constant in the density is not defined")
    return result


def rational_below(constant: Sum, denominator: int = 2**64) -> Rational:
    """The constant itself if it is rational, and else a fraction just below it."""
    if constant.rational is not None:
        return constant.rational
    with ctx.workprec(_PRECISION):
        value = ball(constant)
        if not abs(value) < 2**256:
            raise CertificateError("a constant in the density is too large")
        return Fraction(int((value * denominator).lower().floor().unique_fmpz()), denominator)
