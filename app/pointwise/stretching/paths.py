"""The standard tests of a material, and a fan of others that fills the plane of two stretches."""

import itertools
import math
from typing import NamedTuple

import numpy as np

from morrey.app.pointwise.stretching.curves import Loading
from morrey.app.pointwise.stretching.law import Law

# Each axis is driven (s), held at 1 (h) or free (f). A 2×2 law is in plane strain.
ROLES = {
    3: {"uniaxial": "sff", "biaxial": "ssf", "planar": "shf", "volumetric": "sss"},
    2: {"uniaxial": "sf", "volumetric": "ss"},
}


class Path(NamedTuple):
    name: str
    roles: str
    towards: float  # the driven stretch at its far end

    @property
    def loading(self) -> Loading:
        strain = math.log(self.towards)
        driven = np.sign(strain) * np.array([role == "s" for role in self.roles])
        return Loading(driven, self.axes("f"), abs(strain))

    def axes(self, role: str) -> tuple[int, ...]:
        return tuple(k for k, own in enumerate(self.roles) if own == role)

    def stretch(self, r: float) -> float:
        return math.exp(r if self.towards > 1 else -r)


class Box(NamedTuple):
    """The strains that the searches off the paths keep to."""

    low: float
    high: float

    @classmethod
    def around(cls, least: float, most: float) -> "Box":
        """With room for a rubber's sideways stretch in the uniaxial test."""
        low, high = math.log(least), math.log(most)
        return cls(min(low, -high / 2), max(high, -low / 2))

    def reach(self, direction: np.ndarray) -> np.ndarray:
        """How far each component can go."""
        return np.asarray(np.where(direction < 0, -self.low, self.high) / np.abs(direction))


def paths(law: Law, least: float, most: float) -> list[Path]:
    """In tension and in compression, and along each axis if the law is anisotropic."""
    return [
        Path(name, "".join(order), towards)
        for name, roles in ROLES[law.size].items()
        if "f" in roles or not law.incompressible
        for order in ([roles] if law.isotropic else dict.fromkeys(itertools.permutations(roles)))
        for towards in (most, least)
        if towards != 1
    ]


def fan(law: Law, box: Box, each_side: int) -> list[Loading]:
    """Rays to the edge of the box in the first two strains, with any third face free.

    They go round anticlockwise from the lowest corner, and for an isotropic law only half way.
    """
    low, high = box
    corners = np.array([[low, low], [high, low], [high, high], [low, high], [low, low]])
    places = np.arange((2 if law.isotropic else 4) * each_side + 1) / each_side
    edge = np.column_stack([np.interp(places, range(5), column) for column in corners.T])
    lengths = np.abs(edge).max(axis=1)
    directions = np.pad(edge / lengths[:, None], ((0, 0), (0, law.size - 2)))
    free = tuple(range(2, law.size))
    return [Loading(one, free, length) for one, length in zip(directions, lengths, strict=True)]
