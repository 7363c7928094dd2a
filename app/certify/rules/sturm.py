"""The sign of a sum of rational powers of t, on a half-line."""

import itertools
import math
from collections.abc import Mapping, Sequence
from fractions import Fraction

from flint import fmpq, fmpq_poly, fmpz

from morrey.app.certify.polynomials import common_bits
from morrey.app.certify.rules.sums import Rational
from morrey.forms.language import budget, exact

_MAX_DEGREE = 400
_ROOT_BITS = 32


def is_nonnegative(coefficients: Mapping[Rational, Rational], start: int) -> bool:
    """Whether Σ c tⁿ is known to be ≥ 0 for all t > start ≥ 0. The keys are the exponents."""
    terms = {n: c for n, c in coefficients.items() if c}
    if all(c > 0 for c in terms.values()):
        return True
    if terms[max(terms)] < 0:
        return False
    # With t = x^root, and up to a power of x, it is a polynomial in x.
    lowest, root = min(terms), 1
    for n in terms:
        root = math.lcm(root, (n - lowest).denominator)
        if root > _MAX_DEGREE or (n - lowest) * root > _MAX_DEGREE:
            return False
    p = fmpq_poly()
    for n, c in terms.items():
        p[int((n - lowest) * root)] = exact.rational(Fraction(c))
    x = fmpq(fmpz(start << (_ROOT_BITS * root)).root(root), 1 << _ROOT_BITS)  # rounded down
    _pay(p, p.degree())
    _, factors = p.factor_squarefree()
    # It ends positive, and only changes sign at a root of odd multiplicity.
    return not any(count % 2 and _roots_past(factor, x) for factor, count in factors)


def _roots_past(p: fmpq_poly, x: fmpq) -> int:
    """Sturm's theorem, for a polynomial with no repeated root."""
    chain = [p, p.derivative()]
    while chain[-1].degree() > 0:
        _pay(chain[-1], chain[-2].degree() - chain[-1].degree() + 1)
        rest = chain[-2] % chain[-1]
        chain.append(-rest / abs(rest.leading_coefficient()))
    return _changes([q(x) for q in chain]) - _changes([q.leading_coefficient() for q in chain])


def _changes(values: Sequence[fmpq]) -> int:
    signs = [value > 0 for value in values if value != 0]
    return sum(a != b for a, b in itertools.pairwise(signs))


def _pay(p: fmpq_poly, steps: int) -> None:
    bits = common_bits(p.coeffs())
    each = budget.rational_cost(bits * steps + _ROOT_BITS * p.degree(), bits)
    budget.spend(1000 + (p.degree() + 1) * (steps + 1) * each)
