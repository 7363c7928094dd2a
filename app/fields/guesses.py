"""Starting fields. Each is a whole nodal array, so none depends on the partition."""

import numpy as np

from morrey.app.pointwise import laminates
from morrey.forms.backends import floats
from morrey.forms.density import Density, Values
from morrey.forms.language.parser import parse_scalar
from morrey.meshes import box
from morrey.meshes.mesh import Mesh
from morrey.meshes.starts import NAMED_STARTS


def at_points(start: str | tuple[str, ...], components: int, points: np.ndarray) -> np.ndarray:
    if isinstance(start, str):
        return np.stack([NAMED_STARTS[start](points, i) for i in range(components)], axis=-1)
    coordinates = dict(zip("xyz", np.moveaxis(points, -1, 0), strict=False))
    return floats.evaluate([parse_scalar(formula, "xyz") for formula in start], coordinates)


def given(start: str | tuple[str, ...], components: int, mesh: Mesh) -> np.ndarray:
    """The user's start. A named one is scaled to a mesh file's bounding box."""
    if isinstance(start, str) and mesh.box is None:
        return mesh.admissible(
            mesh.diameter * at_points(start, components, mesh.unit_coordinates())
        )
    return mesh.admissible(at_points(start, components, mesh.points))


def amplitude(mesh: Mesh, phi: np.ndarray) -> float:
    """The root mean square of ∇φ."""
    return float(np.sqrt(mesh.weights @ np.square(mesh.gradients(phi)).sum(axis=(1, 2))))


def _resolution(mesh: Mesh) -> int:
    return mesh.box.n if mesh.box else max(2, round(len(mesh.points) ** (1 / mesh.dimension)))


def fourier(rng: np.random.Generator, components: int, mesh: Mesh) -> np.ndarray:
    """Random low Fourier modes, with amplitude 1."""
    x, d = mesh.unit_coordinates(), mesh.dimension
    highest = int(rng.integers(1, 4))
    lattice = np.indices((2 * highest + 1,) * d).reshape(d, -1).T - highest
    lattice = lattice[len(lattice) // 2 + 1 :]  # one of each pair ±k
    waves = rng.permutation(lattice)[:24].astype(float)
    if not mesh.periodic:  # a boundary layer costs less as the waves get shorter
        waves = waves * rng.uniform(0.5, max(1.0, _resolution(mesh) / (6 * highest)))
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
    turn: int,
) -> np.ndarray:
    """A promising simple laminate across one normal.

    Successive `turn`s take the mesh's own directions, where laminates are exact, and then a slant.
    """
    normals = box.normals(mesh.box) if mesh.box else np.eye(mesh.dimension)
    slant = rng.integers(1, 4, mesh.dimension) * rng.choice([-1, 1], mesh.dimension)
    normal = np.vstack([normals, slant])[turn % (len(normals) + 1)]
    layers, length = _resolution(mesh), float(np.linalg.norm(normal))
    waves = 1 if mesh.periodic else max(1, layers // int(rng.choice([2, 4, 6, 8])))
    period = max(2, layers // waves)  # in layers of cells
    found = laminates.best(rng, density, values, xi, 8, (normal / length, period))[0]
    width = mesh.diameter * period / layers
    return mesh.admissible(found.profile((mesh.points @ normal / width) % 1) * width / length)
