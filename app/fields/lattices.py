"""Periodic fields whose lattice of periods is free to turn and shear.

A violation such as Šverák's needs waves in particular directions, which the unit box may not have.
A field ψ on the unit box, seen on the lattice B⁻ᵀ, has the gradient ∇ψ B. So B can descend along
with ψ on one and the same mesh.
"""

import functools
from dataclasses import replace

import numpy as np

from morrey.app.assembly.extended import Extended
from morrey.app.assembly.fused import FramedAssembler
from morrey.app.assembly.objectives import Gap, Ratio
from morrey.app.fields import guesses
from morrey.app.fields.relaxation import GLANCE, Field, Relaxation
from morrey.forms.density import Density, Values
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


class Lattice:
    """The gap, and the size of the field in `frame`, as they depend on some extra variables.

    These are B, for the gradient ∇ψ B `frame`, and then the coordinates of ξ if it is free.
    """

    def __init__(self, relax: Relaxation, field: Field, frame: np.ndarray) -> None:
        case, self.chart = relax.case, relax.problem.chart
        self.frame, self.xi = frame, field.xi
        self.unit = float(np.linalg.norm(field.xi)) or 1.0

        def framed(density: Density, xi: np.ndarray) -> tuple[Gap, FramedAssembler]:
            values, metric = relax.problem.values, case.solver.metric
            gap = relax.spaces.gap(field.mesh, density, values, xi, "framed", metric)
            assert isinstance(gap.assemble, FramedAssembler)
            return gap, gap.assemble

        self.gap, self._of_gap = framed(case.density, field.xi)
        # Its name keeps it apart from a user's density with the same formula.
        size = Density("norm(F)^2", case.density.shape, name="size")
        self.size, self._of_size = framed(size, 0 * field.xi)

    def pack(self, B: np.ndarray) -> np.ndarray:
        return np.append(B, self.chart.coordinates(self.xi) / self.unit if self.chart else [])

    def unpack(self, extra: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """B and ξ."""
        xi = self.chart.xi(self._coordinates(extra)) if self.chart else self.xi
        return extra[: self.frame.size].reshape(self.frame.shape), xi

    def place(self, extra: np.ndarray) -> bool:
        B, xi = self.unpack(extra)
        if not np.linalg.det(B) * MAX_DISTORTION > (np.sum(B**2) / len(B)) ** (len(B) / 2):
            return False
        self.gap.move(xi)
        self._of_gap.turn(B @ self.frame)
        self._of_size.turn(B)
        return True

    def slopes(self, objective: Gap | Ratio, extra: np.ndarray) -> np.ndarray:
        """Of the gap, or of its ratio to the size, straight after an evaluation."""
        slopes = (self._of_gap.frame_gradient() @ self.frame.T).ravel()
        if self.chart:
            in_xi = self.chart.pull_back(self._coordinates(extra), self.gap.xi_gradient())
            slopes = np.append(slopes, self.unit * in_xi)
        if isinstance(objective, Gap):
            return np.asarray(slopes)
        of_size = np.zeros_like(slopes)
        of_size[: self.frame.size] = self._of_size.frame_gradient().ravel()
        return objective.slope(slopes, of_size)

    def _coordinates(self, extra: np.ndarray) -> np.ndarray:
        return self.unit * extra[self.frame.size :].reshape(self.xi.shape)


def turned(
    relax: Relaxation, field: Field, rng: np.random.Generator, frame: np.ndarray
) -> Field | None:
    """The field on the lattice that it descends to, if its gap is negative. It starts from a
    random turn of `frame`, and sizes and distortion are measured in that frame."""
    assert isinstance(field.mesh, Box)
    rotation = np.linalg.qr(rng.normal(size=frame.shape))[0]
    rotation[0] *= np.sign(np.linalg.det(rotation))
    lattice = Lattice(relax, field, frame)
    lattice.place(extra := lattice.pack(rotation))
    gap, space, phi = lattice.gap, lattice.gap.space, field.phi
    while gap(u := space.vector(phi)) == np.inf and np.abs(phi).max() > 1e-30:
        phi = 0.6 * phi
    if not (ratio := Ratio(gap, lattice.size, u, free=False)).usable:
        return None
    objectives: tuple[Gap | Ratio, ...] = ratio, gap
    for objective in objectives:
        # The gap's curvature in B goes as the field's amplitude squared.
        mobility = float(np.float64(guesses.amplitude(space.mesh, phi) or 1.0) ** -2)
        slopes = functools.partial(lattice.slopes, objective)
        free = Extended(objective, space, lattice.place, slopes, mobility)
        solution = relax.solve(free, free.vector(phi, extra), GLANCE)
        phi, extra = free.split(solution.u)
        if not solution.value < -free.noise:
            return None
    B, xi = lattice.unpack(extra)
    B = B @ frame
    scale = np.linalg.det(B) ** (1 / len(B))  # to a box of unit volume
    periods = tuple(map(tuple, (scale * np.linalg.inv(B).T).tolist()))
    return Field(replace(field.mesh, periods=periods), xi, scale * phi)
