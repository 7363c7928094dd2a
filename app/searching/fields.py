"""Starting fields. Each is a whole nodal array, so none depends on the partition."""

import numpy as np

from forms import floats, sampling
from forms.density import Density, Values
from forms.formula import parse_scalar
from meshes import box
from meshes.mesh import Mesh
from meshes.starts import NAMED_STARTS

_LAMINATES = 1500


def at_points(start: str | tuple[str, ...], components: int, points: np.ndarray) -> np.ndarray:
    if isinstance(start, str):
        return np.stack([NAMED_STARTS[start](points, i) for i in range(components)], axis=-1)
    coordinates = dict(zip("xyz", np.moveaxis(points, -1, 0), strict=False))
    return floats.evaluate([parse_scalar(formula, "xyz") for formula in start], coordinates)


def given(start: str | tuple[str, ...], components: int, mesh: Mesh) -> np.ndarray:
    """The user's start. A named one is stretched over a mesh file's bounding box."""
    stretched = isinstance(start, str) and mesh.box is None
    return mesh.admissible(
        at_points(start, components, mesh.unit_coordinates() if stretched else mesh.points)
    )


def amplitude(mesh: Mesh, phi: np.ndarray) -> float:
    """The root mean square of ∇φ."""
    return float(np.sqrt(mesh.weights @ np.square(mesh.gradients(phi)).sum(axis=(1, 2))))


def _resolution(mesh: Mesh) -> int:
    return mesh.box.n if mesh.box else max(2, round(len(mesh.points) ** (1 / mesh.dimension)))


def fourier(rng: np.random.Generator, components: int, mesh: Mesh) -> np.ndarray:
    """Random low Fourier modes, with amplitude 1."""
    x, d = mesh.unit_coordinates(), mesh.dimension
    highest = int(rng.integers(1, 4))
    waves = np.indices((2 * highest + 1,) * d).reshape(d, -1).T - highest
    waves = waves[len(waves) // 2 + 1 :]  # one of each pair ±k
    waves = waves[rng.permutation(len(waves))[:24]].astype(float)
    if not mesh.periodic:  # a boundary layer costs less as the waves get shorter
        waves *= rng.uniform(0.5, max(1.0, _resolution(mesh) / (6 * highest)))
    weights = rng.normal(size=(len(waves), components))
    weights /= np.linalg.norm(waves, axis=1, keepdims=True) ** rng.uniform(1, 2)
    phi = np.cos(2 * np.pi * (x @ waves.T + rng.random(len(waves)))) @ weights
    phi = mesh.admissible(
        phi if mesh.periodic else phi * np.sin(np.pi * x).prod(axis=1, keepdims=True)
    )
    return phi / (amplitude(mesh, phi) or 1.0)


def laminate(
    rng: np.random.Generator,
    density: Density,
    values: Values,
    xi: np.ndarray,
    mesh: Mesh,
    scales: tuple[np.ndarray, np.ndarray],
    turn: int,
) -> np.ndarray:
    """The most promising of many simple laminates across one normal.

    Successive `turn`s take the mesh's own directions, where laminates are exact, and then a slant.
    """
    normals = box.normals(mesh.box) if mesh.box else np.eye(mesh.dimension)
    slant = rng.integers(1, 4, mesh.dimension) * rng.choice([-1, 1], mesh.dimension)
    normal = np.vstack([normals, slant])[turn % (len(normals) + 1)]
    layers = _resolution(mesh)
    waves = 1 if mesh.periodic else max(1, layers // int(rng.choice([2, 4, 6, 8])))
    period = max(2, layers // waves)  # in layers of cells
    share = rng.integers(1, period, _LAMINATES) / period
    sizes = rng.choice(scales[0], _LAMINATES, p=scales[1]) * np.exp(
        rng.uniform(-1.5, 2, _LAMINATES)
    )
    a = sizes[:, None] * sampling.unit_vectors(rng, _LAMINATES, density.shape[0])
    jump = np.multiply.outer(a, normal / np.linalg.norm(normal))
    with np.errstate(all="ignore"):
        first, second = (density(xi + t[:, None, None] * jump, values) for t in (1 - share, -share))
        gaps = np.nan_to_num(share * first + (1 - share) * second - density(xi, values), nan=np.inf)
        # Where none gains, the best is the one that costs least for its size.
        k = (gaps if gaps.min() < 0 else gaps / (share * (1 - share) * sizes**2)).argmin()
    length = mesh.diameter * period / layers
    phase = (mesh.points @ normal / length) % 1
    teeth = np.minimum((1 - share[k]) * phase, share[k] * (1 - phase))
    return mesh.admissible(np.outer(teeth * length / np.linalg.norm(normal), a[k]))
