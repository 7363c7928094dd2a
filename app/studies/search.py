"""`study: search`: the smallest gap at a given ξ, or over ξ too."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from app.certify.prove import Proof
from app.config.experiment import Case
from app.searching import legendre, multistart, rank_one, stability
from app.searching.evidence import (
    Finding,
    State,
    history_columns,
    prove_along,
    prove_state,
    proved_finding,
)
from app.searching.probe import Probe
from app.searching.relaxation import Field, Problem
from app.searching.workspace import Workspace
from app.solvers.objective import Stop

# A laminate on a box of its own replaces the mesh's field only if its gap is this many times lower.
CLEAR_GAIN = 1.1


def run(case: Case, work: Workspace, warm: Sequence[Field] = ()) -> Finding:
    parameters = case.parameters_at()
    chart = legendre.chart_for(case)
    problem = Problem(
        case, {k: float(v) for k, v in parameters.items()}, chart, f"{case.index}/search"
    )
    outcome = multistart.explore(work, problem, warm)
    best, probe = outcome.best, Probe(case, work, chart)
    state = State(best.mesh, parameters, best.xi, best.phi)
    history = history_columns(parameters, best.xi, best.history)
    finding = Finding(state, best.gap, best.stop, len(best.history) - 1, history)
    if best.gap == 0:
        finding = _faint_violation(work, problem, probe, finding)
    elif multistart.may_turn(case.mesh) and best.stop is not Stop.UNBOUNDED:
        finding = _free_laminate(problem, probe, below=CLEAR_GAIN * best.gap) or finding
    searched = outcome.summary() | ({"found_best": 0} if finding.proof else {})
    return replace(finding, details={**finding.details, "search": searched})


def _free_laminate(problem: Problem, probe: Probe, below: float) -> Finding | None:
    """A laminate of any direction and thickness, if one has a gap below the given one."""
    if probe.xi is None or not (laminate := probe.laminate(problem.values, below)):
        return None
    spec, phi = laminate.on_own_box()
    state = State(spec, problem.case.parameters_at(), probe.xi, phi)
    proof = prove_state(problem.case, state)
    return proved_finding(state, proof, {}) if proof.certificate else None


def _faint_violation(work: Workspace, problem: Problem, probe: Probe, nothing: Finding) -> Finding:
    """What descent cannot see: a gap below rounding error, or a laminate that misfits the mesh."""
    case, parameters = problem.case, problem.case.parameters_at()
    near = None if probe.xi is None else probe.xi[None]
    with work.untimed():
        failure = rank_one.failure(case, parameters, near, anywhere=near is None)
    if failure and (proved := _small_field(work, problem, failure[0].xi)):
        return proved_finding(*proved, {"rank_one_violation": rank_one.witness(failure[0])})
    if laminate := _free_laminate(problem, probe, below=0.0):
        if multistart.may_turn(case.mesh):
            return laminate
        failure = failure or rank_one.failure(case, parameters, near, anywhere=True)
    if failure is None:
        return nothing
    details = {"rank_one_violation": rank_one.witness(failure[0])}
    if multistart.may_turn(case.mesh):
        return proved_finding(*failure[1:], details)
    return replace(nothing, details=details)


def _small_field(work: Workspace, problem: Problem, xi: np.ndarray) -> tuple[State, Proof] | None:
    case, values, chart = problem.case, problem.values, problem.chart
    for spec in multistart.alternatives(case.mesh):
        if multistart.mode_mesh(spec) != spec:
            continue
        if chart:
            mode = stability.softest_anywhere(work, spec, case.density, values, chart, case.seed)
        else:
            mode = stability.softest_mode(work, spec, case.density, values, xi)
        if mode and mode.unstable:
            with work.untimed():
                state = State(spec, case.parameters_at(), mode.xi, *mode.vectors)
                if proved := prove_along(case, state):
                    return proved
    return None
