"""The identity  weight · D²f(X)[a⊗b, a⊗b] = zᵀQz,  as linear equations  T f = B Q."""

import functools
import itertools
from collections.abc import Sequence

import numpy as np
from scipy import sparse

from morrey.app.hunting.terms import Terms, columns, norm, numbered
from morrey.app.proving.squares import algebra
from morrey.app.proving.squares.algebra import ONE, Monomial, Polynomial


class Identity:
    """Q is block diagonal, and is kept as one vector: each block, flattened, after the last.

    `multiplier` names the factors of the weight: a for |a|², b for |b|², and F for 1 + |F|², or
    for |F|² in a homogeneous family.
    """

    def __init__(self, terms: Terms, multiplier: Sequence[str] = ()) -> None:
        self.terms, variables = terms, terms.variables
        self._a, self._b = list(variables.a), list(variables.b)
        factors = {"a": norm(self._a, 2), "b": norm(self._b, 2), "F": norm(terms.entries, 2)}
        if not terms.family.homogeneous:
            factors["F"] |= algebra.term(ONE)
        self.weight = _product(*(factors[name] for name in multiplier))
        self.bases = self._split(self._basis(multiplier))
        self.sizes = [len(basis) for basis in self.bases]
        products = [x + y for basis in self.bases for x in basis for y in basis]
        equations = numbered(list(dict.fromkeys(products)))
        self.feeds = np.array([equations[one] for one in products])  # for each entry of Q
        self.counts = np.bincount(self.feeds)
        self.B = sparse.csr_array((np.ones(len(products)), (self.feeds, range(len(products)))))
        used = terms.invariants.count_nonzero(axis=1)
        seconds = [
            self._second(one) if count else {}
            for one, count in zip(terms.monomials, used, strict=True)
        ]
        self.T = columns(seconds, equations)
        self.R = self._reference()  # a Gram matrix of the sum of the norms' powers, at least 2 I

    def blocks(self, Q: np.ndarray) -> list[np.ndarray]:
        parts = np.split(Q, np.cumsum(np.square(self.sizes))[:-1])
        return [part.reshape(size, size) for part, size in zip(parts, self.sizes, strict=True)]

    def least_eigenvalue(self, Q: np.ndarray) -> float:
        return float(min(np.linalg.eigvalsh(block)[0] for block in self.blocks(Q)))

    def matched(self, Q: np.ndarray, f: np.ndarray) -> np.ndarray:
        """The nearest Gram matrix for which the identity holds. Each entry feeds one equation."""
        return np.asarray(Q + ((self.T @ f - self.B @ Q) / self.counts)[self.feeds])

    def _basis(self, multiplier: Sequence[str]) -> list[Monomial]:
        family = self.terms.family
        in_a, in_b = 1 + multiplier.count("a"), 1 + multiplier.count("b")
        in_X = family.degree // 2 - 1 + multiplier.count("F")
        parts = itertools.product(
            algebra.monomials(self.terms.entries, in_X if family.homogeneous else 0, in_X),
            algebra.monomials(self._a, in_a, in_a),
            algebra.monomials(self._b, in_b, in_b),
        )
        return list(map(sum, parts))

    def _split(self, basis: list[Monomial]) -> list[list[Monomial]]:
        """By the changes of sign, of rows and columns, that leave the whole family unchanged."""
        terms, (rows, width) = self.terms, self.terms.family.shape
        flips = np.array(list(itertools.product((0, 1), repeat=rows + width)))
        of_entries = (flips[:, :rows, None] + flips[:, None, rows:]).reshape(len(flips), -1)
        used = terms.exponents(terms.monomials)[terms.invariants.count_nonzero(axis=1) > 0]
        kept = np.hstack([of_entries, flips])[~(of_entries @ used.T % 2).any(axis=1)]
        classes: dict[bytes, list[Monomial]] = {}
        for one in basis:
            powers = [algebra.exponent(one, x) for x in (*terms.entries, *self._a, *self._b)]
            classes.setdefault((kept @ powers % 2).tobytes(), []).append(one)
        return list(classes.values())

    def _second(self, monomial: Monomial) -> Polynomial:
        variables = self.terms.variables
        rates = variables.rates(variables.X, np.add.outer(variables.a, variables.b))
        second = algebra.derivation(algebra.derivation(algebra.term(monomial), rates), rates)
        return algebra.product(second, self.weight)

    def _reference(self) -> np.ndarray:
        """From D²|X|ᵖ[G, G] = p |X|ᵖ⁻² |G|² + p (p − 2) |X|ᵖ⁻⁴ (X : G)², where G = a⊗b."""
        entries, variables = self.terms.entries, self.terms.variables
        inner = (variables.X + np.add.outer(variables.a, variables.b)).ravel()
        R = np.zeros(len(self.feeds))
        places = {
            one: (block, k)
            for block, basis in zip(self.blocks(R), self.bases, strict=True)
            for k, one in enumerate(basis)
        }

        def add_square(factor: int, monomials: Sequence[Monomial]) -> None:
            own = [places[one][1] for one in monomials]
            places[monomials[0]][0][np.ix_(own, own)] += factor

        direction = _product(norm(self._a, 2), norm(self._b, 2))
        for p in self.terms.powers:
            for even, c in _product(self.weight, direction, norm(entries, p - 2)).items():
                add_square(p * int(c), [even // 2])
            for even, c in _product(self.weight, norm(entries, p - 4)).items() if p > 2 else ():
                add_square(p * (p - 2) * int(c), list(even // 2 + inner))
        return R


def _product(*factors: Polynomial) -> Polynomial:
    return functools.reduce(algebra.product, factors, algebra.term(ONE))
