"""Rational matrices and laminates on which det F = 1 holds exactly."""

from collections.abc import Iterator
from fractions import Fraction

import numpy as np
from flint import fmpq

from morrey.app.certify.triangulation import Triangulation
from morrey.app.config.experiment import Matrix
from morrey.app.pointwise import volume
from morrey.app.proving.given import exact_matrix, rationals
from morrey.app.proving.weighing import Witness, inverse
from morrey.forms.density import Density, Values
from morrey.forms.features import sampling
from morrey.forms.language import exact, matrices
from morrey.forms.numbers import decimal

SAMPLES, TRIED = 4000, 5


def unimodular(xi: Matrix) -> Matrix:
    """Plain rationals, with the last column divided by the determinant, which is near 1.

    Balls cannot show that a determinant is 1, so the formulas of rounded entries are dropped.
    """
    entries = np.array([[Fraction(x) for x in row] for row in xi], dtype=object)
    entries[:, -1] /= matrices.det(entries) or 1
    return tuple(map(tuple, entries))


def layers(xi: np.ndarray, mesh: Triangulation, field: np.ndarray) -> np.ndarray:
    """A field of two layers across the first edge of its box, made to keep the volume.

    The nodes between the layers move by ξw, where w is a combination of the other edges.
    The verifier refuses whatever this makes of any other field.
    """
    if mesh.edges is None:
        return field
    heights = mesh.points.rationals @ inverse(mesh.edges)[:, 0]
    between = (heights > 0) & (heights < 1)
    if not between.any():
        return field
    rise = field[between][0] - field[heights == 0][0]
    steps = mesh.edges @ xi.T  # the images of the edges
    shares = [exact.rational(decimal(float(x))) for x in rise @ inverse(steps)]
    shift = np.array(shares[1:], dtype=object) @ steps[1:]
    return np.where(between[:, None], shift, fmpq(0))


def segments(
    density: Density, values: Values, radius: float, rng: np.random.Generator
) -> Iterator[Witness]:
    """Segments F(I ± N) along which f seems not to be convex. N is nilpotent, so det F stays 1."""
    d = density.shape[0]
    F = volume.allowed(density, sampling.scattered(rng, SAMPLES, (d, d), radius), radius)
    P = rng.integers(-2, 3, F.shape)
    U = np.triu(rng.integers(-4, 5, F.shape), 1)
    numerators = P @ U @ np.rint(volume.cofactors(P)).astype(int).swapaxes(1, 2)
    denominators = (1 + np.abs(numerators).max(axis=(1, 2))) * 2 ** rng.integers(0, 6, len(F))
    G = F @ numerators / denominators[:, None, None]
    with np.errstate(all="ignore"):
        behind, middle, ahead = density(np.array([F - G, F, F + G]), values)
        gaps = (behind + ahead - 2 * middle) / (np.abs(behind) + np.abs(ahead))
    for k in np.argsort(gaps)[: min(TRIED, np.sum(gaps < -1e-9))]:
        centre = rationals(unimodular(exact_matrix(F[k].round(6))))
        step = centre @ numerators[k].astype(object) / int(denominators[k])
        yield Witness(np.full(2, fmpq(1, 2)), np.array([centre - step, centre + step]))
