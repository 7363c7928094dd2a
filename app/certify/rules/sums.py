"""The normal form: sums of rational multiples of products of symbols, with rational exponents.

A symbol has a fractional exponent only if it is ≥ 0 on the domain, and a negative one only if it
is > 0 there. So exponents add, and sums that are equal as data are equal as functions.
"""

from __future__ import annotations

import enum
import functools
import math
import weakref
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, NamedTuple

from morrey.forms.language import budget

type Rational = int | Fraction
type Monomial = frozenset[tuple[Symbol, Rational]]

_PER_TERM = 600  # in the budget
_PER_FACTOR = 150


class Sign(enum.IntEnum):
    UNKNOWN = 0
    NONNEGATIVE = 1
    POSITIVE = 2


class Norm(NamedTuple):
    """That a symbol s is N^power, for a seminorm N of the minors of one order."""

    power: Rational
    order: int
    volume: Rational  # s / J^volume is isochoric (0 if J = 1 on the domain),
    least: int  # and at least this


@dataclass(frozen=True, eq=False)
class Symbol:
    """A function of F. Equal symbols are the same object: make them with `symbol`."""

    kind: str
    args: tuple[Sum, ...]
    sign: Sign  # on the domain
    degree: int  # if not 0, it is an entry of F, or else the homogeneous polynomial args[0]
    norm: Norm | None
    label: Any
    varies: bool

    def to(self, exponent: Rational) -> Sum:
        return term({self: exponent})


_interned: weakref.WeakValueDictionary[tuple[Any, ...], Symbol] = weakref.WeakValueDictionary()


def symbol(
    kind: str,
    *args: Sum,
    sign: Sign = Sign.UNKNOWN,
    degree: int = 0,
    norm: Norm | None = None,
    label: Any = None,
) -> Symbol:
    key = (kind, args, sign, degree, norm, label)
    varies = bool(degree or norm or any(arg.varies for arg in args))
    return _interned.setdefault(key, Symbol(*key, varies))


class Sum:
    def __init__(self, terms: Iterable[tuple[Monomial, Rational]] = ()) -> None:
        collected: dict[Monomial, Rational] = {}
        for monomial, c in terms:
            bits = _bits(c) + _bits(collected.get(monomial, 0))
            budget.spend(_PER_TERM + _PER_FACTOR * len(monomial) + budget.rational_cost(bits, bits))
            collected[monomial] = _short(collected.get(monomial, 0) + c)
        self.terms = {monomial: c for monomial, c in collected.items() if c}

    @functools.cached_property
    def _hash(self) -> int:
        return hash(frozenset(self.terms.items()))

    @functools.cached_property
    def varies(self) -> bool:
        return any(s.varies for monomial in self.terms for s, _ in monomial)

    @property
    def rational(self) -> Rational | None:
        return None if any(self.terms.keys()) else self.terms.get(frozenset(), 0)

    def __hash__(self) -> int:
        return self._hash

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Sum) and self.terms == other.terms

    def __len__(self) -> int:
        return len(self.terms)

    def __add__(self, other: Sum) -> Sum:
        return total([self, other])

    def __neg__(self) -> Sum:
        return Sum((monomial, -c) for monomial, c in self.terms.items())

    def __sub__(self, other: Sum) -> Sum:
        return self + -other

    def __mul__(self, other: Sum) -> Sum:
        if ONE in (self, other):
            return other if self == ONE else self
        return Sum(
            _normal([*ours, *theirs], a * b)
            for ours, a in self.terms.items()
            for theirs, b in other.terms.items()
        )

    def split(self, chosen: Callable[[Symbol, Rational], bool]) -> dict[Monomial, Sum]:
        """Each product of chosen factors, with the sum that multiplies it."""
        parts: dict[Monomial, list[tuple[Monomial, Rational]]] = {}
        for monomial, c in self.terms.items():
            key = frozenset(factor for factor in monomial if chosen(*factor))
            parts.setdefault(key, []).append((monomial - key, c))
        return {key: Sum(terms) for key, terms in parts.items()}

    @functools.cached_property
    def coefficients(self) -> dict[Monomial, Sum]:
        """Each product of symbols that depend on F, with its constant."""
        return self.split(lambda s, _: s.varies)


def _normal(factors: Iterable[tuple[Symbol, Rational]], c: Rational) -> tuple[Monomial, Rational]:
    """Each symbol once, and each whole number under a root to a power between 0 and 1."""
    exponents: dict[Symbol, Rational] = {}
    for s, exponent in factors:
        if type(exponent) is not int or exponent.bit_length() > 60:
            budget.spend(_PER_TERM + budget.rational_cost(_bits(exponent), _bits(exponent)))
        exponents[s] = exponents.get(s, 0) + exponent
    for s, exponent in exponents.items():
        if s.kind == "whole":
            c *= whole_power(s.label, math.floor(exponent))
            exponents[s] = exponent % 1
    return frozenset((s, _short(e)) for s, e in exponents.items() if e), c


def _short(x: Rational) -> Rational:
    return x.numerator if x.denominator == 1 else x  # ints are much quicker


def _bits(x: Rational) -> int:
    return x.numerator.bit_length() + x.denominator.bit_length()


def whole_power(x: Rational, n: int) -> Rational:
    bits = (_bits(x) - 2) * abs(n)
    budget.spend(budget.rational_cost(bits, bits))
    return Fraction(x) ** n


def is_natural(exponent: Rational) -> bool:
    return exponent > 0 and exponent.denominator == 1


def term(factors: Mapping[Symbol, Rational] | Monomial, c: Rational = 1) -> Sum:
    return Sum([_normal(dict(factors).items(), c)])


def number(c: Rational) -> Sum:
    return term({}, c)


def total(parts: Iterable[Sum]) -> Sum:
    parts = [part for part in parts if part]
    return parts[0] if len(parts) == 1 else Sum(item for x in parts for item in x.terms.items())


def product(factors: Iterable[Sum]) -> Sum:
    return functools.reduce(Sum.__mul__, factors, ONE)


def multiplied_out(x: Sum, opens: Callable[[Symbol], bool]) -> Sum:
    """With args[0] in place of each whole positive power of some symbols, and 1 − cos² for sin²."""

    def factor(s: Symbol, exponent: Rational) -> Sum:
        if s.kind == "sin":
            inner, step = ONE - symbol("cos", *s.args).to(2), 2
        else:
            inner, step = multiplied_out(s.args[0], opens), 1
        budget.spend(_PER_TERM * int(exponent))
        return product(inner for _ in range(exponent // step)) * s.to(exponent % step)

    def changes(s: Symbol, exponent: Rational) -> bool:
        return exponent >= 2 if s.kind == "sin" else exponent >= 1 and bool(s.args) and opens(s)

    if not any(changes(*f) for monomial in x.terms for f in monomial):
        return x
    parts = x.split(changes)
    return total(product(factor(*f) for f in key) * rest for key, rest in parts.items())


ZERO, ONE = Sum(), number(1)
