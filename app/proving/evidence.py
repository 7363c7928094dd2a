"""What a study finds, and how a field in floating point becomes a proof."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Any

import numpy as np

from morrey.app.config.experiment import Case
from morrey.app.fields.workspace import Workspace, build_mesh
from morrey.app.proving.rounding import Proof, claim_of, prove
from morrey.app.solvers.objective import Stop
from morrey.forms.density import Density, Values
from morrey.meshes.mesh import Mesh, MeshSpec

_SAMPLED_CELLS = 2000


@dataclass(frozen=True)
class State:
    mesh: MeshSpec
    parameters: Mapping[str, Fraction]
    xi: np.ndarray
    phi: np.ndarray


@dataclass(frozen=True)
class Finding:
    state: State
    gap: float
    stop: Stop
    iterations: int
    history: Mapping[str, np.ndarray]  # the columns of the CSV file
    snapshots: Mapping[int, np.ndarray] = field(default_factory=dict)
    proof: Proof | None = None  # if the study has already sought one
    details: Mapping[str, Any] = field(default_factory=dict)  # the study's own keys in the summary


def history_columns(parameters: Values, xi: np.ndarray, rows: np.ndarray) -> dict[str, np.ndarray]:
    """`rows` holds the gap, step size and gradient norm. Parameters and ξ may have one per row."""
    columns = {"step": np.arange(len(rows))}
    # A parameter may be called gap or step, and must not hide that column.
    own = ("step", "gap", "step_size", "gradient_norm", "published_gap")
    columns |= {
        f"parameter_{name}" if name in own else name: np.asarray(value, dtype=float)
        for name, value in parameters.items()
    }
    columns |= {f"xi{i + 1}{j + 1}": xi[..., i, j] for i, j in np.ndindex(xi.shape[-2:])}
    columns |= dict(zip(own[1:], rows.T, strict=False))
    return {name: np.broadcast_to(column, len(rows)) for name, column in columns.items()}


def proved_finding(state: State, proof: Proof, details: Mapping[str, Any]) -> Finding:
    """A finding that no solve led up to."""
    gap = proof.gap or 0.0
    history = history_columns(state.parameters, state.xi, np.array([[gap, 0.0, np.nan]]))
    return Finding(state, gap, Stop.CONVERGED, 0, history, proof=proof, details=details)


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


def prove_state(case: Case, state: State) -> Proof:
    given = isinstance(case.xi, tuple) and np.array_equal(np.array(case.xi, dtype=float), state.xi)
    xi = np.array(case.xi, dtype=object) if given else state.xi
    return prove(claim_of(case.density, state.parameters, xi, build_mesh(state.mesh), state.phi))


def prove_along(case: Case, state: State) -> tuple[State, Proof] | None:
    """A proof for some multiple of a field whose second variation is negative.

    Just past a threshold only tiny multiples have a negative gap, and floating point cannot see
    it. Exact arithmetic can.
    """
    density, mesh = case.density, build_mesh(state.mesh)
    G = mesh.gradients(state.phi)
    unit = (float(np.linalg.norm(state.xi)) or 1.0) / float(np.abs(G).max())
    amplitudes = unit * np.outer([1, -1], np.geomspace(1e-6, 1, 13)).ravel()
    with np.errstate(all="ignore"):
        gaps = np.array(
            [mesh.weights @ density(state.xi + t * G, state.parameters) for t in amplitudes]
        )
        gaps = np.nan_to_num(gaps - density(state.xi, state.parameters), nan=np.inf)
    noise = rounding_noise(density, state.parameters, state.xi, mesh, 0 * state.phi)
    visible = [amplitudes[gaps.argmin()]] if gaps.min() < -10 * noise else []
    for amplitude in (*visible, 1e-7 * unit, 1e-15 * unit):
        scaled = replace(state, phi=amplitude * state.phi)
        if (proof := prove_state(case, scaled)).certificate:
            return scaled, proof
    return None


def off_the_edge(case: Case, work: Workspace, finding: Finding) -> Finding:
    """A descent can end on a jump of f or on the edge of its domain, where the last bit decides
    the value. A field a hair smaller or larger has a gap that all arithmetics agree on."""
    state = finding.state
    if finding.proof or (case.density.graph.total and not case.density.switches):
        return finding
    gap = work.gap(state.mesh, case.density, state.parameters, state.xi, case.assembly, "l2")
    beside = {s: gap(gap.space.vector(s * state.phi)) for s in (1 - 1e-11, 1 + 1e-11)}
    scale = min(beside, key=beside.__getitem__)
    jump = max(beside.values()) - beside[scale]
    if not jump > 1e-7 * abs(finding.gap) + 1e3 * gap.noise:
        return finding
    return replace(finding, state=replace(state, phi=scale * state.phi), gap=beside[scale])
