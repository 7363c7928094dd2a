"""What a polynomial density says about the proofs to seek: their degrees, symmetry and scale."""

import functools
import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from flint import fmpq

from morrey.app.proving.squares import algebra
from morrey.app.proving.squares.algebra import Monomial, Polynomial, Variables


@dataclass(frozen=True, eq=False)
class Frame:
    variables: Variables
    f: Polynomial  # in X
    whole: bool = False  # whether its affine part matters too

    @functools.cached_property
    def curved(self) -> Polynomial:
        """f without its affine part, on which no kind of convexity depends."""
        return {
            monomial: c
            for monomial, c in self.f.items()
            if self.whole or algebra.degree(monomial) > 1
        }

    @functools.cached_property
    def degree(self) -> int:
        return max(map(algebra.degree, self.curved), default=2)

    @property
    def highest(self) -> int:
        """The highest degree of a polynomial that is squared."""
        return self.degree // 2

    @functools.cached_property
    def lowest(self) -> int:
        return 0 if self.whole else min(map(algebra.degree, self.curved), default=2) // 2

    def symmetry_class(self, monomial: Monomial) -> int:
        """How it changes sign under those flips of rows and columns that leave f as it is."""
        result = 0
        for variable, power in algebra.factors(monomial):
            if power % 2:
                result ^= self._classes.get(variable, 0)
        return result

    def blocks(self, basis: Iterable[Monomial]) -> list[list[Polynomial]]:
        """A basis by symmetry class, with each monomial scaled to a size near 1."""
        classes: dict[int, list[Polynomial]] = {}
        for monomial in dict.fromkeys(basis):
            scaled = algebra.term(monomial, 1 / self.size(monomial))
            classes.setdefault(self.symmetry_class(monomial), []).append(scaled)
        return list(classes.values())

    def size(self, monomial: Monomial) -> fmpq:
        return fmpq(2) ** sum(power * self._sizes[v] for v, power in algebra.factors(monomial))

    @property
    def column_sizes(self) -> list[fmpq]:
        return [self.size(variable) for variable in self.variables.b]

    @functools.cached_property
    def _axes(self) -> dict[Monomial, list[int]]:
        """For each variable, the row and the columns that it belongs to, numbered in one list."""
        variables, (rows, _) = self.variables, self.variables.shape
        axes = {variable: [i] for i, variable in enumerate(variables.a)}
        axes |= {variable: [rows + j] for j, variable in enumerate(variables.b)}
        for array in (variables.X, variables.G, variables.H):
            for (i, *columns), variable in np.ndenumerate(array):
                axes[variable] = [i, *(rows + j for j in columns)]
        return axes

    def _counts(self, monomial: Monomial) -> np.ndarray:
        """How often each row and each column occurs in it."""
        counts = np.zeros(sum(self.variables.shape), dtype=int)
        for variable, power in algebra.factors(monomial):
            np.add.at(counts, self._axes[variable], power)
        return counts

    @functools.cached_property
    def _classes(self) -> dict[Monomial, int]:
        """Each variable's flips as a vector over GF(2), modulo those of f's monomials."""
        span: list[int] = []

        def reduced(monomial: Monomial) -> int:
            flips = sum(1 << axis for axis in np.flatnonzero(self._counts(monomial) % 2).tolist())
            for vector in span:
                flips = min(flips, flips ^ vector)
            return flips

        for monomial in self.curved:
            if flips := reduced(monomial):
                span.append(flips)
        return {variable: reduced(variable) for variable in self._axes}

    @functools.cached_property
    def _sizes(self) -> dict[Monomial, int]:
        """Binary exponents for the rows and columns, at which f's even terms are most alike.

        Such a scaling changes none of the four properties, but it changes a proof's margin.
        """
        even = {
            monomial: value
            for monomial, value in self.curved.items()
            if all(power % 2 == 0 for _, power in algebra.factors(monomial))
        }
        exponents = [0] * sum(self.variables.shape)
        if even:
            counts = np.array([self._counts(monomial) for monomial in even], dtype=float)
            logs = np.array([math.log2(abs(int(c.p))) - math.log2(int(c.q)) for c in even.values()])
            fit = np.linalg.lstsq(counts - counts.mean(axis=0), logs.mean() - logs, rcond=1e-9)[0]
            exponents = np.trunc(fit).astype(int).tolist()  # a nearly balanced f is left alone
        return {v: sum(exponents[axis] for axis in axes) for v, axes in self._axes.items()}
