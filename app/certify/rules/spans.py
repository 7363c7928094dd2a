"""Whether a polynomial is linear in the minors of one order, or a semidefinite form in them."""

import functools
import itertools
from collections.abc import Sequence
from fractions import Fraction

from morrey.app.certify.rules import bounds, sums
from morrey.app.certify.rules.sums import ZERO, Monomial, Rational, Sign, Sum


class _Span:
    """Gaussian elimination. A row is a polynomial minus a tag that stands for it, so it is 0."""

    def __init__(self, polynomials: Sequence[Sum]) -> None:
        self.tags = [sums.symbol("tag", degree=1, label=k).to(1) for k in range(len(polynomials))]
        self.rows: dict[Monomial, Sum] = {}
        for polynomial, tag in zip(polynomials, self.tags, strict=True):
            row = self._reduced(polynomial - tag)
            if (pivot := next(filter(_is_untagged, row.terms), None)) is not None:
                self.rows[pivot] = row * sums.number(1 / Fraction(row.terms[pivot]))

    def _reduced(self, x: Sum) -> Sum:
        for pivot, row in self.rows.items():
            if pivot in x.coefficients:
                x -= x.coefficients[pivot] * row
        return x

    def solve(self, x: Sum) -> list[Sum] | None:
        """The constants with which the polynomials add up to x."""
        reduced = self._reduced(x).coefficients
        if any(map(_is_untagged, reduced)):
            return None
        return [reduced.get(next(iter(tag.terms)), ZERO) for tag in self.tags]


def _is_untagged(monomial: Monomial) -> bool:
    return all(s.kind != "tag" for s, _ in monomial)


class Minors:
    def __init__(self, minors: Sequence[Sum]) -> None:
        self.minors = minors
        self.pairs = list(itertools.combinations_with_replacement(range(len(minors)), 2))
        self._linear = _Span(minors)

    @functools.cached_property
    def _quadratic(self) -> _Span:
        return _Span([self.minors[i] * self.minors[j] for i, j in self.pairs])

    def is_linear(self, x: Sum) -> bool:
        return self._linear.solve(x) is not None

    def semidefinite_scale(self, x: Sum) -> Rational | None:
        """A c for which x/c is a positive semidefinite form. Rational multiples give one x/c."""
        constants = self._quadratic.solve(x)
        if constants is None:
            return None
        Q = [[ZERO] * len(self.minors) for _ in self.minors]
        for (i, j), c in zip(self.pairs, constants, strict=True):
            Q[i][j] = Q[j][i] = c if i == j or not c else c * sums.number(Fraction(1, 2))
        first = next((row[i] for i, row in enumerate(Q) if row[i]), None)
        if first is None:
            return None
        size = _size(first)
        if bounds.sign(first):
            return size if _is_semidefinite(Q) else None
        return -size if _is_semidefinite([[-entry for entry in row] for row in Q]) else None


def _size(constant: Sum) -> Fraction:
    return max(abs(Fraction(c)) for c in constant.terms.values())


def _is_semidefinite(Q: list[list[Sum]]) -> bool:
    """By Schur complements. With no division a zero stays exact, even among irrational entries,
    and each row is only a positive multiple of the complement's."""
    while Q:
        (pivot, *first), *others = Q
        if (pivot or any(first)) and bounds.sign(pivot) != Sign.POSITIVE:
            return False
        Q = [_eliminated(pivot, first, row) if pivot and row[0] else row[1:] for row in others]
    return True


def _eliminated(pivot: Sum, first: Sequence[Sum], row: Sequence[Sum]) -> list[Sum]:
    scale = sums.number(1 / _size(pivot))  # keeps numbers short
    entries = (
        pivot * b - row[0] * a if a or b else ZERO for a, b in zip(first, row[1:], strict=True)
    )
    return [x and sums.multiplied_out(scale * x, lambda s: s.kind == "bracket") for x in entries]
