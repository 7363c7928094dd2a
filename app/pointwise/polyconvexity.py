"""Where a density fails to be polyconvex: the choice of ξ, and how long to try at each."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from morrey.app.pointwise import newton, segments
from morrey.app.pointwise.measures import Measure, Programme, Solution
from morrey.forms.density import Density, Values
from morrey.forms.features import sampling


class _Effort(NamedTuple):
    screened: int  # matrices that are considered as ξ
    rounds: int  # in all
    rounds_each: int  # at one ξ


_SMALL, _LARGE = _Effort(64, 100, 9), _Effort(16, 56, 24)  # for 2×2, and for the dearer shapes
SCREENING = 200  # offsets
OUTWARD = 7  # rounds that take the offsets to their full reach
WIDENING = 2  # rounds after the gap turns negative, to make room for short fractions


@dataclass(frozen=True)
class Search:
    density: Density
    values: Values
    radius: float

    def find(self, rng: np.random.Generator) -> Solution | None:
        """A solution with a negative gap."""
        effort = _SMALL if self.density.shape == (2, 2) else _LARGE
        left = effort.rounds
        for programme in self._sites(rng, effort.screened):
            rounds = itertools.islice(programme.rounds(rng), min(left, effort.rounds_each))
            for count, solution in enumerate(rounds, 1):
                left -= 1
                if solution.value < 0:
                    return self._widened(solution, rng)
                if count >= OUTWARD and solution.floor > -1e-7 * self._stiffness(solution):
                    break
            if not left:
                break
        return None

    def improved(self, solution: Solution, rng: np.random.Generator) -> Solution | None:
        """A better one at a ξ nearby, if its gap is negative."""
        best = None
        rounds = Programme(self.density, self.values, self._moved(solution.measure))
        for one in itertools.islice(rounds.rounds(rng, solution), OUTWARD):
            best = one if one.value < 0 else best
            if one.floor > 1.2 * one.value:
                break
        return best

    def _sites(self, rng: np.random.Generator, count: int) -> Iterator[Programme]:
        """0 and I, and then other matrices, with those that have least to spare first."""
        shape, eye = self.density.shape, np.eye(*self.density.shape)
        yield from self._programmes(np.array([0 * eye, eye]))
        soft = segments.Search(self.density, self.values, self.radius, rank_one=True)
        F = soft.matrices(soft.ranked(rng))
        F = rng.permutation(F[: len(F) // 3 + 1])[: count // 2]
        # An isotropic density shows all that it has on diagonal matrices.
        stretches = eye * np.exp(1.5 * rng.normal(size=(count // 2, *shape)))
        stretches /= np.maximum(sampling.norms(stretches) / self.radius, 1)[:, None, None]
        offsets = sampling.unit_matrices(rng, SCREENING, shape)
        offsets *= 0.1 ** rng.random((SCREENING, 1, 1))
        programmes = self._programmes(np.concatenate([F, stretches]))
        yield from sorted(programmes, key=lambda one: _room(one, offsets))

    def _programmes(self, sites: np.ndarray) -> list[Programme]:
        inside = np.isfinite(self.density(sites, self.values))
        return [Programme(self.density, self.values, xi) for xi in sites[inside]]

    def _stiffness(self, solution: Solution) -> float:
        """The size of f's second differences, in the measure of the programme's value."""
        return float(np.abs(solution.prices).max())

    def _widened(self, solution: Solution, rng: np.random.Generator) -> Solution:
        programme = Programme(self.density, self.values, solution.measure.xi)
        reach = 2 * float(sampling.norms(solution.measure.offsets).max())
        rounds = itertools.islice(programme.rounds(rng, solution, reach), WIDENING)
        return min([solution, *rounds], key=lambda one: one.value)

    def _moved(self, measure: Measure) -> np.ndarray:
        """A ξ at which the same offsets gain more. Their minors average to zero anywhere."""
        shape, weights = measure.xi.shape, measure.weights

        def gap(x: np.ndarray) -> np.ndarray:
            xi = x.reshape(*x.shape[:-1], 1, *shape)
            rises = self.density(xi + measure.offsets, self.values) - self.density(xi, self.values)
            return np.where(np.linalg.norm(x, axis=-1) <= self.radius, rises @ weights, np.inf)

        scale = 0.3 * sampling.lengths(measure.xi[None])
        x, _ = newton.step(gap, measure.xi.reshape(1, -1), scale, 1e-3)
        moved = replace(measure, xi=x.reshape(shape))
        gains = moved.gap(self.density, self.values) < measure.gap(self.density, self.values)
        return moved.xi if gains else measure.xi


def _room(programme: Programme, offsets: np.ndarray) -> float:
    """The value on a rough pool, relative to that of typical pairs ±G."""
    density, values, xi = programme.density, programme.values, programme.xi
    G = programme.unit * offsets
    solution = programme.solve(np.concatenate([G, -G]))
    bends = density(xi + G, values) + density(xi - G, values) - 2 * density(xi, values)
    bends = np.abs(bends / programme.columns(G)[0])
    bends = bends[np.isfinite(bends) & (bends > 0)]
    return solution.value / float(np.median(bends)) if solution and len(bends) else np.inf
