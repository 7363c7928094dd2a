"""The modes along which a density is most likely to fail rank-one convexity."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from morrey.app.pointwise import everywhere, laminates, legendre, nearest, volume
from morrey.app.pointwise.chart import ball, chart_for
from morrey.app.pointwise.creases import across_kink, along_line, any_kink, between
from morrey.app.pointwise.legendre import Mode
from morrey.forms.density import Density, Values
from morrey.forms.features import curvature, sampling

_POINTS = 500


@dataclass(frozen=True)
class Reach:
    """Where to look."""

    near: np.ndarray | None  # ξ, and then any gradients of a field around it
    radius: float | None  # of the ball of all other matrices, or None to stay at ξ
    seed: int


def _plain_normals(d: int) -> np.ndarray:
    """Along the axes and the diagonals."""
    normals = np.array([b for b in itertools.product((1, 0, -1), repeat=d) if b > (0,) * d])
    return np.asarray(normals / np.linalg.norm(normals, axis=1, keepdims=True))


def suspects(density: Density, values: Values, reach: Reach) -> Iterator[Mode | None]:
    """From the cheapest place to look to the dearest."""
    near, radius = reach.near, reach.radius
    rng = np.random.default_rng(reach.seed)

    def among(F: np.ndarray) -> Iterator[Mode | None]:
        F, normals = volume.allowed(density, F), legendre.spread_normals(density.shape[1])
        for soft, _ in legendre.promising(density, values, F, normals, 2):
            yield legendre.softest_wave(density, values, soft)
        yield between(density, values, F)

    if near is not None:
        yield legendre.softest_wave(density, values, near[0])
        # Just past a threshold of a stiff law, only a normal that is exact shows the failure.
        hessian = curvature.hessian(density, near[0], values)
        if np.isfinite(hessian).all():
            normals = _plain_normals(density.shape[1])
            yield legendre.lowest(
                legendre.wave(hessian, near[0], b, density.incompressible) for b in normals
            )
        yield across_kink(density, values, near[:1])
    if radius is None:
        return
    if near is not None:
        # A field's gradients sit in wells, and it is between them that f is concave.
        ends = rng.permutation(np.resize(near, (2 * _POINTS, *density.shape)))
        t = rng.random((_POINTS, 1, 1))
        yield from among(t * ends[:_POINTS] + (1 - t) * ends[_POINTS:])
        found, gap = laminates.best(rng, density, values, near[0], 40)
        if gap < 0:
            heights = np.linspace(-found.share / (1 - found.share), 1, _POINTS)
            line = near[0] + np.multiply.outer(heights, np.outer(found.a, found.b))
            yield from among(line)
            yield along_line(density, values, line, found.a / np.linalg.norm(found.a), found.b)
        radius = max(radius, 2 * sampling.norms(near).max())
    yield any_kink(density, values, radius)
    chart = chart_for(density, [values], radius)
    yield everywhere.softest(density, values, chart, reach.seed)
    if near is not None:
        yield everywhere.beyond(density, values, ball(density, radius), near[0], rng)
    if nearest.is_material(density, values):
        yield nearest.unstable_state(density, values, radius, reach.seed)
