"""The Hessian of a density, also where its formula has a cusp and the density has none.

smin² + smax² is |F|², yet at F = I each term takes the root of zero. The chain rule fails there,
and loses its digits close by. So the Hessian is taken as the limit of those around the point.
"""

import numpy as np

from morrey.forms.backends import kernels
from morrey.forms.density import Density, Values
from morrey.forms.features import kinks, sampling

STEP = 3e-6  # relative; it balances a rounding error of 1/STEP against a bias of STEP²
DIRECTIONS = 4


def hessian(density: Density, F: np.ndarray, values: Values) -> np.ndarray:
    """D²f at an array of matrices, with the axes (..., i, j, k, l). On a true cone it is huge."""
    A = kernels.hessian(density, F, values)
    cusps = kinks.cusps(density.graph)
    if not cusps:
        return A
    points = F.reshape(-1, *density.shape)
    flat = A.reshape(-1, *density.shape * 2)  # a view, so writing to it changes A
    rays = sampling.unit_matrices(np.random.default_rng(0), DIRECTIONS, density.shape)
    steps = STEP * sampling.lengths(points)[:, None, None] * rays[:, None]
    probes = np.concatenate([[points], points + steps])
    heights = np.abs(density.evaluate(cusps, probes, values))
    here, around = heights[0], heights[1:].max(axis=0)
    close = (here < 0.1 * around).any(axis=-1)
    if close.any():
        flat[close] = _limit(density, values, points[close], steps[:, close], flat[close])
    return A


def _limit(
    density: Density, values: Values, F: np.ndarray, steps: np.ndarray, own: np.ndarray
) -> np.ndarray:
    both_ways = np.concatenate([steps, -steps])
    axes = (1, 2, 3, 4)
    near, far = (kernels.hessian(density, F + k * both_ways, values).mean(axis=0) for k in (1, 4))
    with np.errstate(invalid="ignore"):
        # As for |F|³ at 0, the formula's own value may be the limit. Then it is the more exact.
        approached = np.abs(near - own).max(axis=axes) < 0.9 * np.abs(far - own).max(axis=axes)
        limit = (4 * near - far) / 3
    keep = approached | ~np.isfinite(limit).all(axis=axes)
    return np.where(keep[:, None, None, None, None], own, limit)
