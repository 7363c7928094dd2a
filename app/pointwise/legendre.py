"""The Legendre–Hadamard form D²f(F)[a⊗b, a⊗b], and its least value for unit a and b.

For an incompressible law, only those a⊗b count that keep the volume.
"""

import contextlib
import functools
import itertools
import math
import warnings
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from morrey.app.pointwise import volume
from morrey.app.pointwise.chart import Chart
from morrey.app.solvers import bfgs
from morrey.forms.density import Density, Values
from morrey.forms.features import curvature, sampling

SAMPLES = 1500
DOUBT = 1e-12  # how far a value can be off, relative to the size of the Hessian


@dataclass(frozen=True)
class Mode:
    """A small perturbation of ξ. Its second variation is `D²f(ξ) : moment`."""

    value: float
    size: float  # of D²f(ξ), to judge the value by
    xi: np.ndarray
    moment: np.ndarray  # the mean of ∇φ ⊗ ∇φ, with trace 1
    vectors: tuple[np.ndarray, ...]  # (a, b) for a plane wave, or (φ,) on a mesh
    step: float | None = None  # if given, `value` is a second difference with this step

    @property
    def unstable(self) -> bool:
        return self.value < -1e-13 * self.size

    @property
    def stable(self) -> bool:
        """A mode that is neither is within rounding error of neutral."""
        return self.value >= 1e-13 * self.size

    @property
    def bound(self) -> float:
        """The value at worst. Ranking by this keeps rounding error next to a pole from winning."""
        return self.value + DOUBT * self.size

    def bend(self, density: Density, values: Values) -> float:
        return float(np.vdot(curvature.hessian(density, self.xi, values), self.moment))

    def sensitivity(self, density: Density, values: Values) -> np.ndarray:
        """The derivative of `bend` in ξ. At a least value, that is the least value's derivative."""
        h = 3e-6 * (float(np.linalg.norm(self.xi)) or 1.0)
        steps = h * np.eye(self.xi.size).reshape(-1, *self.xi.shape)
        ahead, behind = curvature.hessian(density, self.xi + np.array([steps, -steps]), values)
        slope = (np.tensordot(ahead - behind, self.moment, 4) / (2 * h)).reshape(self.xi.shape)
        if not density.incompressible:
            return slope
        normal = np.linalg.solve(self.xi.T, self.vectors[1])
        reaction = self.reaction(curvature.hessian(density, self.xi, values))
        return np.asarray(slope + np.outer(normal, reaction))

    def reaction(self, A: np.ndarray) -> np.ndarray:
        """What the constraint a·F⁻ᵀb = 0 adds to derivatives: F⁻¹a, times its multiplier."""
        (a, b), inverse = self.vectors, np.linalg.inv(self.xi)
        n = b @ inverse
        return np.asarray(2 * np.einsum("ijkl,i,j,k,l", A, n, b, a, b) / (n @ n) * (inverse @ a))


def along(
    a: np.ndarray,
    b: np.ndarray,
    xi: np.ndarray,
    value: float,
    size: float,
    step: float | None = None,
) -> Mode:
    """The mode whose gradient is a⊗b."""
    direction = np.outer(a, b)
    return Mode(value, size, xi, np.multiply.outer(direction, direction), (a, b), step)


def wave(A: np.ndarray, xi: np.ndarray, b: np.ndarray, incompressible: bool = False) -> Mode:
    """The softest plane wave with the unit normal b."""
    acoustic = np.einsum("ijkl,j,l->ik", A, b, b)
    span = volume.shears(xi, b) if incompressible else np.eye(len(acoustic))
    eigenvalues, eigenvectors = np.linalg.eigh(span.T @ acoustic @ span)
    return along(span @ eigenvectors[:, 0], b, xi, float(eigenvalues[0]), float(np.abs(A).max()))


def held(density: Density, F: np.ndarray) -> np.ndarray | None:
    """F, if its volume is to be kept."""
    return F if density.incompressible else None


def by_normal(A: np.ndarray, normals: np.ndarray, held: np.ndarray | None = None) -> np.ndarray:
    """The least eigenvalue of the acoustic tensor, with the axes (…, normal).

    `held` has the F of each A, if the law is incompressible.
    """
    m, d = A.shape[-2:]
    pairs = (normals[:, :, None] * normals[:, None, :]).reshape(-1, d * d)
    acoustic = pairs @ np.moveaxis(A, (-3, -1), (-4, -3)).reshape(*A.shape[:-4], d * d, m * m)
    acoustic = acoustic.reshape(*acoustic.shape[:-1], m, m)
    return _least(acoustic, normals, None if held is None else held[..., None, :, :])


def in_pairs(A: np.ndarray, normals: np.ndarray, held: np.ndarray | None = None) -> np.ndarray:
    """As `by_normal`, with one normal for each A."""
    return _least(np.einsum("nijkl,nj,nl->nik", A, normals, normals), normals, held)


def _least(acoustic: np.ndarray, normals: np.ndarray, held: np.ndarray | None) -> np.ndarray:
    if held is not None:
        span = volume.shears(held, normals)
        acoustic = span.swapaxes(-1, -2) @ acoustic @ span
    return np.asarray(np.linalg.eigvalsh(acoustic)[..., 0])


@functools.cache
def spread_normals(d: int) -> np.ndarray:
    """Unit normals about ten (2D) or eighteen (3D) degrees apart, one of each pair ±b."""
    if d == 2:
        return on_circle(np.arange(20) * np.pi / 20)
    heights = np.arange(64) / 64
    around = on_circle(np.arange(64) * np.pi * (3 - np.sqrt(5))) * np.sqrt(1 - heights**2)[:, None]
    return np.vstack([np.eye(3), np.column_stack([around, heights])])


def on_circle(angles: np.ndarray) -> np.ndarray:
    return np.column_stack([np.cos(angles), np.sin(angles)])


def softest_wave(density: Density, values: Values, xi: np.ndarray) -> Mode | None:
    """The global minimum at one ξ, unless the Hessian is not finite there."""
    A = curvature.hessian(density, xi, values)
    return softest_of(A, xi, density.incompressible) if np.isfinite(A).all() else None


def softest_of(A: np.ndarray, xi: np.ndarray, incompressible: bool) -> Mode:
    """The global minimum for A = D²f(ξ), by pattern searches from all over the sphere."""
    d = xi.shape[1]
    normals, step = spread_normals(d), 0.2
    if incompressible:  # at a large stretch, the deformed normals of these crowd together
        pulled = normals @ xi
        normals = np.vstack([normals, pulled / np.linalg.norm(pulled, axis=1, keepdims=True)])
    moves = np.array(list(itertools.product((0, -1, 1), repeat=d - 1)))
    for keep in [16] * 3 + [6] * 7 + [2] * 26:
        tangents = np.linalg.svd(normals[:, None, :])[2][:, 1:]
        trials = normals[:, None] + step * moves @ tangents
        trials /= np.linalg.norm(trials, axis=2, keepdims=True)
        least = by_normal(A, trials.reshape(-1, d), xi if incompressible else None)
        least = least.reshape(len(normals), -1)
        order = np.argsort(least.min(axis=1), kind="stable")[:keep]
        normals, step = trials[order, least.argmin(axis=1)[order]], 0.62 * step
    return wave(A, xi, normals[0], incompressible)


def promising(
    density: Density, values: Values, F: np.ndarray, normals: np.ndarray, count: int
) -> list[tuple[np.ndarray, np.ndarray]]:
    """The pairs (F, b) that look softest, in absolute terms and for the stiffness there."""
    A = curvature.hessian(density, F, values)
    usable = np.isfinite(A).all(axis=(1, 2, 3, 4)) & np.isfinite(density(F, values))
    F, A = F[usable], A[usable]
    least = by_normal(A, normals, held(density, F))
    relative = least.min(axis=1) / (np.abs(A).max(axis=(1, 2, 3, 4)) + 1e-300)
    ranked = np.column_stack([np.argsort(x, kind="stable") for x in (relative, least.min(axis=1))])
    return [(F[k], normals[least[k].argmin()]) for k in list(dict.fromkeys(ranked.flat))[:count]]


def samples(density: Density, chart: Chart, rng: np.random.Generator) -> np.ndarray:
    F = sampling.scattered(rng, SAMPLES, density.shape, chart.radius)
    F = volume.allowed(density, F, chart.radius)
    sizes = sampling.norms(F)
    return np.asarray(F[sizes > 0] / sizes[sizes > 0, None, None] if chart.sphere else F)


def soften(
    density: Density,
    values: Values,
    chart: Chart,
    xi: np.ndarray,
    mode_at: Callable[[np.ndarray, np.ndarray], tuple[Mode, np.ndarray] | None],
    extra: np.ndarray,
    evaluations: int,
) -> Mode | None:
    """Minimise a mode's value over ξ and some extra variables, by BFGS.

    `mode_at(ξ, extra)` gives the mode, and its value's gradient in the extra variables.
    """
    met: list[Mode] = []
    unit = float(np.linalg.norm(xi)) or 1.0

    def is_inside(F: np.ndarray) -> bool:
        return density.graph.total or bool(np.isfinite(density(F, values)))

    def objective(x: np.ndarray) -> tuple[float, np.ndarray]:
        v = unit * x[: xi.size].reshape(xi.shape)
        found = mode_at(chart.xi(v), x[xi.size :]) if chart.covers(v) else None
        slope = found[0].sensitivity(density, values) if found else np.nan * v
        if not (found and np.isfinite(slope).all() and is_inside(found[0].xi)):
            return math.inf, np.zeros_like(x)
        met.append(found[0])
        if len(met) >= evaluations:
            raise StopIteration
        size = met[0].size or 1.0
        return found[0].value / size, np.append(unit * chart.pull_back(v, slope), found[1]) / size

    start = np.append(chart.coordinates(xi) / unit, extra)
    with contextlib.suppress(StopIteration), warnings.catch_warnings(action="ignore"):
        bfgs.minimise(objective, start, 1e-9, evaluations)
    return lowest(met)


def soften_wave(
    density: Density, values: Values, chart: Chart, xi: np.ndarray, b: np.ndarray, turn: bool
) -> Mode | None:
    """A local minimum over F, and if `turn` over the normal too."""

    def mode_at(F: np.ndarray, extra: np.ndarray) -> tuple[Mode, np.ndarray] | None:
        A, length = curvature.hessian(density, F, values), np.linalg.norm(extra if turn else b)
        if not np.isfinite(A).all():
            return None
        mode = wave(A, F, (extra if turn else b) / length, density.incompressible)
        a, normal = mode.vectors
        slope = 2 * (np.einsum("ijkl,i,k,l->j", A, a, a, normal) - mode.value * normal) / length
        if density.incompressible:
            slope -= mode.reaction(A) / length
        return mode, slope[: len(extra)]

    return soften(density, values, chart, xi, mode_at, b if turn else b[:0], 150)


def lowest(modes: Iterable[Mode | None]) -> Mode | None:
    return min(filter(None, modes), key=lambda mode: mode.bound, default=None)
