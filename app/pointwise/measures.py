"""Weights on matrices whose minors average to those of ξ, and on which the mean of f is low.

The minors of ξ + G average to those of ξ just if the minors of G average to zero. So on a pool
of offsets G, the best weights solve a linear programme. Its prices are an affine function of the
minors that lies below f on the pool, and the pool grows where f falls below that function.
"""

import functools
import itertools
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from morrey.app.pointwise import newton, simplex
from morrey.forms.density import Density, Values
from morrey.forms.features import sampling

NEAREST, FARTHEST = 1e-3, 1e6  # the sizes of offsets, in a programme's unit
SCOUTS, FRESH = 4, 6  # starts that stay at the pool's edge, and new ones in each round
SAMPLES, ADDED, KEPT = 800, 15, 30  # in a round; the last two are for each row


@dataclass(frozen=True)
class Measure:
    xi: np.ndarray
    offsets: np.ndarray
    weights: np.ndarray  # which sum to 1

    def gap(self, density: Density, values: Values) -> float:
        """At worst, in floating point."""
        return float(self.weights @ _rises(density, values, self.xi, self.offsets))


@dataclass(frozen=True)
class Solution:
    measure: Measure
    value: float  # of the programme
    prices: np.ndarray  # of `Programme.columns`
    pool: np.ndarray  # the offsets worth keeping, with those of the measure first
    floor: float = -np.inf  # an estimate, and no bound, of the value on all matrices within reach

    def gap(self, density: Density, values: Values) -> float:
        return self.measure.gap(density, values)


def _rises(density: Density, values: Values, xi: np.ndarray, G: np.ndarray) -> np.ndarray:
    """f(ξ + G) − f(ξ), with rounding error added, and +∞ outside the domain."""
    F = np.concatenate([[xi], xi + G])
    f, noise = density(F, values), np.broadcast_to(density.rounding_error(F, values), len(F))
    return newton.finite_or_worst(f[1:] - f[0] + 4 * (noise[1:] + noise[0]))


def minors(G: np.ndarray) -> list[np.ndarray]:
    """The minors of all orders, from the entries up, each for the whole array of matrices."""
    m, d = G.shape[-2:]
    entries = np.ascontiguousarray(np.moveaxis(G, (-2, -1), (0, 1)))
    found: dict[tuple[tuple[int, ...], tuple[int, ...]], np.ndarray] = {
        ((i,), (j,)): entries[i, j] for i, j in np.ndindex(m, d)
    }
    for order in range(2, min(m, d) + 1):
        choices = (itertools.combinations(range(size), order) for size in (m, d))
        for rows, columns in itertools.product(*choices):
            terms = [
                entries[rows[0], j] * found[rows[1:], columns[:k] + columns[k + 1 :]]
                for k, j in enumerate(columns)
            ]
            found[rows, columns] = np.asarray(sum(terms[::2]) - sum(terms[1::2]))
    return list(found.values())


@dataclass(frozen=True)
class Programme:
    """The least Jensen gap at ξ, which is Pf(ξ) − f(ξ).

    If `relative`, the gap is divided by the mean of |G/unit|². That has the same sign, but it
    stays visible in small offsets, and is positive where f is polyconvex with room to spare.
    """

    density: Density
    values: Values
    xi: np.ndarray
    relative: bool = True

    @functools.cached_property
    def unit(self) -> float:
        """The distance from ξ at which f changes character."""
        distances, weights = sampling.scales(self.density, self.values, self.xi)
        return float(np.exp(weights @ np.log(distances)))

    def columns(self, G: np.ndarray) -> np.ndarray:
        """Along the first axis: what must average to 1, and then what must average to 0."""
        G = G / self.unit
        size = np.square(G).sum(axis=(-2, -1)) if self.relative else np.ones(G.shape[:-2])
        return np.array([size, *minors(G)])

    def solve(self, pool: np.ndarray, warm: bool = False) -> Solution | None:
        """The best weights on these offsets. If `warm`, they begin with those of a solution."""
        costs = _rises(self.density, self.values, self.xi, pool)
        A = self.columns(pool)
        usable = (np.abs(costs) < 1e150) & (A[0] > 0)
        rows = len(A)
        basis = np.arange(rows) if warm and usable[:rows].all() else None
        pool, costs, A = pool[usable], costs[usable], A[:, usable]
        vertex = simplex.solve(A, np.eye(rows)[0], costs, basis) if len(pool) >= rows else None
        if vertex is None:
            return None
        basis, weights, prices = vertex
        slack = (costs - prices @ A) / A[0]
        slack[basis] = np.inf
        others = np.argsort(slack, kind="stable")[: min(KEPT * rows, len(pool) - rows)]
        measure = Measure(self.xi, pool[basis], weights / weights.sum())
        return Solution(measure, float(weights @ costs[basis]), prices, pool[[*basis, *others]])

    def rounds(
        self, rng: np.random.Generator, start: Solution | None = None, limit: float = np.inf
    ) -> Iterator[Solution]:
        """Ever better solutions. Offsets may be ten times as long in each round, up to `limit`.

        It ends only if the programme cannot be solved, so the caller counts the rounds.
        """
        shape, limit = self.density.shape, min(max(limit, self.unit), FARTHEST * self.unit)
        if start is None:
            reach = min(3 * self.unit, limit)
            pool = self._scattered(rng, reach)
            solution = self.solve(np.concatenate([pool, -pool]))
        else:
            reach, solution = limit, self.solve(start.pool, warm=True)
        scouts = sampling.unit_matrices(rng, SCOUTS, shape)
        while solution is not None:
            found, scouts = self._below(rng, solution, scouts, reach)
            slack = self._slack(solution, found)
            added = found[np.argsort(slack, kind="stable")[: ADDED * len(solution.prices)]]
            floor = solution.value + min(float(slack.min()), 0.0)
            pool = np.concatenate([solution.pool, added, -added])
            solution = self.solve(pool, warm=True) or self.solve(pool)
            if solution is not None:
                yield replace(solution, floor=floor)
            reach = min(10 * reach, limit)

    def _scattered(self, rng: np.random.Generator, reach: float) -> np.ndarray:
        count = SAMPLES // 4
        sizes = np.exp(rng.uniform(np.log(10 * NEAREST * self.unit), np.log(reach), count))
        return np.asarray(
            sizes[:, None, None] * sampling.unit_matrices(rng, count, self.density.shape)
        )

    def _slack(self, solution: Solution, G: np.ndarray) -> np.ndarray:
        """How far f lies above the prices, in the measure of the programme's value."""
        A = self.columns(G)
        rises = self.density(self.xi + G, self.values) - self._at_xi
        return newton.finite_or_worst((rises - np.tensordot(solution.prices, A, 1)) / A[0])

    @functools.cached_property
    def _at_xi(self) -> float:
        return float(self.density(self.xi, self.values))

    def _below(
        self, rng: np.random.Generator, solution: Solution, scouts: np.ndarray, reach: float
    ) -> tuple[np.ndarray, np.ndarray]:
        """Offsets at which f may lie below the prices, and where the scouts have got to.

        Far away, f may fall in a cone so narrow that a free descent would slide inwards first.
        """
        shape, support = self.density.shape, solution.measure.offsets
        shortest = NEAREST * self.unit
        samples = self._scattered(rng, reach)
        fresh = samples[np.argsort(self._slack(solution, samples), kind="stable")[:FRESH]]
        G = np.concatenate([scouts, fresh, support])
        least = np.where(np.arange(len(G)) < SCOUTS, reach, shortest)

        def placed(x: np.ndarray) -> np.ndarray:
            return _clipped(x.reshape(*x.shape[:-1], *shape), least, reach)

        found, G = [samples], _clipped(G, least, reach)
        for _ in range(2):
            x = G.reshape(len(G), -1)
            x, _ = newton.step(
                lambda y: self._slack(solution, placed(y)), x, sampling.norms(G), 1e-4
            )
            found.append(G := placed(x))
        # The best measure has few points, and the prices settle only once each is surrounded.
        first, second = rng.choice(np.concatenate([support, G[SCOUTS:]]), (2, SAMPLES))
        noise = sampling.unit_matrices(rng, SAMPLES, shape)
        mixed, shaken = 1e-3 ** rng.random((2, SAMPLES, 1, 1))
        sizes = (sampling.norms(one)[:, None, None] for one in (first, second))
        near = first + next(sizes) * (mixed * second / next(sizes) + shaken**2 * noise)
        return np.concatenate([*found, _clipped(near, shortest, reach)]), G[:SCOUTS]


def _clipped(G: np.ndarray, shortest: np.ndarray | float, longest: float) -> np.ndarray:
    sizes = sampling.norms(G)
    return np.asarray(G * (sizes.clip(shortest, longest) / sizes)[..., None, None])
