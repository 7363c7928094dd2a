"""Polynomials with rational coefficients, from python-flint, at a price in the budget."""

import functools
import math
import re
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from flint import fmpq, fmpq_mpoly, fmpq_mpoly_ctx

from morrey.app.certify import reading
from morrey.app.errors import CertificateError
from morrey.forms.language import budget

type Polynomial = fmpq_mpoly

_FACTOR = re.compile(r"(?P<name>[XGHab][1-9]+)(?:\^(?P<power>[1-9][0-9]?))?")
_PER_TERM = 100  # in the budget, for a term that passes through Python


class Ring:
    """Polynomials in a base point X, an increment G, its derivatives H, and a direction a⊗b.

    H[i, j, k] and H[i, k, j] are one variable, which is named with j ≤ k.
    """

    def __init__(self, shape: tuple[int, int]) -> None:
        self.shape = m, d = shape
        shapes = {"X": shape, "G": shape, "H": (m, d, d), "a": (m,), "b": (d,)}
        names = {
            letter: [_name(letter, index) for index in np.ndindex(size)]
            for letter, size in shapes.items()
        }
        self.names = list(dict.fromkeys(name for some in names.values() for name in some))
        self.context = fmpq_mpoly_ctx.get(self.names, "lex")
        variables = dict(zip(self.names, self.context.gens(), strict=True))
        self.X, self.G, self.H, self.a, self.b = (
            _array([variables[name] for name in names[letter]]).reshape(size)
            for letter, size in shapes.items()
        )
        self.zero = self.context.constant(0)

    def read(self, terms: Any, key: str, letters: str = "XGHab") -> Polynomial:
        """From an object such as {"X11^2*G12": "3/4", "1": "-2"}, in some of the variables."""
        if type(terms) is not dict:
            raise CertificateError(f"{key!r} must hold polynomials, as objects")
        coefficients = {
            self._exponents(monomial, key, letters): reading.rational(value, key)
            for monomial, value in terms.items()
        }
        if len(coefficients) != len(terms):
            raise CertificateError(f"a monomial in {key!r} is repeated")
        budget.spend(len(terms) * (_PER_TERM + _price(coefficients.values())))
        return self.context.from_dict(coefficients)

    def _exponents(self, monomial: str, key: str, letters: str) -> tuple[int, ...]:
        exponents = dict.fromkeys(self.names, 0)
        for factor in [] if monomial == "1" else monomial.split("*"):
            match = _FACTOR.fullmatch(factor)
            if not match or match["name"] not in exponents or factor[0] not in letters:
                allowed = ", ".join(letters)
                raise CertificateError(f"{key!r} may only hold {allowed}, not {factor[:20]!r}")
            exponents[match["name"]] += int(match["power"] or 1)
        return tuple(exponents.values())

    def total(self, polynomials: Iterable[Polynomial]) -> Polynomial:
        """A sum by halves, so that no long polynomial is copied for each short one."""
        terms = list(polynomials) or [self.zero]
        while len(terms) > 1:
            pairs = zip(terms[::2], terms[1::2], strict=False)
            terms = [plus(*pair) for pair in pairs] + terms[len(terms) // 2 * 2 :]
        return terms[0]

    def rate(self, p: Polynomial, variables: np.ndarray, rates: np.ndarray) -> Polynomial:
        """Σ ∂p/∂v · (the rate of v), over an array of variables."""
        pairs = zip(variables.flat, rates.flat, strict=True)
        return self.total(times(p.derivative(str(variable)), rate) for variable, rate in pairs)

    def at(self, p: Polynomial, variables: np.ndarray, values: np.ndarray) -> Polynomial:
        """p with polynomials of up to two terms in place of an array of variables."""
        put = {str(v): self.zero + x for v, x in zip(variables.flat, values.flat, strict=True)}
        images = [
            put.get(name, own) for name, own in zip(self.names, self.context.gens(), strict=True)
        ]
        terms = sum(math.prod(int(power) + 1 for power in powers) for powers in p.monoms())
        bits = common_bits(p.coeffs()) + int(p.total_degree()) * sum(
            common_bits(x.coeffs()) for x in put.values()
        )
        budget.spend(terms * (_PER_TERM + budget.integer_cost(bits, bits)))
        return p.compose(*images)


def plus(p: Polynomial, q: Polynomial) -> Polynomial:
    terms = len(p) + len(q)
    budget.spend(_PER_TERM * (terms + 1))  # first, since listing the coefficients is work too
    budget.spend(terms * _price(p.coeffs() + q.coeffs()))
    return p + q


def times(p: Polynomial, q: Polynomial) -> Polynomial:
    budget.spend(_PER_TERM * (len(p) + len(q) + 5))
    exponent_bits = p.context().nvars() * max(
        8, int(p.total_degree() + q.total_degree()).bit_length()
    )
    each = 10 + exponent_bits // 16 + _price(p.coeffs() + q.coeffs())
    budget.spend(len(p) * len(q) * each)
    return p * q


def _price(coefficients: Iterable[fmpq]) -> int:
    bits = common_bits(list(coefficients))
    return budget.integer_cost(bits, bits)


def common_bits(coefficients: Sequence[fmpq]) -> int:
    """The length of the longest, once they all stand over one denominator as flint keeps them."""
    common = 1
    for denominator in {int(x.q) for x in coefficients}:
        budget.spend(budget.rational_cost(common.bit_length(), denominator.bit_length()))
        common = math.lcm(common, denominator)
    return common.bit_length() + max((x.height_bits() for x in coefficients), default=0)


def _name(letter: str, index: tuple[int, ...]) -> str:
    first, *others = index
    return letter + "".join(str(k + 1) for k in (first, *sorted(others)))


def _array(items: Sequence[Polynomial]) -> np.ndarray:
    return np.fromiter(items, dtype=object)


@functools.cache
def ring(shape: tuple[int, int]) -> Ring:
    return Ring(shape)
