"""The field that a study ends with, before it is judged."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from morrey.app.assembly.spaces import Spaces
from morrey.app.fields.case import FieldCase
from morrey.app.fields.history import history_columns
from morrey.app.fields.relaxation import Candidate
from morrey.app.proving.rank_one import Failure
from morrey.app.proving.rounding import Proof
from morrey.app.proving.violations import State
from morrey.app.solvers.objective import Stop


@dataclass(frozen=True)
class FieldFinding:
    state: State
    gap: float
    stop: Stop
    iterations: int
    history: Mapping[str, np.ndarray]  # the columns of the CSV file
    snapshots: Mapping[int, np.ndarray] = field(default_factory=dict)
    proof: Proof | None = None  # if the study has already sought one
    failure: Failure | None = None  # of rank-one convexity, if the study has proved one
    details: Mapping[str, Any] = field(default_factory=dict)  # the study's own keys in the summary

    def having(self, **details: Any) -> "FieldFinding":
        return replace(self, details={**self.details, **details})


def settled_finding(case: FieldCase, candidate: Candidate) -> FieldFinding:
    state = State(candidate.mesh, case.parameters_at(), candidate.xi, candidate.phi)
    history = history_columns(state.parameters, state.xi, candidate.history)
    return FieldFinding(state, candidate.gap, candidate.stop, len(candidate.history) - 1, history)


def proved_finding(state: State, proof: Proof) -> FieldFinding:
    """A finding that no solve led up to."""
    gap = proof.gap or 0.0
    history = history_columns(state.parameters, state.xi, np.array([[gap, 0.0, np.nan]]))
    return FieldFinding(state, gap, Stop.CONVERGED, 0, history, proof=proof)


def off_the_edge(case: FieldCase, spaces: Spaces, finding: FieldFinding) -> FieldFinding:
    """A descent can end on a jump of f or on the edge of its domain, where the last bit decides
    the value. A field a hair smaller or larger has a gap that all arithmetics agree on."""
    state = finding.state
    if finding.proof or (case.density.graph.total and not case.density.switches):
        return finding
    gap = spaces.gap(state.mesh, case.density, state.parameters, state.xi, case.assembly, "l2")
    beside = {scale: gap(gap.space.vector(scale * state.phi)) for scale in (1 - 1e-11, 1 + 1e-11)}
    scale = min(beside, key=beside.__getitem__)
    jump = max(beside.values()) - beside[scale]
    if not jump > 1e-7 * abs(finding.gap) + 1e3 * gap.noise:
        return finding
    return replace(finding, state=replace(state, phi=scale * state.phi), gap=beside[scale])
