"""Simple laminates: two gradients that differ by a⊗b and average to ξ."""

import warnings
from dataclasses import dataclass

import numpy as np

from morrey.app.pointwise import volume
from morrey.app.solvers import bfgs
from morrey.forms.density import Density, Values
from morrey.forms.features import sampling
from morrey.meshes import box
from morrey.meshes.mesh import Box

POPULATION, SURVIVORS = 400, 25
THINNEST = 1e-7


@dataclass(frozen=True)
class Laminate:
    """∇φ is a⊗b in a layer of relative thickness `share`, and balances that in the rest."""

    a: np.ndarray
    b: np.ndarray  # a unit vector
    share: float

    def profile(self, phase: np.ndarray) -> np.ndarray:
        """φ at positions within a period of length 1."""
        return np.outer(np.minimum(phase, (1 - phase) * self.share / (1 - self.share)), self.a)

    def on_own_box(self) -> tuple[Box, np.ndarray]:
        """A periodic box of two layers, turned to face the laminate, and the field on it."""
        periods = np.vstack([self.b, np.linalg.svd(self.b[None])[2][1:]])
        periods[-1] *= np.sign(np.linalg.det(periods))
        edges = tuple(map(tuple, periods.tolist()))
        spec = Box(len(self.b), 2, "right", periodic=True, periods=edges, split=self.share)
        mesh = box.build(spec)
        return spec, mesh.admissible(self.profile(mesh.points @ self.b))


def gaps(
    density: Density,
    values: Values,
    xi: np.ndarray,
    a: np.ndarray,
    b: np.ndarray,
    share: np.ndarray,
) -> np.ndarray:
    """The gaps of many laminates, with +∞ outside the density's domain."""
    G = a[:, :, None] * b[:, None, :]
    with np.errstate(all="ignore"):
        thin, thick = density(xi + np.array([G, -(share / (1 - share))[:, None, None] * G]), values)
        found = share * thin + (1 - share) * thick - density(xi, values)
    return np.where(np.isfinite(found), found, np.inf)


def polished(density: Density, values: Values, xi: np.ndarray, rough: Laminate) -> Laminate:
    """A local minimum near one that gains. An evolution crawls along curved valleys."""
    m, length = len(rough.a), float(np.linalg.norm(rough.a))

    def unpack(x: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        b = x[:, m:-1] / np.linalg.norm(x[:, m:-1], axis=1, keepdims=True)
        a = volume.sheared(density, xi, length * x[:, :m], b)
        return a, b, np.exp(x[:, -1]).clip(THINNEST, 0.9)

    def objective(x: np.ndarray) -> tuple[float, np.ndarray]:
        around = x + 1e-6 * np.vstack([0 * x, np.eye(len(x)), -np.eye(len(x))])
        found = gaps(density, values, xi, *unpack(around)) / unit
        if not (np.isfinite(found).all() and np.abs(x[:m]).max() < 100):
            return np.inf, 0 * x
        return found[0], (found[1 : len(x) + 1] - found[len(x) + 1 :]) / 2e-6

    start = np.hstack([rough.a / length, rough.b, np.log(rough.share)])
    unit = -gap(density, values, xi, rough)
    with warnings.catch_warnings(action="ignore"):
        end, value = bfgs.minimise(objective, start, 1e-8, 300)
    a, b, share = unpack(end[None])
    return Laminate(a[0], b[0], float(share[0])) if value < -1 - 1e-9 else rough


def gap(density: Density, values: Values, xi: np.ndarray, laminate: Laminate) -> float:
    batch = laminate.a[None], laminate.b[None], np.array([laminate.share])
    return float(gaps(density, values, xi, *batch)[0])


def best(
    rng: np.random.Generator,
    density: Density,
    values: Values,
    xi: np.ndarray,
    generations: int,
    fitting: tuple[np.ndarray, int] | None = None,
) -> tuple[Laminate, float]:
    """The lowest laminate that an evolution finds, and its gap, with rounding error added.

    `fitting` fixes the normal, and the number of layers that the share must be a multiple of.
    """
    m, d = density.shape
    count = 4 * POPULATION
    distances, weights = sampling.scales(density, values, xi)
    sizes = rng.choice(distances, count, p=weights) * np.exp(rng.uniform(-1.5, 2, count))
    a, b = sizes[:, None] * sampling.unit_vectors(rng, count, m), rng.normal(size=(count, d))
    share = 0.5 * np.where(rng.random(count) < 0.7, rng.random(count), 1e-4 ** rng.random(count))
    noise = 8 * float(density.rounding_error(xi, values))
    for generation in range(generations + 1):
        b, share = b / np.linalg.norm(b, axis=1, keepdims=True), share.clip(THINNEST, 0.9)
        if fitting:
            normal, layers = fitting
            b, share = 0 * b + normal, np.rint(share * layers).clip(1, layers - 1) / layers
        a = volume.sheared(density, xi, a, b)
        found = gaps(density, values, xi, a, b, share)
        found += noise + 1e-13 * np.abs(found)
        # Until one gains, the most promising is the one that costs least for its size.
        lengths = np.linalg.norm(a, axis=1)
        cost = found * (1 - share) / (share * lengths**2)
        cost[lengths > 10 * sizes.max()] = found[lengths > 10 * sizes.max()] = np.inf
        kept = np.argsort(np.where(found < 0, found, np.maximum(cost, 0)), kind="stable")[
            :SURVIVORS
        ]
        if generation == generations:
            break
        parents = np.tile(kept, POPULATION // SURVIVORS)
        spread = 0.5 * 0.8 ** (generation * rng.random((POPULATION, 1)))
        spread[:SURVIVORS] = 0
        # A child changes only some of its traits, as they can differ widely in stiffness.
        size, turn, tilt, thickness = spread * (rng.random((4, POPULATION, 1)) < 0.4)
        a = a[parents] + turn * lengths[parents, None] * rng.normal(size=(POPULATION, m))
        a *= np.exp(2 * size * rng.normal(size=(POPULATION, 1)))
        b = b[parents] + tilt * rng.normal(size=(POPULATION, d))
        share = share[parents] * np.exp(2 * thickness[:, 0] * rng.normal(size=POPULATION))
    k = kept[0]
    return Laminate(a[k], b[k], float(share[k])), float(found[k])
