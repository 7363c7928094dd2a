"""How near a density and a field are to a violation. Both scores are negative only at one.

Each is a function of the moment matrix Y = mean w wᵀ, where w holds the monomials of ∇φ up to half
of the degree. docs/hunt.md defines them.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy.linalg
from scipy import sparse

from morrey.app.hunting.terms import Terms, numbered
from morrey.app.proving.squares import algebra, interior

MIXING = 1e-4  # of a Gaussian's moments, which keeps Y definite
RIDGES = 10.0 ** np.arange(-15, 0)  # as shares of the metric's diagonal


class Reading(NamedTuple):
    score: float
    slope: np.ndarray  # its derivative in Y
    objective: np.ndarray  # moments y such that a density with a lower f · y has a lower score
    unit: float = 1.0  # the gap that makes a score of 1


type Score = Callable[[np.ndarray, np.ndarray], Reading]  # of f and Y


class Sample(NamedTuple):
    Y: np.ndarray
    pull_back: Callable[[np.ndarray], np.ndarray]  # a derivative in Y, to one in the matrices


class Moments:
    def __init__(self, terms: Terms) -> None:
        self.terms, half = terms, terms.family.degree // 2
        monomials = algebra.monomials(terms.entries, 0, half)
        index, exponents = numbered(monomials), terms.exponents(monomials)
        last = [int(np.flatnonzero(powers)[-1]) for powers in exponents[1:]]
        pairs = zip(monomials[1:], last, strict=True)
        self._recipe = [(index[one - terms.entries[x]], x) for one, x in pairs]
        self._lower = int(np.count_nonzero(exponents.sum(axis=1) < half))
        self._first = self._lower if terms.family.homogeneous else 0
        w = monomials[self._first :]
        self._derivatives = np.zeros((len(terms.entries), self._lower, len(w)))
        for k, one in enumerate(w):
            for x, power in algebra.factors(one):
                self._derivatives[terms.entries.index(x), index[one - x], k] = power
        products = [x + y for x in w for y in w]
        places = [(terms.index[one], k) for k, one in enumerate(products) if one in terms.index]
        shape = len(terms.index), len(products)
        self._E = sparse.csr_array((np.ones(len(places)), np.transpose(places)), shape=shape)
        self._counts = self._E.sum(axis=1)
        self._M = interior.Constraints([self._E])  # its adjoint is the change of Y with the moments
        gaussian = [math.prod(map(_gaussian_moment, p)) for p in terms.exponents(products)]
        self._gaussian = np.reshape(gaussian, (len(w), len(w)))

    def sample(self, F: np.ndarray) -> Sample:
        """Of matrices with equal weights, given as (entries, matrices)."""
        count = F.shape[1]
        monomials = np.ones((len(self._recipe) + 1, count))
        for k, (parent, x) in enumerate(self._recipe, 1):
            np.multiply(monomials[parent], F[x], out=monomials[k])
        w = monomials[self._first :]

        def pull_back(slope: np.ndarray) -> np.ndarray:
            factors = self._derivatives.reshape(-1, len(w)) @ slope * (2 / count)
            parts = (factors @ w).reshape(len(F), self._lower, count)
            return np.asarray(np.einsum("xln,ln->xn", parts, monomials[: self._lower]))

        return Sample(w @ w.T / count, pull_back)

    def of(self, Y: np.ndarray) -> np.ndarray:
        """The mean of each monomial."""
        return np.asarray(self._E @ Y.ravel() / self._counts)

    def plain(self, f: np.ndarray, Y: np.ndarray) -> Reading:
        """The gap itself."""
        y = self.of(Y)
        return Reading(float(f @ y), self._M.adjoint(f / self._counts)[0], y)

    def relative(self, f: np.ndarray, Y: np.ndarray) -> Reading:
        """The gap, over the most that f can change as the moments change by their own size."""
        Y = (1 - MIXING) * Y + MIXING * self._gaussian
        gap, inverse = self.plain(f, Y), np.linalg.inv(Y)
        inverse = (inverse + inverse.T) / 2  # the metric would magnify its rounding error
        factor = _factor(self._M.schur([inverse], [inverse]))
        minors = self.terms.minors
        solved = scipy.linalg.cho_solve(factor, np.column_stack([f, minors]), check_finite=False)
        v, pulls = solved[:, 0], solved[:, 1:]
        v = v - pulls @ np.linalg.solve(minors.T @ pulls, minors.T @ v)
        size = np.sqrt(f @ v)
        score, change = gap.score / size, inverse @ self._M.adjoint(v / size)[0]
        slope = (1 - MIXING) * (gap.slope / size - score * change @ change @ inverse)
        # Dinkelbach's step for a ratio.
        return Reading(float(score), slope, gap.objective - max(score, 0) * v / size, size)


def _factor(metric: np.ndarray) -> tuple[np.ndarray, bool]:
    """Cholesky's. For a sharp field the metric can be singular to rounding error.

    A ridge then changes the size of the score, but never its sign.
    """
    for ridge in RIDGES:
        factor, failure = scipy.linalg.lapack.dpotrf(metric.T, lower=True, clean=False)
        if not failure:
            break
        metric[np.diag_indices_from(metric)] *= 1 + ridge
    return factor, True


def _gaussian_moment(power: int) -> int:
    return 0 if power % 2 else math.prod(range(1, power, 2))
