"""The plane of the first two stretches, with the third face free: where each criterion holds."""

from typing import NamedTuple

import numpy as np

from morrey.app.pointwise.stretching import criteria, curves, paths
from morrey.app.pointwise.stretching.law import Law
from morrey.app.store import files
from morrey.app.store.files import File


class Plane(NamedTuple):
    file: File | None
    unstable: np.ndarray  # the strains of its samples that are not elliptic


def survey(law: Law, box: paths.Box) -> Plane:
    if law.incompressible and law.size == 2:  # its states make up one line, which is a path
        return Plane(None, np.empty((0, 2)))
    each_side, samples = (40, 64) if law.isotropic else (24, 36)
    fan = curves.follow(law, paths.fan(law, box, each_side), shortest_step=2e-3)
    grid = fan.reached[:, None] * np.linspace(0, 1, samples)
    ray = np.broadcast_to(np.arange(len(grid))[:, None], grid.shape)
    strains = fan.strains(ray, grid).astype(float)
    strains[fan.reached == 0] = np.nan
    found = criteria.margins(law, strains, fan.free_face[ray])
    columns = {
        "ray": ray,
        "stretch_1": np.exp(strains[..., 0]),
        "stretch_2": np.exp(strains[..., 1]),
    }
    clearance = _clearance(found)
    for name in criteria.CRITERIA:
        columns[name] = clearance[..., found.criterion == name].min(axis=-1).round(2)
    table = files.table("map.csv", {name: x.round(5).ravel() for name, x in columns.items()})
    elliptic = found.criterion == criteria.ELLIPTICITY
    return Plane(table, strains[found.failing[..., elliptic].any(axis=-1)])


def _clearance(found: criteria.Margins) -> np.ndarray:
    """About how many samples each is from failing, up to 1, so that contours come out smooth."""
    slope = np.hypot(*np.gradient(found.value, axis=(0, 1)))
    distance = np.fmin(np.abs(found.value) / slope, 1).clip(0.01)
    return np.asarray(np.where(found.failing, -distance, np.where(found.holding, distance, 1)))
