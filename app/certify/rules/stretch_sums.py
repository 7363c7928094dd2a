"""The atoms in the principal stretches λ₁ ≥ λ₂ ≥ λ₃ of a 3×3 matrix.

The singular values x₁ ≥ x₂ ≥ x₃ of the minors of order 1 are the stretches, and those of order 2
are λ₁λ₂, λ₁λ₃ and λ₂λ₃. For α ≥ 1, Sₖ = x₁^α + … + xₖ^α is a norm atom, and xₖ^α = Sₖ − Sₖ₋₁.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from morrey.app.certify.rules import bounds, powers, sums
from morrey.app.certify.rules.powers import Factor
from morrey.app.certify.rules.sums import ONE, ZERO, Norm, Rational, Sign, Sum, Symbol
from morrey.app.errors import CertificateError

# For each order, the stretches whose products are x₁, x₂ and x₃.
_FACTORS: dict[int, list[tuple[int, ...]]] = {1: [(0,), (1,), (2,)], 2: [(0, 1), (0, 2), (1, 2)]}


class _Family(NamedTuple):
    """The terms xₖ^α that stand with the same other factors."""

    order: int
    alpha: Sum
    others: frozenset[Factor]


class Stretches:
    """`norm` takes a power, an order and a least value. `named` has I₁, I₂ and tr C²."""

    def __init__(
        self, J: Sum, size: Sign, norm: Callable[[Rational, int, int], Norm], named: Sequence[Sum]
    ) -> None:
        self.J, self.size, self.norm = J, size, norm
        self.volume = [s for key in bounds.absolute(J).terms for s, _ in key]  # none if J = 1
        self.named = {s.norm: s for name in named for key in name.terms for s, _ in key}
        self.largest = {k: sums.symbol("stretch", sign=size, norm=norm(1, k, 1)) for k in _FACTORS}
        # The two smaller ones are no atoms. Their argument only says that they depend on F.
        first = self.largest[1]
        smaller = (sums.symbol("stretch", first.to(1), sign=size, label=k) for k in (2, 3))
        self.symbols = [first, *smaller]

    def gathered(self, x: Sum) -> Sum:
        """An equal sum, with |J| for λ₁λ₂λ₃, and with Sₖ wherever x₁^α to xₖ^α all occur."""
        parts: list[Sum] = []
        families: dict[_Family, list[Sum]] = {}
        for monomial, c in x.coefficients.items():
            own, others = self._apart(powers.exponents(monomial))
            present = tuple(i for i, exponent in enumerate(own) if exponent)
            alpha, *unequal = {own[i] for i in present} or {ZERO}
            if unequal or not bounds.sign(alpha - ONE):
                parts.append(c * powers.product([*others, *zip(self.symbols, own, strict=True)]))
                continue
            order = len(present)
            constants = families.setdefault(_Family(order, alpha, others), [ZERO] * 3)
            constants[_FACTORS[order].index(present)] += c
        for family, constants in families.items():
            for k, c in enumerate(constants, 1):
                parts.append(c and c * self._member(family, k, all(constants[:k])))
        return sums.total(parts)

    def with_log_volume(self, x: Sum) -> Sum:
        """On J > 0, with log J − log λ₁ − log λ₂ for log λ₃, where all three occur."""
        if self.size != Sign.POSITIVE:
            return x
        logarithms = [bounds.call("log", s.to(1)) for s in self.symbols]
        constants = [x.coefficients.get(key, ZERO) for log in logarithms for key in log.terms]
        if not all(constants):
            return x
        return x + constants[-1] * (bounds.call("log", self.J) - sums.total(logarithms))

    def _apart(self, exponents: dict[Symbol, Sum]) -> tuple[list[Sum], frozenset[Factor]]:
        """The exponents of the stretches, of which the least is made 0, and the other factors."""
        area = exponents.pop(self.largest[2], ZERO)
        first, second, third = (exponents.pop(s, ZERO) for s in self.symbols)
        own = [first + area, second + area, third]
        common = next((e for e in own if all(bounds.sign(other - e) for other in own)), None)
        if common is None:
            raise CertificateError("the exponents of the stretches cannot be compared")
        for s in self.volume:
            exponents[s] = exponents.get(s, ZERO) + common
        return [e - common for e in own], frozenset((s, e) for s, e in exponents.items() if e)

    def _member(self, family: _Family, k: int, by_sums: bool) -> Sum:
        """xₖ^α, times the other factors."""
        if by_sums:
            return self._sum(family, k) - (self._sum(family, k - 1) if k > 1 else ZERO)
        own = [(self.symbols[i], family.alpha) for i in _FACTORS[family.order][k - 1]]
        return powers.product([*family.others, *own])

    def _sum(self, family: _Family, k: int) -> Sum:
        """Sₖ, times the other factors."""
        order, alpha, others = family
        if k == 1:
            return powers.product([*others, (self.largest[order], alpha)])
        if alpha.rational is None:  # the mean (Sₖ/k)^(1/α) is a norm, with the least value 1
            mean = sums.symbol("mean", alpha, sign=self.size, norm=self.norm(1, order, 1), label=k)
            return sums.number(k) * powers.product([*others, (mean, alpha)])
        norm = self.norm(alpha.rational, order, k)
        atom = self.named.get(norm) or sums.symbol("stretches", sign=self.size, norm=norm)
        return powers.product([*others, (atom, ONE)])
