"""Where every solution is singular, its kernel is guessed in fractions and taken out of the basis.

A wrong guess can only lose the proof.
"""

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction

import numpy as np
import scipy.linalg
from flint import fmpq

from morrey.app.proving.squares import algebra
from morrey.app.proving.squares.algebra import Polynomial
from morrey.forms.language import exact

LARGEST_ZERO = 1e-5  # of the eigenvalues, which are at most of the order of 1
TOLERANCES = (3e-5, 1e-3, 1e-6)  # of a kernel's entries, in the order in which they are tried


def guesses(
    bases: Sequence[Sequence[Polynomial]], blocks: Sequence[np.ndarray]
) -> Iterator[list[list[Polynomial]]]:
    """Smaller bases, for each different reading of the kernels."""
    spectra = [np.linalg.eigh(block) for block in blocks]
    sizes = np.sort(np.maximum(np.concatenate([values for values, _ in spectra]), 1e-11))
    ratios = np.where(sizes < LARGEST_ZERO, np.append(sizes[1:], 1) / sizes, 0)
    if ratios.max() < 10:
        return
    cut = sizes[ratios.argmax()] * math.sqrt(ratios.max())
    kernels = [vectors[:, values < cut] for values, vectors in spectra]
    tried = []
    for tolerance in TOLERANCES:
        guess = [_complement(*pair, tolerance) for pair in zip(bases, kernels, strict=True)]
        if guess not in tried:
            tried.append(guess)
            yield guess


def _complement(
    basis: Sequence[Polynomial], kernel: np.ndarray, tolerance: float
) -> list[Polynomial]:
    """The combinations of the basis that are orthogonal to the kernel's columns."""
    rank = kernel.shape[1]
    if rank == 0:
        return list(basis)
    order = scipy.linalg.qr(kernel.T, mode="r", pivoting=True)[1]
    pivots, others = order[:rank], np.sort(order[rank:])
    echelon = np.linalg.solve(kernel[pivots].T, kernel[others].T)
    return [
        algebra.total(
            [basis[other]]
            + [
                algebra.scaled(basis[pivot], -_simple(entry, tolerance))
                for pivot, entry in zip(pivots, column, strict=True)
            ]
        )
        for other, column in zip(others, echelon.T, strict=True)
    ]


def _simple(value: float, tolerance: float) -> fmpq:
    """A fraction within the tolerance, with about the least denominator."""
    limit = 1
    while abs((fraction := Fraction(value).limit_denominator(limit)) - value) > tolerance:
        limit *= 2
    return exact.rational(fraction)
