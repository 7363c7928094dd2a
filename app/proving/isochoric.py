"""Rational matrices and laminates on which det F = 1 holds exactly."""

from fractions import Fraction

import numpy as np
from flint import fmpq, fmpq_mat

from morrey.app.certify.triangulation import Triangulation
from morrey.app.config.experiment import Matrix
from morrey.forms.language import exact, matrices
from morrey.forms.numbers import decimal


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
    heights = mesh.points @ _inverse(mesh.edges)[:, 0]
    between = (heights > 0) & (heights < 1)
    if not between.any():
        return field
    rise = field[between][0] - field[heights == 0][0]
    steps = mesh.edges @ xi.T  # the images of the edges
    shares = [exact.rational(decimal(float(x))) for x in rise @ _inverse(steps)]
    shift = np.array(shares[1:], dtype=object) @ steps[1:]
    return np.where(between[:, None], shift, fmpq(0))


def _inverse(matrix: np.ndarray) -> np.ndarray:
    return np.array(fmpq_mat(matrix.tolist()).inv().tolist(), dtype=object)
