"""From segments and measures in floating point to rational weights, the shortest first."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from flint import fmpq, fmpq_mat

from morrey.app.certify.violation import Claim
from morrey.app.pointwise import measures, segments
from morrey.app.pointwise.measures import Programme, Solution
from morrey.app.pointwise.segments import Segment
from morrey.forms.density import Density, Values
from morrey.forms.features import sampling

BITS = (1, 2, 3, 4, 6, 8, 11, 15, 20, 26, 34, 44)  # that the largest entry of a matrix keeps
HALVINGS = (0, 1, 2, 4, 8, 14, 24, 60)  # of an infinitesimal segment, from the size of its centre


class Witness(NamedTuple):
    weights: np.ndarray  # of fmpq
    matrices: np.ndarray  # of fmpq, along the first axis


def of_segment(segment: Segment) -> Iterator[Witness]:
    size = float(sampling.lengths(segment.centre))
    halves = np.full(2, fmpq(1, 2))
    for bits in BITS:
        centre = _dyadic(_rounded(segment.centre, bits))
        factors = tuple(_dyadic(_rounded(v / np.abs(v).max(), bits)) for v in segment.factors)
        if segment.reach is None:
            steps = [fmpq(2) ** (math.floor(math.log2(size)) - k) for k in HALVINGS]
        else:
            reach = segment.reach * np.abs(segment.direction).max()
            steps = list(_dyadic(_rounded(np.array([reach]), bits)))
        for step in steps:
            G = segments.product(factors) * step
            yield Witness(halves, np.array([centre - G, centre + G]))


def of_solution(density: Density, values: Values, solution: Solution) -> Iterator[Witness]:
    """Rounding upsets the means, so the programme is solved again on the rounded pool."""
    rng, (xi, support) = np.random.default_rng(0), (solution.measure.xi, solution.measure.offsets)
    around = np.repeat(support, 8, axis=0)
    shakes = sampling.norms(around)[:, None, None] * rng.uniform(-1, 1, around.shape)
    for bits in BITS:
        pool = np.concatenate([solution.pool, around + shakes / 2**bits])
        pool = np.array([_rounded(G, bits) for G in pool])
        pool = np.unique(np.concatenate([pool, -pool]), axis=0)
        found = Programme(density, values, _rounded(xi, bits)).solve(pool)
        if found and found.value < 0 and (witness := _balanced(found.measure)):
            yield witness


def _balanced(measure: measures.Measure) -> Witness | None:
    """The only weights on a basis that have the right means, unless one is negative."""
    G = _dyadic(measure.offsets)
    rows = [[1] * len(G), *map(list, measures.minors(G))]
    try:
        solved = fmpq_mat(rows).solve(fmpq_mat([[1]] + [[0]] * (len(G) - 1)))
    except ZeroDivisionError:
        return None
    weights = np.array(solved.entries(), dtype=object)
    if (weights < 0).any():
        return None
    return Witness(weights[weights > 0], _dyadic(measure.xi) + G[weights > 0])


def of_laminate(claim: Claim) -> Iterator[Witness]:
    """The two gradients of a field that has two layers across the first edge of its box.

    Rounding may have left the nodes between the layers with values that differ in the last digit.
    """
    if claim.mesh.edges is None:
        return
    normal = inverse(claim.mesh.edges)[:, 0]
    heights, field = claim.mesh.points.rationals @ normal, claim.field.rationals
    layers = {
        (height, tuple(value - base)): None
        for base in field[heights == 0]
        for height, value in zip(heights, field, strict=True)
        if 0 < height < 1
    }
    for share, rise in layers:
        G = np.outer(np.array(rise, dtype=object), normal)
        weights = np.array([share, 1 - share], dtype=object)
        yield Witness(weights, claim.xi + np.array([G / share, -G / (1 - share)]))


def inverse(matrix: np.ndarray) -> np.ndarray:
    """Of an array of `fmpq`."""
    return np.array(fmpq_mat(matrix.tolist()).inv().tolist(), dtype=object)


def _rounded(x: np.ndarray, bits: int) -> np.ndarray:
    """To whole multiples of one power of two."""
    _, exponent = np.frexp(np.abs(x).max())
    return np.asarray(np.ldexp(np.rint(np.ldexp(x, bits - exponent)), exponent - bits))


def _dyadic(x: np.ndarray) -> np.ndarray:
    """Each double's exact binary value, which after `_rounded` is shorter than its decimal."""
    return np.asarray(np.frompyfunc(lambda one: fmpq(*float(one).as_integer_ratio()), 1, 1)(x))
