"""Newton's method from many starts at once. It needs only values, so nothing is compiled."""

import functools
from collections.abc import Callable

import numpy as np

# From points with the axes (…, start, coordinate) to values. One that is not finite is avoided.
type Objective = Callable[[np.ndarray], np.ndarray]

_REACHES = np.geomspace(1e-4, 1e6, 11)  # of the damped steps, relative to a start's scale


@functools.cache
def _stencil(n: int) -> np.ndarray:
    axes, (i, j) = np.eye(n), np.triu_indices(n, 1)
    ahead = np.vstack([axes, axes[i] + axes[j]])
    return np.vstack([np.zeros(n), ahead, -ahead])


def derivatives(
    objective: Objective, x: np.ndarray, h: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The gradient and the Hessian at each point, by central differences with its step h."""
    n = x.shape[-1]
    values = objective(x + h[:, None] * _stencil(n)[:, None])
    ahead, behind = np.split(values[1:] - values[0], 2)
    bends, (i, j) = ((ahead + behind) / h**2).T, np.triu_indices(n, 1)
    hessian = bends[:, :n, None] * np.eye(n)
    hessian[:, i, j] = hessian[:, j, i] = (bends[:, n:] - bends[:, i] - bends[:, j]) / 2
    return ((ahead - behind)[:n] / (2 * h)).T, hessian


def step(
    objective: Objective, x: np.ndarray, scale: np.ndarray, fineness: float
) -> tuple[np.ndarray, np.ndarray]:
    """Points that are no worse and at most `scale` away, and their values.

    Many dampings are tried at once, which also gets along kinks and the edge of a domain.
    """
    gradient, hessian = map(finite_or_zero, derivatives(objective, x, fineness * scale))
    curvatures, axes = np.linalg.eigh(hessian)
    damping = np.linalg.norm(gradient, axis=1) / np.outer(_REACHES, scale)
    along = np.einsum("kij,ki->kj", axes, gradient) / (np.abs(curvatures) + damping[..., None])
    moves = -np.einsum("kij,tkj->tki", axes, finite_or_zero(along))
    moves /= np.maximum(np.linalg.norm(moves, axis=-1) / scale, 1)[..., None]
    off_saddle = np.multiply.outer([0, 0.3, -0.3], scale[:, None] * axes[:, :, 0])
    trials = x + np.concatenate([off_saddle, moves])
    values = finite_or_worst(objective(trials))
    best = values.argmin(axis=0), np.arange(len(x))
    return trials[best], values[best]


def finite_or_zero(x: np.ndarray) -> np.ndarray:
    """Numbers whose squares would overflow count as not finite."""
    return np.where(np.abs(x) < 1e150, x, 0.0)


def finite_or_worst(x: np.ndarray) -> np.ndarray:
    return np.where(np.isfinite(x), x, np.inf)
