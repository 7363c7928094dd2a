"""Arrays of rationals over one denominator.

`fmpq` spends most of its time on lowest terms. Over one denominator, sums and products are those
of whole numbers, which are five times as fast.
"""

from __future__ import annotations

import functools
import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from flint import fmpq

# A common denominator is short if it has at most so many bits, and so many more than its parts.
MAX_BITS, EXTRA_BITS = 256, 32


@dataclass(frozen=True, eq=False)
class Scaled:
    """`numerators / denominator`.

    Its sum or product with a `Scaled` or with one `fmpq` is a `Scaled`. With anything else, such as
    a ball, it is a plain array.
    """

    numerators: Any  # an array or one number. All are int, or all fmpq: each method suits both
    denominator: int  # positive

    @property
    def size(self) -> int:
        return np.size(self.numerators)

    def at(self, *index: Any) -> Scaled:
        return Scaled(self.numerators[index], self.denominator)

    @functools.cached_property
    def rationals(self) -> Any:
        return self.numerators * fmpq(1, self.denominator)

    def reciprocal(self) -> Scaled:
        """Of an array with no zero. Equal numbers, such as a grid's volumes, give just one."""
        first = self.numerators[0]
        divisors = first if (self.numerators == first).all() else self.numerators
        return of(fmpq(self.denominator) / divisors)

    def __neg__(self) -> Scaled:
        return Scaled(-self.numerators, self.denominator)

    def __add__(self, other: Any) -> Any:
        if not isinstance(other, Scaled | fmpq):
            return self.rationals + other
        other = of(other)
        common = math.lcm(self.denominator, other.denominator)
        return Scaled(self._over(common) + other._over(common), common)

    def __sub__(self, other: Scaled) -> Scaled:
        common = math.lcm(self.denominator, other.denominator)
        return Scaled(self._over(common) - other._over(common), common)

    def __mul__(self, other: Any) -> Any:
        if not isinstance(other, Scaled | fmpq):
            return self.rationals * other
        other = of(other)
        return Scaled(self.numerators * other.numerators, self.denominator * other.denominator)

    def __pow__(self, n: int) -> Scaled:
        assert n >= 0
        return Scaled(self.numerators**n, self.denominator**n)

    def _over(self, multiple: int) -> Any:
        factor = multiple // self.denominator
        return self.numerators if factor == 1 else self.numerators * factor


def fractions(numerators: np.ndarray, denominators: np.ndarray) -> Scaled:
    """From two arrays of int. Its numerators are whole, if the common denominator is short."""
    common = 1
    limit = min(MAX_BITS, EXTRA_BITS + max(denominators.flat).bit_length())
    for denominator in denominators.flat:
        if common % denominator:
            common = math.lcm(common, denominator)
            if common.bit_length() > limit:
                return Scaled(np.frompyfunc(fmpq, 2, 1)(numerators, denominators), 1)
    return Scaled(numerators * (common // denominators), common)


def of(numbers: Scaled | fmpq | np.ndarray) -> Scaled:
    if isinstance(numbers, Scaled):
        return numbers
    pairs = np.frompyfunc(lambda x: (int(x.p), int(x.q)), 1, 2)(numbers)
    return fractions(*(np.asarray(part, dtype=object) for part in pairs))


def plain(numbers: Any) -> Any:
    """A `Scaled` as `fmpq`, and anything else as it is."""
    return numbers.rationals if isinstance(numbers, Scaled) else numbers
