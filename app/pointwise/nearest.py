"""The state nearest to I at which a law is not elliptic.

A state is F = R exp(H), with R a rotation and H symmetric. Its distance from I is |H|, the norm
of the logarithms of its stretches. R is I, unless it comes from a state that is known to fail.
"""

import functools
import itertools
import warnings
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace

import numpy as np

from morrey.app.pointwise import legendre
from morrey.app.pointwise.legendre import Mode
from morrey.forms.density import Density, Values
from morrey.forms.features import curvature, sampling

RAYS, SHELLS, CHILDREN, GENERATIONS, POLISHED = 96, 24, 12, 30, 4
INNERMOST = 0.02
FARTHEST = 14.0  # which reaches det F = 10⁻¹⁰
PAST = (1e-7, 1e-6, 1e-5, 1e-4, 1e-3, 1e-2)  # steps beyond the edge, relative to the distance
AROUND = np.exp(np.sinh(np.linspace(-7, 7, 25)) / 800)  # scales from 1/2 to 2, crowded near 1

type Tangent = Callable[[np.ndarray], np.ndarray]  # D²f at many F; not finite outside the domain


def tangent_of(density: Density, values: Values) -> Tangent:
    def tangent(F: np.ndarray) -> np.ndarray:
        inside = np.isfinite(density(F, values))[..., None, None, None, None]
        return np.where(inside, curvature.hessian(density, F, values), np.nan)

    return tangent


def is_material(density: Density, values: Values) -> bool:
    """Whether F is a deformation, with I as its natural state: square, and with a domain."""
    m, d = density.shape
    has_domain = density.incompressible or not density.graph.total
    return m == d and has_domain and bool(np.isfinite(density(np.eye(d), values)))


def stretches(F: np.ndarray) -> np.ndarray:
    return np.asarray(np.linalg.svd(F, compute_uv=False))


def distance(F: np.ndarray) -> float:
    with np.errstate(divide="ignore"):
        return float(np.linalg.norm(np.log(stretches(F))))


def described(F: np.ndarray) -> dict[str, object]:
    """As the key `nearest_unstable` has it."""
    return {"stretches": stretches(F).tolist(), "J": float(np.linalg.det(F)), "F": F.tolist()}


def unstable_state(
    density: Density, values: Values, radius: float, seed: int, known: Iterable[Mode] = ()
) -> Mode | None:
    """`Search.nearest`, for a density with its own Hessian."""
    tangent = tangent_of(density, values)
    return Search(tangent, density.shape[0], density.incompressible, radius).nearest(seed, known)


@dataclass(frozen=True)
class Search:
    """A point of the search holds the coordinates of H, and then a normal b."""

    tangent: Tangent
    d: int
    incompressible: bool
    radius: float = np.inf  # the largest |F|
    farthest: float = FARTHEST  # the largest |H|
    rotation: np.ndarray | None = field(default=None, repr=False)

    def nearest(self, seed: int, known: Iterable[Mode] = ()) -> Mode | None:
        """An unstable mode just past the edge of the elliptic states, or one of those `known`."""
        at_rest = self._mode(np.zeros(len(self._basis)))
        if at_rest and at_rest.unstable:
            return at_rest
        found = list(known)
        with np.errstate(all="ignore"):
            pressed = [self._from_known(mode) for mode in found]
            pressed += map(self._pressed, self._starts(np.random.default_rng(seed)))
        return min([*filter(None, pressed), *found], key=lambda m: distance(m.xi), default=None)

    @functools.cached_property
    def _basis(self) -> np.ndarray:
        """Orthonormal, for the H that are allowed, with the diagonal ones first."""
        axes = np.linalg.svd(np.ones((1, self.d)))[2][int(self.incompressible) :]
        pairs = itertools.combinations(np.eye(self.d), 2)
        shears = [(np.outer(u, v) + np.outer(v, u)) / np.sqrt(2) for u, v in pairs]
        return np.array([*map(np.diag, axes), *shears])

    def _matrices(self, h: np.ndarray) -> np.ndarray:
        logarithms, axes = np.linalg.eigh(np.tensordot(h, self._basis, 1))
        U = (axes * np.exp(logarithms)[..., None, :]) @ axes.swapaxes(-1, -2)
        return np.asarray(U if self.rotation is None else self.rotation @ U)

    def _tangents(self, h: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """F, D²f, and a doubt to add to any margin, which is +∞ where the search may not go."""
        near = np.linalg.norm(h, axis=1) <= self.farthest
        F = self._matrices(np.where(near[:, None], h, 0))
        A = self.tangent(F)
        size = np.abs(A).max(axis=(1, 2, 3, 4))
        usable = near & (size < 1e150) & (sampling.norms(F) < self.radius)
        A = np.where(usable[:, None, None, None, None], A, 0)
        return F, A, np.where(usable, legendre.DOUBT * size, np.inf)

    def _margins(self, x: np.ndarray) -> np.ndarray:
        h, b = x[:, : -self.d], x[:, -self.d :]
        F, A, doubt = self._tangents(h)
        b = b / np.linalg.norm(b, axis=1, keepdims=True)
        return np.asarray(legendre.in_pairs(A, b, F if self.incompressible else None) + doubt)

    def _mode(self, h: np.ndarray) -> Mode | None:
        (F,), (A,), (doubt,) = self._tangents(h[None])
        return legendre.softest_of(A, F, self.incompressible) if np.isfinite(doubt) else None

    def _starts(self, rng: np.random.Generator) -> np.ndarray:
        """Unstable points, nearest first: from a scan along rays, and an evolution in shells."""
        reach = self.farthest
        if self.incompressible:  # no stretch can be small unless another is large
            reach = min(reach, np.sqrt(6) * np.log(max(self.radius, 2)))
        edges = np.geomspace(INNERMOST, reach, SHELLS)
        rays = rng.normal(size=(RAYS, len(self._basis)))
        rays[: RAYS // 2, self.d - self.incompressible :] = 0  # along the axes
        rays /= np.linalg.norm(rays, axis=1, keepdims=True)
        lengths = edges[:, None] * (edges[0] / edges[1]) ** rng.random((SHELLS, RAYS))
        h = (lengths[..., None] * rays).reshape(-1, len(self._basis))
        F, A, _ = self._tangents(h)
        normals = legendre.spread_normals(self.d)[:: self.d - 1]
        least = legendre.by_normal(A, normals, F if self.incompressible else None)
        x = np.hstack([h, normals[least.argmin(axis=1)]])
        scanned = self._innermost(x, POLISHED - 2)
        return np.vstack([self._innermost(self._evolved(rng, x, edges), 2), scanned])

    def _innermost(self, x: np.ndarray, count: int) -> np.ndarray:
        x = x[self._margins(x) < 0]
        return np.asarray(x[np.argsort(np.linalg.norm(x[:, : -self.d], axis=1))[:count]])

    def _evolved(self, rng: np.random.Generator, x: np.ndarray, edges: np.ndarray) -> np.ndarray:
        """The softest points of each shell, which find windows that are too narrow for rays."""
        for _ in range(GENERATIONS):
            h, margins = x[:, : -self.d], self._margins(x)
            shells = np.searchsorted(edges, np.linalg.norm(h, axis=1))
            # An isochoric term scales as J^(-2/d), so that a plain margin would shun small volumes.
            volumes = np.exp(h @ np.trace(self._basis, axis1=1, axis2=2))
            orders = (np.argsort(m) for m in (margins, margins * volumes ** (2 / self.d)))
            best = [order[np.unique(shells[order], return_index=True)[1]] for order in orders]
            elite = x[np.union1d(*best)]
            children = np.repeat(elite, CHILDREN, axis=0)
            steps = 0.5 * 1e-2 ** rng.random((len(children), 1))
            moves = steps * rng.normal(size=children.shape) * (rng.random(children.shape) < 0.6)
            lengths = np.linalg.norm(children[:, : -self.d], axis=1, keepdims=True)
            moves[:, : -self.d] *= np.minimum(lengths, 1)
            x = np.vstack([elite, children + moves])
            x[:, -self.d :] /= np.linalg.norm(x[:, -self.d :], axis=1, keepdims=True)
        return x

    def _from_known(self, mode: Mode) -> Mode | None:
        left, values, right = np.linalg.svd(mode.xi)
        if mode.step is not None or not values[-1] > 0:
            return None
        h = np.tensordot(self._basis, right.T * np.log(values) @ right, 2)
        return replace(self, rotation=left @ right)._pressed(np.append(h, mode.vectors[1]))

    def _pressed(self, x: np.ndarray) -> Mode | None:
        """From an unstable point to the nearest one in its neighbourhood."""
        start = self._edge(x, np.linspace(0, 1, 65))
        if start is None:
            return None
        for end in (self._slid(start), start):
            modes = (self._mode(end[: -self.d] * (1 + step)) for step in PAST)
            if mode := next((mode for mode in modes if mode and mode.unstable), None):
                return mode
        return None

    def _edge(self, x: np.ndarray, scales: np.ndarray) -> np.ndarray | None:
        """x with H scaled to where it first turns unstable, if it does among these scales."""
        for _ in range(3):
            points = np.tile(x, (len(scales), 1))
            points[:, : -self.d] *= scales[:, None]
            margins = self._margins(points)
            if not (k := int((margins < 0).argmax())):
                return points[0] if margins[0] < 0 else None
            scales = np.linspace(scales[k - 1], scales[k], 17)
        share = margins[k] / (margins[k] - margins[k - 1])
        return np.asarray(points[k] + share * (points[k - 1] - points[k]))

    def _slid(self, start: np.ndarray) -> np.ndarray:
        """Along the edge of the unstable states, to where it comes nearest to I.

        The distance to the edge is minimised over directions. Unlike a method for constraints,
        this never strays among the stable states, where the margin may be flat.
        """
        from scipy.optimize import minimize  # slow to import

        is_h, steps = np.arange(len(start)) < len(self._basis), 1e-5 * np.eye(len(start))
        best, length = start, float(np.linalg.norm(start[is_h]))

        def objective(y: np.ndarray) -> tuple[float, np.ndarray]:
            nonlocal best, length
            x = self._edge(np.where(is_h, y * length / np.linalg.norm(y[is_h]), y), AROUND)
            if x is None:
                return np.log(length) + 1, 0 * y
            reach = float(np.linalg.norm(x[is_h]))
            if reach < length:
                best, length = x, reach
            ahead, behind = self._margins(np.vstack([x + steps, x - steps])).reshape(2, -1)
            slope = -(ahead - behind) / ((ahead - behind)[is_h] @ x[is_h])
            slope[is_h] = (slope + x / reach**2)[is_h] * reach / np.linalg.norm(y[is_h])
            return np.log(reach), np.nan_to_num(slope, posinf=0, neginf=0)

        with warnings.catch_warnings(action="ignore"):
            first = np.where(is_h, start / (length or 1), start)
            options = {"ftol": 1e-11, "gtol": 1e-6, "maxfun": 80, "maxcor": 20}
            minimize(objective, first, jac=True, method="L-BFGS-B", options=options)
        return best
