"""Periodic fields whose lattice of periods is free to turn and shear.

A violation such as Šverák's needs waves in particular directions, which the unit box may not have.
A field ψ on the unit box, seen on the lattice B⁻ᵀ, has the gradient ∇ψ B. So its gap is that of the
density G ↦ f(GB) at ξB⁻¹, and B can descend along with ψ on one and the same mesh.
"""

from dataclasses import replace

import numpy as np

from morrey.app.assembly.extended import Extended
from morrey.app.assembly.objectives import Gap, Ratio
from morrey.app.fields import guesses
from morrey.app.fields.relaxation import GLANCE, Field, Relaxation
from morrey.forms.density import Density, Values, frame_values
from morrey.forms.features import curvature
from morrey.meshes.mesh import Box

MAX_DISTORTION = 50.0


def evening(density: Density, values: Values, xi: np.ndarray) -> np.ndarray:
    """A frame W in which G ↦ f(GW) is about as stiff in one column as in another, at ξ."""
    stiffness = np.einsum("ijil->jl", curvature.hessian(density, xi, values))
    if np.isfinite(stiffness).all():
        sizes, axes = np.linalg.eigh(stiffness)
        if sizes[0] > 1e-8 * sizes[-1] > 0:
            return np.asarray(axes * (np.exp(np.log(sizes).mean()) / sizes) ** 0.5 @ axes.T)
    return np.eye(len(stiffness))


def turned(
    relax: Relaxation, field: Field, rng: np.random.Generator, frame: np.ndarray
) -> Field | None:
    """The field on the lattice that it descends to, if its gap is negative. It starts from a
    random turn of `frame`, and sizes and distortion are measured in that frame."""
    assert isinstance(field.mesh, Box)
    density, values, chart = relax.case.density, relax.problem.values, relax.problem.chart
    d, unit = density.shape[1], float(np.linalg.norm(field.xi)) or 1.0

    def unpack(extra: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        xi = chart.xi(unit * extra[d * d :].reshape(density.shape)) if chart else field.xi
        return extra[: d * d].reshape(d, d), xi

    def place(extra: np.ndarray) -> bool:
        B, xi = unpack(extra)
        if not np.linalg.det(B) * MAX_DISTORTION > np.sum(B**2) ** (d / 2) / d ** (d / 2):
            return False
        seen = xi @ np.linalg.inv(B @ frame)
        gap.move(seen, {**values, **frame_values(B @ frame)})
        size.move(0 * seen, frame_values(B))
        return True

    rotation = np.linalg.qr(rng.normal(size=(d, d)))[0]
    rotation[0] *= np.sign(np.linalg.det(rotation))
    extra = np.append(rotation, chart.coordinates(field.xi) / unit if chart else [])
    gap = relax.gap(field, replace(density, framed=True), {**values, **frame_values(rotation)})
    size = relax.gap(
        field, Density("norm(F)^2", density.shape, framed=True), frame_values(rotation)
    )
    place(extra)
    space, phi = gap.space, field.phi
    while gap(u := space.vector(phi)) == np.inf and np.abs(phi).max() > 1e-30:
        phi = 0.6 * phi
    if not (ratio := Ratio(gap, size, u, free=False)).usable:
        return None
    objectives: tuple[Gap | Ratio, ...] = ratio, gap
    for objective in objectives:
        # The gap's curvature in B goes as the field's amplitude squared.
        mobility = float(np.float64(guesses.amplitude(space.mesh, phi) or 1.0) ** -2)
        free = Extended(objective, space, place, None, mobility)
        solution = relax.solve(free, free.vector(phi, extra), GLANCE)
        phi, extra = free.split(solution.u)
        if not solution.value < -free.noise:
            return None
    B, xi = unpack(extra)
    B = B @ frame
    scale = np.linalg.det(B) ** (1 / d)  # to a box of unit volume
    periods = tuple(map(tuple, (scale * np.linalg.inv(B).T).tolist()))
    return Field(replace(field.mesh, periods=periods), xi, scale * phi)
