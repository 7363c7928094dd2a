"""The least of the Legendre–Hadamard form at many states at once, for laws with no closed form."""

import itertools

import numpy as np

from morrey.app.pointwise import legendre

NOISE = 1e-13  # relative to the largest entry of the Hessian
STARTS, ROUNDS = 3, 9  # the normals that are polished, and the Newton steps for each


def least(A: np.ndarray, F: np.ndarray, incompressible: bool) -> np.ndarray:
    """Over unit a and b, relative to the size of A. It is NaN where A is not finite."""
    size = np.abs(A).max(axis=(-4, -3, -2, -1))
    usable = np.isfinite(size) & (size > 0)
    found = np.full(size.shape, np.nan)
    if usable.any():
        inverses = np.linalg.inv(F[usable]) if incompressible else None
        found[usable] = _search(A[usable] / size[usable][:, None, None, None, None], inverses)
    return found


def _search(A: np.ndarray, inverses: np.ndarray | None) -> np.ndarray:
    """From the best of a spread of normals, by Newton's method in a trust region."""
    count, d = A.shape[:2]
    by_pairs = A.transpose(0, 2, 4, 1, 3).reshape(count, d * d, d * d)

    def values(b: np.ndarray) -> np.ndarray:
        found = _by_normal(by_pairs, inverses, b.reshape(count, -1, d))
        return found.reshape(b.shape[:-1])

    spread = legendre.spread_normals(d)
    coarse = values(np.broadcast_to(spread, (count, *spread.shape)))
    starts = []
    for _ in range(STARTS):  # each in another valley
        starts.append(spread[coarse.argmin(axis=1)])
        coarse = np.where(np.abs(starts[-1] @ spread.T) > 0.85, np.inf, coarse)
    b, step = np.stack(starts, axis=1), np.full((count, STARTS, 1, 1), 0.12)
    moves = np.array(list(itertools.product((0, -1, 1), repeat=d - 1)), float)
    for _ in range(ROUNDS):
        across = step * _across(b)
        around = values(_unit(b[..., None, :] + moves @ across))
        jump = _newton(moves, around)[..., None, :]
        tried = np.concatenate([np.broadcast_to(moves, (*around.shape, d - 1)), jump], axis=-2)
        found = np.concatenate([around, values(_unit(b[..., None, :] + jump @ across))], axis=-1)
        best = np.take_along_axis(tried, found.argmin(axis=-1)[..., None, None], -2)
        b = _unit(b + (best @ across)[..., 0, :])
        step = step * np.linalg.norm(best, axis=-1, keepdims=True).clip(0.2, 1.0)
    return np.asarray(found.min(axis=(1, 2)))


def _newton(moves: np.ndarray, values: np.ndarray) -> np.ndarray:
    """The way down the parabola through the values, for a few times the length of a move."""
    n = moves.shape[1]
    squares = (moves[:, :, None] * moves[:, None, :]).reshape(len(moves), -1) / 2
    fit = values @ np.linalg.pinv(np.column_stack([moves, squares, np.ones(len(moves))])).T
    bends, axes = np.linalg.eigh(fit[..., n:-1].reshape(*fit.shape[:-1], n, n))
    slopes = np.einsum("...ik,...i->...k", axes, fit[..., :n])
    lengths = slopes / np.maximum(bends, np.abs(slopes) / 4 + 1e-300)
    return np.asarray(-np.einsum("...ik,...k->...i", axes, lengths))


def _by_normal(by_pairs: np.ndarray, inverses: np.ndarray | None, b: np.ndarray) -> np.ndarray:
    """The least eigenvalue of the acoustic tensor, across F⁻ᵀb if the volume must be kept."""
    d = b.shape[-1]
    pairs = (b[..., :, None] * b[..., None, :]).reshape(*b.shape[:-1], d * d)
    Q = (pairs @ by_pairs).reshape(*b.shape, d)
    if inverses is not None:
        T = _across(_unit(b @ inverses))
        Q = T @ Q @ np.swapaxes(T, -1, -2)
    if Q.shape[-1] == 2:
        p, q, r = Q[..., 0, 0], Q[..., 1, 1], Q[..., 0, 1]
        return np.asarray((p + q) / 2 - np.hypot((p - q) / 2, r))
    return least_eigenvalue(Q)


@np.errstate(all="ignore")
def least_eigenvalue(Q: np.ndarray) -> np.ndarray:
    """Of symmetric 3×3 matrices, to rounding error, and several times as fast as LAPACK's.

    The trigonometric formula is accurate only for the eigenvalue that lies farthest from the other
    two. If that is the largest, it is taken out, and the norm of the rest tells those two apart.
    """
    a, b, c = (Q[..., k, k] for k in range(3))
    x, y, z = Q[..., 1, 2].copy(), Q[..., 0, 2].copy(), Q[..., 0, 1].copy()
    mean = (a + b + c) / 3
    a, b = a - mean, b - mean
    c = -a - b  # so that the trace is 0 even where all that is left is rounding error
    xx, yy, zz = x * x, y * y, z * z
    spread = np.sqrt((a * a + b * b + c * c + 2 * (xx + yy + zz)) / 6)
    skew = (a * (b * c - xx) - b * yy - c * zz + 2 * x * y * z) / (2 * spread * spread * spread)
    apart = 2 * spread * np.cos(np.arccos(np.minimum(np.abs(skew), 1)) / 3)
    # The adjugate of Q less its largest eigenvalue is a multiple of v⊗v, for that eigenvector.
    p, q, r = a - apart, b - apart, c - apart
    diagonal = q * r - xx, p * r - yy, p * q - zz
    factor = 1.5 * apart / sum(diagonal)
    on = ((own + apart / 2 - factor * v) ** 2 for own, v in zip((a, b, c), diagonal, strict=True))
    pairs = (x, y * z - p * x), (y, x * z - q * y), (z, x * y - r * z)
    half_gap = np.sqrt(sum(on) / 2 + sum((own - factor * v) ** 2 for own, v in pairs))
    below = np.where(skew > 0, apart / 2 + half_gap, apart)
    return np.asarray(mean - np.where(spread > 1e-90, below, 0))


def _across(n: np.ndarray) -> np.ndarray:
    """Orthonormal rows across a unit vector, from its reflection onto the first axis."""
    mirror = n.copy()
    mirror[..., 0] += np.where(n[..., 0] < 0, -1, 1)
    factor = mirror[..., 1:, None] / np.abs(mirror[..., :1, None])
    return np.asarray(np.eye(n.shape[-1])[1:] - factor * mirror[..., None, :])


def _unit(v: np.ndarray) -> np.ndarray:
    return np.asarray(v / np.sqrt(np.einsum("...i,...i", v, v))[..., None])
