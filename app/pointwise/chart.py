"""Where a free ξ may go."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from morrey.app.pointwise import volume
from morrey.forms.density import Density, Values
from morrey.forms.features import sampling


@dataclass(frozen=True)
class Chart:
    """Unconstrained coordinates for a free ξ, so that scaling is no way out.

    ξ is on the unit sphere if the density is homogeneous, and otherwise inside a ball.
    """

    radius: float
    sphere: bool

    def _length(self, v: np.ndarray) -> float:
        return math.hypot(*v.flat) if self.sphere else math.hypot(1, *(v / self.radius).flat)

    def covers(self, v: np.ndarray) -> bool:
        return True

    def xi(self, v: np.ndarray) -> np.ndarray:
        return v / (self._length(v) or 1.0)

    def coordinates(self, xi: np.ndarray) -> np.ndarray:
        return (
            xi if self.sphere else xi / math.sqrt(max(1 - np.sum((xi / self.radius) ** 2), 1e-12))
        )

    def pull_back(self, v: np.ndarray, gradient: np.ndarray) -> np.ndarray:
        outward = self.xi(v) / (1.0 if self.sphere else self.radius)
        return np.asarray(
            (gradient - outward * np.sum(outward * gradient)) / (self._length(v) or 1.0)
        )


@dataclass(frozen=True)
class Unimodular(Chart):
    """ξ is v scaled to det ξ = 1. The ball is a wall, beyond which a search may not step."""

    def covers(self, v: np.ndarray) -> bool:
        return bool(np.linalg.det(v) > 0 and np.linalg.norm(self.xi(v)) < self.radius)

    def xi(self, v: np.ndarray) -> np.ndarray:
        return volume.unimodular(v)

    def coordinates(self, xi: np.ndarray) -> np.ndarray:
        return xi

    def pull_back(self, v: np.ndarray, gradient: np.ndarray) -> np.ndarray:
        across = np.linalg.inv(v).T * np.sum(v * gradient) / len(v)
        return np.asarray((gradient - across) / np.linalg.det(v) ** (1 / len(v)))


def ball(density: Density, radius: float) -> Chart:
    return (Unimodular if density.incompressible else Chart)(radius, sphere=False)


def chart_for(density: Density, ends: Iterable[Values], radius: float) -> Chart:
    """`ends` are the parameters at each end of their ranges."""
    if density.incompressible:
        return ball(density, radius)
    return Chart(radius, sphere=all(sampling.homogeneous(density, end) for end in ends))
