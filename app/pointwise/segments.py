"""Segments on which a density is not convex, in any direction or in one of rank one."""

import math
from dataclasses import dataclass

import numpy as np

from morrey.app.pointwise import creases, legendre, newton
from morrey.forms.density import Density, Values
from morrey.forms.features import sampling

SAMPLES, CHORDS, POLISHED = 400, 4000, 4
STEP = 2e-3  # of the differences, relative to |F|; extrapolation leaves a bias of STEP⁴

_MIDPOINT = np.array([0.5, -1, 0.5])
_EXTRAPOLATED = np.array([-1, 16, -30, 16, -1]) / 24


@dataclass(frozen=True)
class Segment:
    centre: np.ndarray
    factors: tuple[np.ndarray, ...]  # of its direction: (G,), or (a, b) for a⊗b
    reach: float | None = None  # its ends are centre ± reach · direction; None if infinitesimal

    @property
    def direction(self) -> np.ndarray:
        return product(self.factors)

    def gap(self, density: Density, values: Values) -> float:
        """At worst, in floating point. For an infinitesimal segment only its sign has meaning."""
        if self.reach is not None:
            return self._combined(density, values, self.reach, _MIDPOINT)
        h = STEP * float(sampling.lengths(self.centre))
        near, far = (self._combined(density, values, k * h, _EXTRAPOLATED) / k**2 for k in (1, 2))
        return near + abs(near - far) if math.isfinite(near + far) else math.inf

    def _combined(self, density: Density, values: Values, h: float, weights: np.ndarray) -> float:
        heights = h * (np.arange(len(weights)) - len(weights) // 2)
        F = self.centre + np.multiply.outer(heights, self.direction)
        return float(_at_worst(density, values, F, weights))


def product(factors: tuple[np.ndarray, ...]) -> np.ndarray:
    return np.outer(*factors) if len(factors) == 2 else factors[0]


def _at_worst(density: Density, values: Values, F: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """A combination of f over the first axis, with its rounding error added."""
    noise = np.broadcast_to(density.rounding_error(F, values), F.shape[:-2])
    return newton.finite_or_worst(weights @ density(F, values) + 2 * np.abs(weights) @ noise)


@dataclass(frozen=True)
class Search:
    """A point of the search holds the entries of F, and then a normal b if `rank_one`."""

    density: Density
    values: Values
    radius: float
    rank_one: bool

    def find(self, rng: np.random.Generator) -> Segment | None:
        """A segment with a negative gap."""
        x = self.ranked(rng)[:POLISHED]
        return (
            self._concave(x)
            or self._chord(rng)
            or self._kink()
            or self._concave(self._polished(x, 8))
        )

    def improved(self, segment: Segment, rng: np.random.Generator) -> Segment | None:
        """The most concave one nearby, if its gap is negative."""
        if segment.reach is not None:
            return self.find(rng)
        x = np.concatenate([segment.centre.ravel(), *segment.factors[1:]])
        return self._concave(self._polished(x[None], 6))

    def ranked(self, rng: np.random.Generator) -> np.ndarray:
        """Sample points in the domain, from the softest to the stiffest."""
        m, d = self.density.shape
        F = sampling.scattered(rng, SAMPLES, (m, d), self.radius)
        F = F[np.isfinite(self.density(F, self.values))]
        x, A = F.reshape(len(F), m * d), self._hessians(F)
        if self.rank_one:
            normals = legendre.spread_normals(d)[:: d - 1]
            least = legendre.by_normal(A.reshape(-1, m, d, m, d), normals) if len(F) else x
            x = np.hstack([x, normals[least.argmin(axis=1)]])
        return np.asarray(x[np.argsort(self._softness(x, A), kind="stable")])

    def matrices(self, x: np.ndarray) -> np.ndarray:
        m, d = self.density.shape
        return x[:, : m * d].reshape(-1, m, d)

    def _hessians(self, F: np.ndarray) -> np.ndarray:
        """Zero where they are not known, or are lost in rounding error."""

        def f(x: np.ndarray) -> np.ndarray:
            return self.density(x.reshape(*x.shape[:-1], *self.density.shape), self.values)

        x, h = F.reshape(len(F), F.shape[1] * F.shape[2]), STEP * sampling.lengths(F)
        near, far = (newton.derivatives(f, x, k * h)[1] for k in (1, 2))
        A = (4 * near - far) / 3
        size = np.abs(A).max(axis=(1, 2))
        clear = (1e6 * self.density.rounding_error(F, self.values) < size * h**2) & (size < 1e150)
        smooth = np.abs(near - far).max(axis=(1, 2)) < 0.01 * size
        return np.where((clear & smooth)[:, None, None], A, 0.0)

    def _normals(self, x: np.ndarray) -> np.ndarray:
        b = x[:, -self.density.shape[1] :]
        return np.asarray(b / np.linalg.norm(b, axis=1, keepdims=True))

    def _form(self, x: np.ndarray, A: np.ndarray) -> np.ndarray:
        """The Hessian on the directions that are allowed."""
        if not self.rank_one:
            return A
        b = self._normals(x)
        return np.asarray(
            np.einsum("nijkl,nj,nl->nik", A.reshape(-1, *self.density.shape * 2), b, b)
        )

    def _softness(self, x: np.ndarray, A: np.ndarray) -> np.ndarray:
        """The least curvature for the stiffness there, so that scaling F is no way out."""
        least = np.linalg.eigvalsh(newton.finite_or_zero(self._form(x, A)))[:, 0]
        inside = sampling.norms(self.matrices(x)) <= self.radius
        return newton.finite_or_worst(np.where(inside, least / sampling.norms(A), np.inf))

    def _polished(self, x: np.ndarray, steps: int) -> np.ndarray:
        if not len(x):
            return x
        units = np.ones_like(x)  # so that F and b are of one size
        units[:, : self.matrices(x)[0].size] = sampling.lengths(self.matrices(x))[:, None]

        def objective(relative: np.ndarray) -> np.ndarray:
            flat = (relative * units).reshape(-1, x.shape[1])
            softness = self._softness(flat, self._hessians(self.matrices(flat)))
            return softness.reshape(relative.shape[:-1])

        y, before = x / units, np.full(len(x), np.inf)
        for _ in range(steps):
            y, after = newton.step(objective, y, np.ones(len(y)), 1e-3)
            # One that gains little of what it lacks will never turn negative.
            going = before - after > 0.02 * np.abs(after) + 1e-11
            if not going.any():
                break
            if y.shape[1] > 8:  # where steps are dear, only the best goes on
                best = [after.argmin()]
                y, units, after = y[best], units[best], after[best]
            before = after
        return np.asarray(y * units)

    def _concave(self, x: np.ndarray) -> Segment | None:
        F = self.matrices(x)
        A = self._hessians(F)
        directions = np.linalg.eigh(newton.finite_or_zero(self._form(x, A)))[1][:, :, 0]
        for k in np.argsort(self._softness(x, A), kind="stable"):
            v = directions[k]
            factors = (v, self._normals(x)[k]) if self.rank_one else (v.reshape(F[k].shape),)
            segment = Segment(F[k], factors)
            if A[k].any() and segment.gap(self.density, self.values) < 0:
                return segment
        return None

    def _chord(self, rng: np.random.Generator) -> Segment | None:
        """Segments of all lengths see what no Hessian does, such as jumps and narrow ridges."""
        m, d = shape = self.density.shape
        F = sampling.scattered(rng, CHORDS, shape, self.radius)
        F = np.resize(F[np.isfinite(self.density(F, self.values))], F.shape)
        a, b = (sampling.unit_vectors(rng, len(F), size) for size in (m, d))
        G = (
            a[:, :, None] * b[:, None]
            if self.rank_one
            else sampling.unit_matrices(rng, len(F), shape)
        )
        reach = 3 * sampling.lengths(F) * 1e-6 ** (rng.random(len(F)) ** 2)
        ends = F + np.multiply.outer([-1, 0, 1], reach[:, None, None] * G)
        gaps = _at_worst(self.density, self.values, ends, _MIDPOINT)
        if not (gaps < 0).any():
            return None
        k = newton.finite_or_worst(gaps / np.ptp(self.density(ends, self.values), axis=0)).argmin()
        return Segment(F[k], (a[k], b[k]) if self.rank_one else (G[k],), float(reach[k]))

    def _kink(self) -> Segment | None:
        mode = creases.any_kink(self.density, self.values, self.radius)
        return Segment(mode.xi, mode.vectors, mode.step) if mode else None
