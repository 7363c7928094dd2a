"""The rules. Here "convex" means convex in the minors of F up to some order, on the domain."""

import functools
from fractions import Fraction

from morrey.app.certify.rules import bounds, invariant, sums
from morrey.app.certify.rules.atoms import Atoms
from morrey.app.certify.rules.sums import Monomial, Rational, Sign, Sum, Symbol

_HALF = Fraction(1, 2)


class Rules:
    """An order of 1 gives convexity, and the highest order gives polyconvexity."""

    def __init__(self, atoms: Atoms, order: int) -> None:
        self.atoms, self.order = atoms, order
        self.is_convex = functools.cache(self._sum)

    def _sum(self, x: Sum) -> bool:
        """Each term is convex by itself, or together with all the terms of its invariant."""
        terms = self.atoms.tidy(x).coefficients
        invariants = {monomial: invariant.of(monomial) for monomial in terms}
        failed = (invariants[key] for key, c in terms.items() if key and not self._term(key, c))
        for t in dict.fromkeys(failed):
            phi = sums.total(sums.term(key) * c for key, c in terms.items() if invariants[key] == t)
            if not self._one_invariant(phi, t):
                return False
        return True

    def _one_invariant(self, phi: Sum, t: invariant.Invariant | None) -> bool:
        if t is None:
            return False
        order = t.atom.norm.order if t.atom.norm and not t.q else self.atoms.rank
        return order <= self.order and invariant.is_convex(phi, t)

    def _term(self, monomial: Monomial, c: Sum) -> bool:
        if len(monomial) == 1:
            ((s, r),) = monomial
            if s.kind in ("minors", "J") and r == 1:
                return s.degree <= self.order
            if bounds.sign(c) and self._convex_power(s, r):
                return True
            if bounds.sign(-c) and self._concave_power(s, r):
                return True
        if bounds.sign(c) and self._exponential(monomial):
            return True
        return self._one_invariant(sums.term(monomial) * c, invariant.of(monomial))

    def _convex_power(self, s: Symbol, r: Rational) -> bool:
        e = _inside(s)
        if r == 1:
            return self._convex_symbol(s)
        if r < 0:
            return s.sign == Sign.POSITIVE and self.is_convex(-e)
        if r > 1 and (s.sign or invariant.is_nonnegative_bracket(s)) and self.is_convex(e):
            return True
        if r % 2 == 0 and not s.sign and self.is_convex(bounds.absolute(e)):
            return True
        return r >= _HALF and s.kind == "bracket" and self._has_convex_root(e)

    def _concave_power(self, s: Symbol, r: Rational) -> bool:
        if r == 1:
            return s.kind in ("bracket", "log") and self.is_convex(-s.args[0])
        return 0 < r < 1 and self.is_convex(-_inside(s))

    def _convex_symbol(self, s: Symbol) -> bool:
        match s.kind:
            case "bracket" | "max":
                return all(map(self.is_convex, s.args))
            case "cosh":
                return self.is_convex(bounds.absolute(s.args[0]))
            case "sinh":
                return bool(bounds.sign(s.args[0])) and self.is_convex(s.args[0])
            case "raised":  # e^r, for e ≥ 0 and a constant r ≥ 1
                return self.is_convex(s.args[0])
        return False

    def _has_convex_root(self, x: Sum) -> bool:
        """Whether √x is the Euclidean length of a vector of convex functions that are ≥ 0."""
        return len(x) > 1 and all(
            bounds.sign(c)
            and bounds.sign(sums.term(key))
            and self.is_convex(bounds.power(sums.term(key), _HALF))
            for key, c in x.coefficients.items()
        )

    def _exponential(self, monomial: Monomial) -> bool:
        """Whether it is a product of exponentials and a power of J > 0, with a convex logarithm."""
        if all(s.kind != "exp" for s, _ in monomial):
            return False
        if not all(s.kind == "exp" or (s.kind == "J" and s.sign) for s, _ in monomial):
            return False
        return self.is_convex(
            sums.total(
                sums.number(r) * (s.args[0] if s.kind == "exp" else bounds.call("log", s.to(1)))
                for s, r in monomial
            )
        )


def _inside(s: Symbol) -> Sum:
    return s.args[0] if s.kind == "bracket" else s.to(1)
