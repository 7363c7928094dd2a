"""The Legendre–Hadamard minimum over all F."""

import numpy as np

from morrey.app.pointwise import legendre, volume
from morrey.app.pointwise.chart import Chart
from morrey.app.pointwise.legendre import Mode
from morrey.forms.density import Density, Values
from morrey.forms.features import curvature, sampling

POLISHED = 10
SHELLS, CHILDREN, GENERATIONS = 24, 20, 40
INNERMOST = 1e-5  # the smallest shell, relative to the search radius


def softest(density: Density, values: Values, chart: Chart, seed: int) -> Mode | None:
    rng, normals = np.random.default_rng(seed), legendre.spread_normals(density.shape[1])
    F = legendre.samples(density, chart, rng)
    best = _polish(
        density, values, chart, legendre.promising(density, values, F, normals, POLISHED)
    )
    if best is None or best.value < -1e-6 * best.size or chart.sphere:
        return best
    # One wide basin can swallow all of those starts, and hide a narrow valley farther out.
    return legendre.lowest([best, beyond(density, values, chart, best.xi, rng)])


def beyond(
    density: Density, values: Values, chart: Chart, centre: np.ndarray, rng: np.random.Generator
) -> Mode | None:
    """An evolution that keeps the softest pair (F, b) at each distance from the centre."""
    shape, count = density.shape, SHELLS * CHILDREN
    edges = chart.radius * np.geomspace(INNERMOST, 1, SHELLS)
    G = rng.choice(edges, (4 * count, 1, 1)) * sampling.unit_matrices(rng, 4 * count, shape)
    b = sampling.unit_vectors(rng, len(G), shape[1])
    for _ in range(GENERATIONS):
        if density.incompressible:
            G = volume.unimodular(centre + G) - centre
        least = _least(density, values, chart, centre + G, b)
        order = np.argsort(least, kind="stable")[: np.isfinite(least).sum()]
        if not len(order):
            return None
        shells = np.searchsorted(edges, sampling.norms(G[order]))
        kept = order[np.unique(shells, return_index=True)[1]]
        elite, normals, levels = G[kept], b[kept], least[kept]
        G, b = (np.tile(x, (CHILDREN, *[1] * (x.ndim - 1))) for x in (elite, normals))
        step = 1e-2 ** rng.random((len(G), 1, 1))
        step[: len(kept)] = 0
        # Changing only some entries copes with laws that are far stiffer in some than in others.
        moves = rng.normal(size=G.shape) * (rng.random(G.shape) < rng.random((len(G), 1, 1)))
        G = G * np.exp(step * rng.normal(size=step.shape))
        G += step * sampling.norms(G)[:, None, None] * moves / 2
        b += step[:, 0] * rng.normal(size=b.shape) * (rng.random((len(b), 1)) < 0.5)
        b /= np.linalg.norm(b, axis=1, keepdims=True)
    # Shells on a plain slope lead back to the centre. Those where it eases may lead elsewhere.
    rise = np.diff(levels, append=np.inf) / (np.abs(levels) + 1e-300)
    apart = np.abs(levels - levels[0]) > 0.05 * np.abs(levels[0])
    chosen = np.argsort(np.where(apart, rise, np.inf), kind="stable")[:3]
    chosen = np.union1d(chosen, levels.argmin())
    return _polish(density, values, chart, [(centre + elite[k], normals[k]) for k in chosen])


def _least(
    density: Density, values: Values, chart: Chart, F: np.ndarray, b: np.ndarray
) -> np.ndarray:
    """Like `Mode.bound`, for many pairs (F, b). It is +∞ outside the domain and the chart."""
    A = curvature.hessian(density, F, values)
    size = np.abs(A).max(axis=(1, 2, 3, 4))
    usable = np.isfinite(size + density(F, values)) & (sampling.norms(F) < chart.radius)
    least = np.full(len(F), np.inf)
    least[usable] = legendre.in_pairs(A[usable], b[usable], legendre.held(density, F[usable]))
    return np.where(usable, least + legendre.DOUBT * size, np.inf)


def _polish(
    density: Density, values: Values, chart: Chart, seeds: list[tuple[np.ndarray, np.ndarray]]
) -> Mode | None:
    return legendre.lowest(
        legendre.soften_wave(density, values, chart, xi, b, turn=True) for xi, b in seeds
    )
