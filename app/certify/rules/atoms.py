"""Atoms, found among the terms of a sum. Each step puts a sum in place of an equal one."""

import functools
import itertools
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from morrey.app.certify.rules import bounds, spans, sums
from morrey.app.certify.rules.stretch_sums import Stretches
from morrey.app.certify.rules.sums import ONE, ZERO, Monomial, Norm, Rational, Sign, Sum, Symbol
from morrey.forms.language import matrices


class Atoms:
    """For one shape, on all F, on det F > 0, or on det F = 1, which is oriented too."""

    def __init__(self, shape: tuple[int, int], oriented: bool, incompressible: bool) -> None:
        self.shape, self.rank, self.incompressible = shape, min(shape), incompressible
        self.size = Sign.POSITIVE if oriented else Sign.NONNEGATIVE  # the sign of a true norm
        names = matrices.entry_names(shape)
        self.entries = {name: sums.symbol("minors", degree=1, label=name).to(1) for name in names}
        self.F = np.fromiter(self.entries.values(), dtype=object).reshape(shape)
        self.minors = {order: self._minors(order) for order in range(1, self.rank + 1)}
        self.named: list[Sum] = []  # J, J², I₁, I₂ and tr C²
        self.J: Sum | None = None
        if shape[0] == shape[1]:
            sign = Sign.POSITIVE if oriented else Sign.UNKNOWN
            self.J = sums.symbol("J", *self.minors[self.rank], sign=sign, degree=self.rank).to(1)
            self.named += [self.J, self.J * self.J]
            self.J = self._at_unit_volume(self.J)
        for order in range(1, self.rank + (self.J is None)):
            squares = sums.total(minor * minor for minor in self.minors[order])
            self.named.append(self._square(squares, order, self.size, least=self.rank))
        if self.rank > 1:
            C = self.F.T @ self.F
            norm = self._norm(4, 1, self.rank)
            quartic = sums.symbol(
                "quartic", matrices.inner(C, C), sign=self.size, degree=4, norm=norm
            )
            self.named.append(quartic.to(1))
        self.stretches: Stretches | None = None
        if self.J is not None and self.rank == 3:
            self.stretches = Stretches(self.J, self.size, self._norm, self.named)
        self._named_symbols = {s for name in self.named for key in name.terms for s, _ in key}
        self.tidy = functools.cache(self._tidy)
        self._expand = functools.cache(_expand)
        self._atom = functools.cache(self._find_atom)
        self._name = functools.cache(self._find_name)
        self._spans = functools.cache(lambda order: spans.Minors(self.minors[order]))

    def _minors(self, order: int) -> list[Sum]:
        rows, columns = (itertools.combinations(range(size), order) for size in self.shape)
        return [matrices.det(self.F[np.ix_(i, j)]) for i, j in itertools.product(rows, columns)]

    def _norm(self, power: Rational, order: int, least: int) -> Norm:
        """Where J = 1, an atom is its own isochoric form."""
        volume = 0 if self.incompressible else Fraction(power * order, self.rank)
        return Norm(power, order, volume, least)

    def _at_unit_volume(self, x: Sum) -> Sum:
        return (
            sums.total(x.split(lambda s, _: s.kind == "J").values()) if self.incompressible else x
        )

    def _square(self, polynomial: Sum, order: int, sign: Sign, least: int) -> Sum:
        norm = self._norm(2, order, least)
        return sums.symbol("square", polynomial, sign=sign, degree=2 * order, norm=norm).to(1)

    def with_names(self, x: Sum) -> Sum:
        """With J, I₁, I₂, tr C² and the singular values in place of their entries."""
        return self._singular_value(self._merged(x, only_names=True))

    def _tidy(self, x: Sum) -> Sum:
        """With every atom that is found."""
        kinds = {s.kind for monomial in x.coefficients for s, _ in monomial}
        if self.stretches and kinds & {"stretch", "raised"}:
            x = self.stretches.gathered(x)
        if self.stretches and "log" in kinds:
            x = self.stretches.with_log_volume(x)
        return _with_ramps(self._stretch_sums(self._merged(x, only_names=False)))

    def is_short_polynomial(self, x: Sum, exponent: int) -> bool:
        """Whether x is a homogeneous polynomial, up to a factor, whose power may be in an atom."""
        groups = _groups(x)
        return len(groups) == 1 and all(0 < n * exponent <= 2 * self.rank for _, n in groups)

    def _merged(self, x: Sum, only_names: bool) -> Sum:
        parts = []
        for (outer, degree), polynomial in _groups(x).items():
            if 0 < degree <= 2 * self.rank:
                polynomial = self._merged_group(polynomial, degree, only_names)
            parts.append(sums.term(outer) * polynomial)
        return self._at_unit_volume(sums.total(parts))

    def _merged_group(self, polynomial: Sum, degree: int, only_names: bool) -> Sum:
        # Named terms stay apart if they can, for the rules that add up functions of one invariant.
        named = Sum(
            (monomial, c)
            for monomial, c in polynomial.terms.items()
            if all(s in self._named_symbols for s, _ in monomial if s.varies)
        )
        if named == polynomial and len(named.coefficients) == 1:
            return polynomial
        for kept in (named, ZERO):
            if rest := polynomial - kept:
                atom = self._name(rest, degree) if only_names else self._atom(rest, degree)
                if atom is not None and (only_names or not kept or not bounds.sign(-atom)):
                    return kept + atom
        return polynomial

    def _find_name(self, polynomial: Sum, degree: int) -> Sum | None:
        names = [name for name in self.named if _degree(next(iter(name.terms))) == degree]
        expanded = self._expand(polynomial) if names else polynomial
        for name in names:
            monomial, c = next(iter(self._expand(name).terms.items()))
            factor = expanded.coefficients.get(monomial, ZERO) * sums.number(1 / Fraction(c))
            if factor * self._expand(name) == expanded:
                return factor * name
        return None

    def _find_atom(self, polynomial: Sum, degree: int) -> Sum | None:
        if (name := self._name(polynomial, degree)) is not None:
            return name
        if len(polynomial.coefficients) == 1 and len(next(iter(polynomial.coefficients))) == 1:
            ((s, exponent),) = next(iter(polynomial.coefficients))
            if s.norm or exponent != 2:
                return polynomial  # it is a power of an atom already
        if degree not in self.minors and degree not in (2, 4):
            return None
        expanded = self._expand(polynomial)
        if not expanded:
            return ZERO
        if degree in self.minors and self._spans(degree).is_linear(expanded):
            return sums.symbol("minors", expanded, degree=degree).to(1)
        if degree % 2 or degree // 2 not in self.minors:
            return None
        scale = self._spans(degree // 2).semidefinite_scale(expanded)
        if scale is None:
            return None
        unit = expanded * sums.number(1 / Fraction(scale))
        return sums.number(scale) * self._square(unit, degree // 2, Sign.NONNEGATIVE, least=0)

    # In 2×2, with z and w the norms of the conformal and anticonformal parts of F,
    # λ_max = z + w and ±λ_min = z − w = J/λ_max. At F = 0 that quotient is read as 0. It is the
    # one negative power of a symbol that can vanish, and it only leaves a term with its J.

    @functools.cached_property
    def _parts(self) -> Sequence[Sum]:
        """2z and 2w."""
        (a, b), (c, d) = self.F
        squares = ((a + d) * (a + d) + (c - b) * (c - b), (a - d) * (a - d) + (c + b) * (c + b))
        return [bounds.power(self.tidy(square), Fraction(1, 2)) for square in squares]

    @functools.cached_property
    def _largest(self) -> Symbol:
        return sums.symbol("largest", sign=self.size, norm=self._norm(1, 1, 1))

    def _singular_value(self, x: Sum) -> Sum:
        if self.J is None or self.rank != 2 or len(x) != 2:
            return x
        z, w = self._parts
        factor = x.split(lambda s, exponent: s.to(exponent) == z).get(next(iter(z.terms)), ZERO)
        if x == factor * (z + w):
            return factor * sums.number(2) * self._largest.to(1)
        if x == factor * (z - w):
            return factor * sums.number(2) * self.J * self._largest.to(-1)
        return x

    def _stretch_sums(self, x: Sum) -> Sum:
        """λ_min^α as (Σ λ^α) − λ_max^α, where it stands beside λ_max^α."""
        if self.J is None or self.rank != 2:
            return x
        signed = self.J * self._largest.to(-1)
        for monomial, c in list(x.terms.items()):
            alpha = -dict(monomial).get(self._largest, 0)
            if alpha < 1:
                continue
            large = self._largest.to(alpha)
            both = sums.symbol("stretches", sign=self.size, norm=self._norm(alpha, 1, 2)).to(1)
            is_bare = alpha % 2 == 0 and all(s.kind != "max" for s, _ in monomial)
            small = bounds.power(signed if is_bare else bounds.absolute(signed), alpha)
            inverse = sums.term({s: -e for s, e in next(iter(small.terms))})
            factor = sums.term(monomial, c) * inverse
            partner = x.terms.get(next(iter((factor * large).terms)), 0)
            if partner * c > 0:
                x += factor * (both - large - small)
            elif partner and small == signed:
                x += factor * (large - self._parts[1] - small)
        return x


def _degree(monomial: Monomial) -> int:
    return sum(int(s.degree * exponent) for s, exponent in monomial)


def _is_polynomial(s: Symbol, exponent: Rational) -> bool:
    return not s.varies or (s.degree > 0 and sums.is_natural(exponent))


def _groups(x: Sum) -> dict[tuple[Monomial, int], Sum]:
    """Homogeneous polynomials, by the factor that they stand with and by their degree."""
    groups: dict[tuple[Monomial, int], list[tuple[Monomial, Rational]]] = {}
    for outer, polynomial in x.split(lambda s, e: not _is_polynomial(s, e)).items():
        for monomial, c in polynomial.terms.items():
            groups.setdefault((outer, _degree(monomial)), []).append((monomial, c))
    return {key: Sum(terms) for key, terms in groups.items()}


def _expand(polynomial: Sum) -> Sum:
    """In the entries of F. The second pass meets the squares of sines that the first one made."""
    for _ in range(2):
        polynomial = sums.multiplied_out(polynomial, lambda s: s.degree > 0 or s.kind == "bracket")
    return polynomial


def _with_ramps(x: Sum) -> Sum:
    """|e| as 2 max(±e, 0) ∓ e, where that leaves fewer terms."""
    for monomial, c in x.coefficients.items():
        for s, exponent in monomial if len(monomial) == 1 else ():
            if s.kind == "max" and exponent == 1 and s.args[0] == -s.args[1]:
                for e in s.args:
                    ramp = bounds.maximum(e, ZERO) * (ONE + ONE)
                    x = min(x, x + c * (ramp - e - s.to(1)), key=len)
    return x
