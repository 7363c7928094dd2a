"""Sparse polynomials for the search.

The verifier has an algebra of its own, so that no single error can fool them both. Here a monomial
is an integer with one byte for each exponent, which makes a product of monomials their sum.
"""

import functools
import itertools
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence

import numpy as np
from flint import fmpq

type Monomial = int
type Polynomial = dict[Monomial, fmpq]

ONE: Monomial = 0
MAX_DEGREE = 100  # so that a product's exponents fit their bytes
MAX_MONOMIALS = 20_000


class TooLarge(Exception):
    """A problem is past the limits on its size."""


def term(monomial: Monomial, coefficient: fmpq | int = 1) -> Polynomial:
    return {monomial: fmpq(coefficient)}


def total(polynomials: Iterable[Polynomial]) -> Polynomial:
    result: Polynomial = {}
    for polynomial in polynomials:
        for monomial, coefficient in polynomial.items():
            known = result.get(monomial)
            result[monomial] = coefficient if known is None else known + coefficient
    return {monomial: coefficient for monomial, coefficient in result.items() if coefficient}


def scaled(polynomial: Polynomial, factor: fmpq | int = 1, by: Monomial = ONE) -> Polynomial:
    """The polynomial times a single term."""
    if not factor:
        return {}
    return {monomial + by: factor * coefficient for monomial, coefficient in polynomial.items()}


def product(left: Polynomial, right: Polynomial) -> Polynomial:
    return total(scaled(left, coefficient, monomial) for monomial, coefficient in right.items())


def exponent(monomial: Monomial, variable: Monomial) -> int:
    return (monomial >> (variable.bit_length() - 1)) & 255


def factors(monomial: Monomial) -> Iterator[tuple[Monomial, int]]:
    """Each of its variables, with its exponent."""
    while monomial:
        shift = (monomial.bit_length() - 1) & ~7
        power = monomial >> shift
        monomial -= power << shift
        yield 1 << shift, power


def degree(monomial: Monomial) -> int:
    return sum(power for _, power in factors(monomial))


def derivation(polynomial: Polynomial, rates: Mapping[Monomial, Monomial]) -> Polynomial:
    """Σ ∂p/∂v · rates[v], over the variables v that have a rate."""
    return total(
        {monomial - variable + rates[variable]: power * coefficient}
        for monomial, coefficient in polynomial.items()
        for variable, power in factors(monomial)
        if variable in rates
    )


def derivative(polynomial: Polynomial, variable: Monomial) -> Polynomial:
    return derivation(polynomial, {variable: ONE})


def renamed(polynomial: Polynomial, names: Mapping[Monomial, Monomial]) -> Polynomial:
    return {
        sum(power * names[variable] for variable, power in factors(monomial)): coefficient
        for monomial, coefficient in polynomial.items()
    }


def monomials(variables: Sequence[Monomial], lowest: int, highest: int) -> list[Monomial]:
    """All whose degree lies between the two."""
    if math.comb(len(variables) + max(highest, 0), len(variables)) > MAX_MONOMIALS:
        raise TooLarge
    return [
        sum(chosen)
        for size in range(max(lowest, 0), highest + 1)
        for chosen in itertools.combinations_with_replacement(variables, size)
    ]


class Variables:
    """A base point X, an increment G, its derivatives H, and a rank-one direction a⊗b."""

    def __init__(self, shape: tuple[int, int]) -> None:
        self.shape = rows, columns = shape
        self.names: dict[Monomial, str] = {}
        self.X, self.G = self._array("X", shape), self._array("G", shape)
        self.H = np.empty((rows, columns, columns), dtype=object)
        for i, j, k in np.ndindex(self.H.shape):
            self.H[i, j, k] = self._new("H", i, j, k) if j <= k else self.H[i, k, j]
        self.a, self.b = self._array("a", (rows,)), self._array("b", (columns,))
        # Its powers keep the monomials of several identities apart, in one polynomial.
        self.tag: Monomial = 1 << 8 * len(self.names)

    def _new(self, letter: str, *indices: int) -> Monomial:
        variable = 1 << 8 * len(self.names)
        self.names[variable] = letter + "".join(str(index + 1) for index in indices)
        return variable

    def _array(self, letter: str, shape: tuple[int, ...]) -> np.ndarray:
        variables = [self._new(letter, *index) for index in np.ndindex(shape)]
        return np.array(variables, dtype=object).reshape(shape)

    def rates(self, old: np.ndarray, new: np.ndarray) -> dict[Monomial, Monomial]:
        return dict(zip(old.flat, new.flat, strict=True))

    def holds_G(self, monomial: Monomial) -> int:
        """Its degree in G."""
        return sum(exponent(monomial, variable) for variable in self.G.flat)

    @functools.cached_property
    def minors(self) -> list[tuple[tuple[int, ...], tuple[int, ...], Polynomial]]:
        """The minors of G of order 2 and more, each after its rows and its columns."""
        return [
            (rows, columns, _determinant(self.G[np.ix_(rows, columns)]))
            for order in range(2, min(self.shape) + 1)
            for rows in itertools.combinations(range(self.shape[0]), order)
            for columns in itertools.combinations(range(self.shape[1]), order)
        ]

    def plain(self, polynomial: Polynomial) -> dict[str, str]:
        """As a certificate writes it."""
        return {self._spelt(monomial): str(value) for monomial, value in polynomial.items()}

    def _spelt(self, monomial: Monomial) -> str:
        powers = sorted(factors(monomial))
        words = (self.names[v] + (f"^{power}" if power > 1 else "") for v, power in powers)
        return "*".join(words) or "1"


def _determinant(matrix: np.ndarray) -> Polynomial:
    result = {}
    for order in itertools.permutations(range(len(matrix))):
        inversions = sum(first > second for first, second in itertools.combinations(order, 2))
        result[sum(matrix[i, j] for i, j in enumerate(order))] = fmpq((-1) ** inversions)
    return result
