"""How a field in floating point becomes a proved violation. All of it is rank-local."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from morrey.app.config.experiment import Matrix
from morrey.app.config.moving import MovingXi
from morrey.app.proving import isochoric
from morrey.app.proving.given import Given, ceiling, exact_matrix, nearest_double, rounded_up
from morrey.app.proving.rounding import Proof, prove_given
from morrey.forms.density import Density, Values
from morrey.meshes.mesh import Mesh, MeshSpec
from morrey.meshes.specs import build_mesh

_SAMPLED_CELLS = 2000


@dataclass(frozen=True)
class State:
    mesh: MeshSpec
    parameters: Mapping[str, Fraction]
    xi: np.ndarray
    phi: np.ndarray


class Violation(NamedTuple):
    state: State
    proof: Proof  # with a certificate


@dataclass(frozen=True)
class Prover:
    density: Density
    # As the user wrote it, which a state has only in doubles.
    given_xi: Matrix | MovingXi | None = None

    def given(self, state: State) -> Given:
        """The state's numbers as the user wrote them, but with det ξ = 1 exactly if it must be."""
        xi = exact_matrix(state.xi)
        if isinstance(self.given_xi, MovingXi):
            if np.array_equal(self.given_xi.in_floats(state.parameters), state.xi):
                xi = self.given_xi.at(state.parameters)
        elif self.given_xi and np.array_equal(np.array(self.given_xi, dtype=float), state.xi):
            xi = self.given_xi
        if self.density.incompressible:
            xi = isochoric.unimodular(xi)
        return Given(self.density, state.parameters, xi)

    def exactly(self, state: State) -> Proof:
        """The state's true gap, with a certificate if it is negative."""
        return prove_given(self.given(state), build_mesh(state.mesh), state.phi)

    def energy(self, state: State) -> float:
        """f(ξ), rounded once. Floating point has the last word only where balls have none."""
        value = nearest_double(self.given(state).energy())
        return float(self.density(state.xi, state.parameters)) if value is None else value

    def envelope(self, state: State, proof: Proof | None) -> float | None:
        """An upper bound on Qf(ξ): f(ξ), less what the state's field is proved to gain."""
        top = ceiling(self.given(state).widened.energy())
        return None if top is None else rounded_up(top + (proof.ceiling if proof else 0))

    def violation(self, state: State) -> Violation | None:
        proof = self.exactly(state)
        return Violation(state, proof) if proof.certificate else None

    def scaled(self, state: State, factor: float) -> Violation | None:
        return self.violation(replace(state, phi=factor * state.phi))

    def along(self, state: State) -> Violation | None:
        """A proof for some multiple of a field whose second variation is negative.

        Just past a threshold only tiny multiples have a negative gap, and floating point cannot
        see it. Exact arithmetic can.
        """
        density, values, mesh = self.density, state.parameters, build_mesh(state.mesh)
        gradients = mesh.gradients(state.phi)
        unit = (float(np.linalg.norm(state.xi)) or 1.0) / float(np.abs(gradients).max())
        amplitudes = unit * np.outer([1, -1], np.geomspace(1e-6, 1, 13)).ravel()
        with np.errstate(all="ignore"):
            means = [mesh.weights @ density(state.xi + t * gradients, values) for t in amplitudes]
            gaps = np.nan_to_num(np.array(means) - density(state.xi, values), nan=np.inf)
        noise = rounding_noise(density, values, state.xi, mesh, 0 * state.phi)
        visible = [amplitudes[gaps.argmin()]] if gaps.min() < -10 * noise else []
        for amplitude in (*visible, 1e-7 * unit, 1e-15 * unit):
            if violation := self.scaled(state, amplitude):
                return violation
        return None


def some_gradients(mesh: Mesh, phi: np.ndarray) -> np.ndarray:
    """∇φ in a spread of cells: all of them, on a small mesh."""
    stride = 2 * (len(mesh.cells) // (2 * _SAMPLED_CELLS)) + 1
    return mesh.gradients(phi, slice(None, None, stride))


def rounding_noise(
    density: Density, values: Values, xi: np.ndarray, mesh: Mesh, phi: np.ndarray
) -> float:
    """How far from the truth a gap in floating point can be. Rank-local."""
    errors = density.rounding_error(np.vstack([[xi], xi + some_gradients(mesh, phi)]), values)
    errors = np.nan_to_num(np.broadcast_to(errors, errors.shape or (2,)), posinf=0)
    return 4 * float(errors[0] + errors[1:].mean())
