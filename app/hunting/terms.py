"""The monomials of a family, and the combinations of them that have its symmetries."""

import functools
import itertools
import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from flint import fmpz_mat
from scipy import sparse
from scipy.sparse import csgraph

from morrey.app.config.families import Family, Symmetry
from morrey.app.proving.squares import algebra
from morrey.app.proving.squares.algebra import Monomial, Polynomial, Variables


class Terms:
    """A density is a vector, with a coefficient for each of `monomials`."""

    def __init__(self, family: Family) -> None:
        self.family, self.variables = family, Variables(family.shape)
        self.entries: list[Monomial] = list(self.variables.X.flat)
        self.monomials = algebra.monomials(self.entries, family.lowest, family.degree)
        self.index = numbered(self.monomials)
        self.powers = list(range(family.lowest, family.degree + 1, 2))
        # A column for |F|^p, for each of those powers.
        self.norms = columns([norm(self.entries, power) for power in self.powers], self.index)

    def exponents(self, monomials: Sequence[Monomial]) -> np.ndarray:
        return np.array([[algebra.exponent(one, x) for x in self.entries] for one in monomials])

    @functools.cached_property
    def minors(self) -> np.ndarray:
        """A column for each minor that is in the family."""
        names = self.variables.rates(self.variables.G, self.variables.X)
        minors = [algebra.renamed(minor, names) for *_, minor in self.variables.minors]
        return np.asarray(columns([] if self.family.homogeneous else minors, self.index).toarray())

    @functools.cached_property
    def invariants(self) -> sparse.csr_array:
        """Columns of whole numbers, which span the densities that have the symmetries."""
        size = len(self.monomials)
        changes = [change for one in self.family.symmetry for change in self._changes(one)]
        if not changes:
            return sparse.eye_array(size, format="csr")
        stacked = sparse.vstack([columns(change, self.index) for change in changes])
        normal = (stacked.T @ stacked).tocsr()
        found = []
        for group in linked(normal):
            for vector in _kernel(normal[group][:, group].toarray()):
                found.append(np.bincount(group, vector, size))
        return sparse.csr_array(np.array(found).T)

    def _changes(self, symmetry: Symmetry) -> Iterator[list[Polynomial]]:
        """For each generator of a symmetry, how it changes each monomial."""
        X = self.variables.X
        if symmetry in ("isotropic", "objective"):
            for first, second in itertools.combinations(X.T if symmetry == "isotropic" else X, 2):
                forth, back = (self.variables.rates(*p) for p in ((first, second), (second, first)))
                yield [_turned(algebra.term(one), forth, back) for one in self.monomials]
            return
        for image in _rearrangements(symmetry, X.shape):
            signed = dict(zip(self.entries, image.ravel().tolist(), strict=True))
            yield [self._moved(one, signed) for one in self.monomials]

    def _moved(self, monomial: Monomial, signed: Mapping[Monomial, int]) -> Polynomial:
        factors = [(signed[x], power) for x, power in algebra.factors(monomial)]
        image = sum(power * self.entries[abs(place) - 1] for place, power in factors)
        sign = (-1) ** sum(power for place, power in factors if place < 0)
        return algebra.total([algebra.term(image, sign), algebra.term(monomial, -1)])


def _turned(
    p: Polynomial, forth: Mapping[Monomial, Monomial], back: Mapping[Monomial, Monomial]
) -> Polynomial:
    """The rate of change under a rotation of two rows, or of two columns."""
    parts = algebra.derivation(p, forth), algebra.scaled(algebra.derivation(p, back), -1)
    return algebra.total(parts)


def _rearrangements(symmetry: Symmetry, shape: tuple[int, ...]) -> Iterator[np.ndarray]:
    """Matrices of the places of F's entries, counted from 1, with signs."""
    rows, width = shape
    F = np.arange(1, rows * width + 1).reshape(shape)
    if symmetry == "even":
        yield -F
    elif symmetry == "signs":
        yield from (F * signs[:, None] for signs in 1 - 2 * np.eye(rows, dtype=int))
        yield from (F * signs for signs in 1 - 2 * np.eye(width, dtype=int))
    elif symmetry == "cyclic":
        yield np.roll(F, (1, 1), axis=(0, 1))
    elif symmetry == "permutations":
        yield from (F[list(order)] for order in itertools.permutations(range(rows)))
        yield from (F[:, list(order)] for order in itertools.permutations(range(width)))
    else:
        places = {f"F{i + 1}{j + 1}": place for (i, j), place in np.ndenumerate(F)}
        places |= {f"-{name}": -place for name, place in places.items()}
        yield np.array([[places[name] for name in row] for row in symmetry])


def _kernel(matrix: np.ndarray) -> Iterator[list[int]]:
    basis, count = fmpz_mat(matrix.astype(int).tolist()).nullspace()
    for vector in basis.transpose().tolist()[:count]:
        divisor = math.gcd(*map(int, vector))
        yield [int(entry) // divisor for entry in vector]


def norm(variables: Sequence[Monomial], power: int) -> Polynomial:
    """An even power of the Euclidean norm."""
    square = algebra.total(algebra.term(2 * variable) for variable in variables)
    return functools.reduce(algebra.product, [square] * (power // 2), algebra.term(algebra.ONE))


def numbered(monomials: Sequence[Monomial]) -> dict[Monomial, int]:
    return {monomial: number for number, monomial in enumerate(monomials)}


def columns(polynomials: Sequence[Polynomial], index: Mapping[Monomial, int]) -> sparse.csr_array:
    """Their coefficients, which must be whole numbers."""
    found = [(index[one], k, int(c)) for k, p in enumerate(polynomials) for one, c in p.items()]
    rows, places, values = np.array(found, dtype=int).reshape(-1, 3).T
    shape = len(index), len(polynomials)
    return sparse.csr_array((values.astype(float), (rows, places)), shape=shape)


def linked(matrix: sparse.csr_array) -> list[np.ndarray]:
    """The indices of each diagonal block into which a symmetric matrix falls."""
    count, labels = csgraph.connected_components(matrix, directed=False)
    return [np.flatnonzero(labels == label) for label in range(count)]
