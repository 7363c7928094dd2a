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
        length = math.hypot(*v.ravel().tolist())
        return (length if self.sphere else math.hypot(1, length / self.radius)) or 1.0

    def covers(self, v: np.ndarray) -> bool:
        return True

    def xi(self, v: np.ndarray) -> np.ndarray:
        return v / self._length(v)

    def coordinates(self, xi: np.ndarray) -> np.ndarray:
        return (
            xi if self.sphere else xi / math.sqrt(max(1 - np.sum((xi / self.radius) ** 2), 1e-12))
        )

    def pull_back(self, v: np.ndarray, gradient: np.ndarray) -> np.ndarray:
        length = self._length(v)
        outward = v / (length if self.sphere else length * self.radius)
        return (gradient - outward * float(np.vdot(outward, gradient))) / length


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
