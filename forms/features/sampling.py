"""What can be learnt about an unknown density by evaluating it: where to look, and how far."""

import functools

import numpy as np

from morrey.forms.density import Density, Values
from morrey.forms.numbers import doubles


def norms(matrices: np.ndarray) -> np.ndarray:
    return np.sqrt(np.square(matrices).sum(axis=(-2, -1)))


def lengths(matrices: np.ndarray) -> np.ndarray:
    """|F|, or 1 where that is zero: the unit of a step from F."""
    sizes = norms(matrices)
    return np.where(sizes > 0, sizes, 1.0)


def unit_vectors(rng: np.random.Generator, count: int, size: int) -> np.ndarray:
    vectors = rng.normal(size=(count, size))
    return vectors / np.linalg.norm(vectors, axis=1, keepdims=True)


def unit_matrices(rng: np.random.Generator, count: int, shape: tuple[int, int]) -> np.ndarray:
    return unit_vectors(rng, count, shape[0] * shape[1]).reshape(count, *shape)


def scattered(
    rng: np.random.Generator, count: int, shape: tuple[int, int], radius: float
) -> np.ndarray:
    """Matrices of all sizes up to `radius`: full, sparse and diagonal, around 0 and around I."""
    eye = np.eye(*shape)
    kind = rng.integers(5, size=(count, 1, 1))
    is_diagonal, is_sparse, is_stretch = kind == 0, kind == 1, kind == 2
    some_entries = rng.random((count, *shape)) < 0.5
    pattern = np.where(is_diagonal, eye, np.where(is_sparse, some_entries, 1))
    sizes = radius * 1e-4 ** (rng.random((count, 1, 1)) ** 2)
    stretches = eye * np.exp(rng.normal(size=(count, *shape)))
    F = np.where(is_stretch, stretches, sizes * pattern * unit_matrices(rng, count, shape))
    around_identity = (rng.random((count, 1, 1)) < 0.4) & ~is_stretch
    F += eye * around_identity
    F = np.concatenate([[eye, 0 * eye], F])
    return np.asarray(F[norms(F) < radius])


def homogeneous(density: Density, values: Values) -> bool:
    """Whether f(tF) = tᵖ f(F) for some p, so that only the direction of ξ matters."""
    F = scattered(np.random.default_rng(0), 200, density.shape, 30.0)
    once, twice = density(F, values), density(2 * F, values)
    if (np.isfinite(once) != np.isfinite(twice)).any():
        return False
    clear = np.isfinite(once) & (np.abs(once) > 1e8 * density.rounding_error(F, values))
    ratios = twice[clear] / once[clear]
    return bool(len(ratios) and np.ptp(ratios) < 1e-6 * ratios[0])


def scales(density: Density, values: Values, xi: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Distances from ξ at which f changes character, with weights that sum to 1.

    Along rays from ξ, second differences follow a power law until a well, a kink, a higher term
    or the edge of the domain comes into play. The weights are the changes in its exponent.
    Every start of a search asks for them, so they are kept, and the arrays are read-only.
    """
    return _scales(density, tuple(doubles(values).items()), tuple(xi.ravel().tolist()))


@functools.lru_cache(maxsize=16)
def _scales(
    density: Density, parameters: tuple[tuple[str, float], ...], entries: tuple[float, ...]
) -> tuple[np.ndarray, np.ndarray]:
    values, xi = dict(parameters), np.reshape(entries, density.shape)
    size = float(norms(xi)) or 1.0
    distances = np.geomspace(1e-5 * min(size, 1), 1e3 * max(size, 1), 33)
    directions = unit_matrices(np.random.default_rng(0), 32, density.shape)
    rays = np.multiply.outer(distances, directions)
    with np.errstate(all="ignore"):
        ahead, behind = density(xi + rays, values), density(xi - rays, values)
        bends = np.abs(ahead + behind - 2 * density(xi, values))
        inside = np.isfinite(bends)
        bend = np.where(inside, bends, 0).sum(axis=1) / inside.sum(axis=1)
        bend[bend <= 1e5 * density.rounding_error(xi, values)] = np.nan
        exponents = np.diff(np.log(bend)) / np.diff(np.log(distances))
        changes = np.abs(np.nan_to_num(np.diff(exponents), posinf=0, neginf=0))
    share = inside.mean(axis=1)  # of the rays that are still in the domain
    leaving = np.abs(np.diff(share))[1:]
    weights = np.minimum(changes, 0.5) * (share[2:] == 1) + 2 * leaving
    weights[weights < 0.03] = 0
    if weights.any():
        distances, weights = distances[1:-1], weights / weights.sum()
    else:
        distances, weights = np.array([size]), np.ones(1)
    distances.flags.writeable = weights.flags.writeable = False
    return distances, weights


def kink_widths(density: Density, values: Values, xi: np.ndarray, scale: float) -> dict[str, float]:
    """For each kink, the typical size of its switch at a distance `scale` from ξ."""
    if not density.switches:
        return {}
    F = xi + scale * unit_matrices(np.random.default_rng(0), 64, density.shape)
    switches = density.evaluate(list(density.switches.values()), F, values)
    sizes = np.sqrt(np.mean(np.nan_to_num(switches, posinf=0, neginf=0) ** 2, axis=0))
    return {name: float(size) or 1.0 for name, size in zip(density.switches, sizes, strict=True)}
