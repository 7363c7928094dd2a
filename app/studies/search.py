"""`study: search`: the smallest gap at a given ξ, or over ξ too."""

import functools
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from morrey.app.config.experiment import Case
from morrey.app.fields import multistart, second_variation
from morrey.app.fields.relaxation import Candidate, Field, Problem
from morrey.app.fields.workspace import Workspace
from morrey.app.parallel.together import on_root
from morrey.app.pointwise import legendre
from morrey.app.pointwise.probe import Probe
from morrey.app.proving import rank_one
from morrey.app.proving.evidence import (
    Finding,
    State,
    history_columns,
    off_the_edge,
    prove_along,
    prove_state,
    proved_finding,
)
from morrey.app.proving.rounding import Proof
from morrey.app.solvers.objective import Stop

# A laminate on a box of its own replaces the mesh's field only if its gap is this many times lower.
# An envelope is wanted for its value, not for its field.
CLEAR_GAIN = {"search": 1.1, "threshold": 1.1, "envelope": 1 + 1e-6}
DOUBTED = 20  # how many of the best fields may fail their proof


def run(case: Case, work: Workspace) -> Finding:
    return explore(case, work, ())[0]


def explore(case: Case, work: Workspace, warm: Sequence[Field]) -> tuple[Finding, State]:
    """The best finding, and the best of the starts, which a laminate may have beaten."""
    parameters = case.parameters_at()
    chart = legendre.chart_for(case)
    problem = Problem(
        case, {k: float(v) for k, v in parameters.items()}, chart, f"{case.index}/search"
    )
    outcome = multistart.explore(work, problem, warm)
    probe = Probe(case, work, chart)
    finding = on_mesh = _best_that_holds(case, work, outcome)
    if finding.gap == 0:
        finding = _faint_violation(work, problem, probe, finding)
    elif multistart.may_turn(case.mesh) and finding.stop is not Stop.UNBOUNDED:
        finding = (
            _free_laminate(problem, probe, below=CLEAR_GAIN[case.study] * finding.gap) or finding
        )
    searched = outcome.summary(finding.gap if finding is on_mesh else 0.0)
    return replace(finding, details={**finding.details, "search": searched}), on_mesh.state


def _best_that_holds(case: Case, work: Workspace, outcome: multistart.Outcome) -> Finding:
    """Next to a pole, floating point can invent a gap. It must not hide the true ones behind it."""
    for candidate in outcome.violations[:DOUBTED]:
        with work.untimed():
            finding = off_the_edge(case, work, _finding(case, candidate))
            proof = on_root(work.comm, functools.partial(prove_state, case, finding.state))
        if proof.certificate or proof.gap is None:
            return replace(finding, proof=proof)
    return _finding(case, outcome.zero)


def _finding(case: Case, candidate: Candidate) -> Finding:
    state = State(candidate.mesh, case.parameters_at(), candidate.xi, candidate.phi)
    history = history_columns(state.parameters, state.xi, candidate.history)
    return Finding(state, candidate.gap, candidate.stop, len(candidate.history) - 1, history)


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
            mode = second_variation.softest_anywhere(
                work, spec, case.density, values, chart, case.seed
            )
        else:
            mode = second_variation.softest_mode(work, spec, case.density, values, xi)
        if mode and mode.unstable:
            with work.untimed():
                state = State(spec, case.parameters_at(), mode.xi, *mode.vectors)
                if proved := prove_along(case, state):
                    return proved
    return None
