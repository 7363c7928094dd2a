"""The state nearest to I at which a law is not elliptic, among the pure stretches F = exp(E).

Its distance is |E|, the length of the logarithms of its stretches.
"""

from collections.abc import Iterator

import numpy as np

from morrey.app.pointwise.stretching import criteria
from morrey.app.pointwise.stretching.law import Law
from morrey.app.pointwise.stretching.paths import Box

RADII = 32  # along each direction of the first scan
BROOD, RUNGS = 14, 6  # directions in a generation, and radii along each


def stretch(E: np.ndarray) -> np.ndarray:
    strains, axes = np.linalg.eigh(E)
    return np.asarray((axes * np.exp(strains)[..., None, :]) @ np.swapaxes(axes, -1, -2))


def directions(law: Law, rng: np.random.Generator, count: int) -> np.ndarray:
    """Random unit strains E: diagonal if that loses nothing, and with no trace if need be."""
    E, identity = rng.normal(size=(count, law.size, law.size)), np.eye(law.size)
    E = E * identity if law.isotropic else E + np.swapaxes(E, 1, 2)
    if law.incompressible:
        E -= np.trace(E, axis1=1, axis2=2)[:, None, None] * identity / law.size
    return _unit(E)


def search(law: Law, box: Box, known: np.ndarray, rng: np.random.Generator) -> np.ndarray | None:
    """Its E. `known` are strains along the axes that fail, to start from."""
    rays = directions(law, rng, 160)
    scanned = (
        rays[:, None] * (reach(law, box, rays)[:, None] * np.linspace(0, 1, RADII))[..., None, None]
    )
    failing = np.concatenate([scanned[_fails(law, scanned)], known[..., None] * np.eye(law.size)])
    if not len(failing):
        return None
    best = failing[_length(failing).argmin()]
    spread = 0.4
    for _ in range(45 if law.isotropic else 30):
        if _length(best) == 0:
            return np.asarray(best)
        rays = _unit(_unit(best) + spread * rng.random((BROOD, 1, 1)) * directions(law, rng, BROOD))
        radii = _length(best) * (1 - np.geomspace(spread**2 / 50, spread / 2, RUNGS))
        trials = (rays[:, None] * radii[:, None, None])[radii < reach(law, box, rays)[:, None]]
        better = trials[_fails(law, trials)] if len(trials) else trials
        best = better[_length(better).argmin()] if len(better) else best
        spread *= 0.92 if len(better) else 0.7
    return _onset(law, best)


def past(E: np.ndarray) -> Iterator[np.ndarray]:
    """States at an onset and a little beyond it, where a proof has more room."""
    return (stretch(E * (1 + share)) for share in (1e-4, 1e-3, 1e-2, 0))


def _onset(law: Law, E: np.ndarray) -> np.ndarray:
    """The first failing state on the way from I to a failing one."""
    low, high = 0.0, 1.0
    for _ in range(7):
        shares = np.linspace(low, high, 17)
        first = np.append(_fails(law, shares[1:-1, None, None] * E), True).argmax()
        low, high = shares[first], shares[first + 1]
    return high * E


def _fails(law: Law, E: np.ndarray) -> np.ndarray:
    if law.isotropic:
        strains = np.diagonal(E, axis1=-2, axis2=-1)
        found = criteria.margins(law, strains, np.array(0), [criteria.ELLIPTICITY])
    else:
        found = criteria.by_search(law, stretch(E))
    return np.asarray(found.failing.any(axis=-1))


def reach(law: Law, box: Box, rays: np.ndarray) -> np.ndarray:
    """On det F = 1 one stretch follows from the others, and may leave the box, as on the paths."""
    each = np.sort(box.reach(np.linalg.eigvalsh(rays)), axis=-1)
    return np.asarray(each[..., int(law.incompressible)])


def _length(E: np.ndarray) -> np.ndarray:
    return np.asarray(np.linalg.norm(E, axis=(-2, -1)))


def _unit(E: np.ndarray) -> np.ndarray:
    return np.asarray(E / _length(E)[..., None, None])
