"""`study: ellipticity`: the Legendre–Hadamard minimum, or the parameter where it turns negative."""

from collections.abc import Mapping
from fractions import Fraction
from typing import Any

import numpy as np

from morrey.app.config.experiment import Case
from morrey.app.fields.workspace import Workspace, build_mesh
from morrey.app.pointwise import legendre
from morrey.app.pointwise.bracket import Bracket
from morrey.app.pointwise.legendre import Mode
from morrey.app.pointwise.probe import Probe
from morrey.app.proving import rank_one
from morrey.app.proving.evidence import Finding, State, proved_finding
from morrey.app.proving.rounding import Proof
from morrey.forms.features import curvature

ANGLES = 90


def run(case: Case, work: Workspace) -> Finding:
    work.compile_hessian(case.density)
    probe = Probe(case, work, legendre.chart_for(case))
    if case.varying:
        bracket = Bracket(case)
        for p, mode in probe.onsets():
            for parameters in bracket.just_past(p):
                if proved := rank_one.prove_wave(case, parameters, mode):
                    return _finding(
                        case, mode, *proved, {"threshold": float(parameters[bracket.name])}
                    )
    # With no onset, both ends are tried as they stand: they may be swapped.
    for end in (0, 1) if case.varying else (1,):
        parameters = case.parameters_at(end)
        smooth = probe.search(parameters)
        for suspect in (smooth, probe.kink(parameters)):
            if (
                suspect
                and suspect.unstable
                and (proved := rank_one.prove_wave(case, parameters, suspect))
            ):
                if case.varying:
                    return _nearest_proof(case, suspect, proved)
                return _finding(case, suspect, *proved, {})
    if smooth is None:
        raise ValueError("the density has no finite second derivative there")
    zero = np.zeros((len(build_mesh(case.mesh).points), case.density.shape[0]))
    return _finding(case, smooth, State(case.mesh, parameters, smooth.xi, zero), Proof(0.0), {})


def _nearest_proof(case: Case, mode: Mode, proved: tuple[State, Proof]) -> Finding:
    """Where floating point has misjudged the onset, bisect with exact arithmetic alone."""
    bracket, proofs = Bracket(case), [proved]

    def violates(p: float) -> bool:
        if found := rank_one.prove_wave(case, bracket.exact(p), mode):
            proofs.append(found)
        return found is not None

    bracket.crossing(violates, float(proved[0].parameters[bracket.name]), halvings=40)
    state, proof = proofs[-1]
    return _finding(case, mode, state, proof, {"threshold": float(state.parameters[bracket.name])})


def _finding(
    case: Case, mode: Mode, state: State, proof: Proof, details: Mapping[str, Any]
) -> Finding:
    witness = rank_one.witness(mode)
    if mode.step is None:  # at the reported parameters, which lie just past where it was found
        witness["value"] = mode.bend(case.density, state.parameters)
    minimum = witness | {"by_angle": _by_angle(case, state.parameters, mode)}
    violation = witness if proof.certificate else None
    return proved_finding(
        state, proof, {**details, "ellipticity": minimum, "rank_one_violation": violation}
    )


def _by_angle(case: Case, parameters: Mapping[str, Fraction], mode: Mode) -> list[float]:
    """The minimum for each angle of b about the z axis, from 0 up to 180°, over all its heights."""
    A = curvature.hessian(case.density, mode.xi, parameters)
    if not np.isfinite(A).all():
        return []
    flat = legendre.on_circle(np.arange(ANGLES) * np.pi / ANGLES)
    if case.density.shape[1] == 2:
        return list(legendre.by_normal(A, flat))
    tilted = [np.column_stack([across * flat, np.full(ANGLES, up)]) for across, up in flat]
    return list(np.min([legendre.by_normal(A, normals) for normals in tilted], axis=0))
