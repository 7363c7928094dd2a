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


def run(case: Case, work: Workspace, warm: Sequence[Field] = ()) -> Finding:
    parameters = case.parameters_at()
    values = {name: float(value) for name, value in parameters.items()}
    chart = (
        legendre.chart_for(case.density, case.search.radius, values) if case.xi == "free" else None
    )
    problem = Problem(case, values, chart, f"{case.index}/search")
    outcome = multistart.explore(work, problem, warm)
    best, details = outcome.best, {"search": outcome.summary()}
    if best.gap == 0 and (faint := _faint_violation(work, problem)):
        return replace(faint, details={**faint.details, **details})
    state = State(best.mesh, parameters, best.xi, best.phi)
    history = history_columns(parameters, best.xi, best.history)
    return Finding(state, best.gap, best.stop, len(best.history) - 1, history, details=details)


def _faint_violation(work: Workspace, problem: Problem) -> Finding | None:
    """What descent cannot see: a gap below rounding error, or a laminate that misfits the mesh."""
    case, probe = problem.case, Probe(problem.case, work, problem.chart)
    parameters, xi = case.parameters_at(), probe.xi
    near = None if xi is None else xi[None]
    with work.untimed():
        failure = rank_one.failure(case, parameters, near, anywhere=xi is None)
    if failure and (proved := _small_field(work, problem, failure[0].xi)):
        return proved_finding(*proved, {"rank_one_violation": rank_one.witness(failure[0])})
    if xi is not None and (laminate := probe.laminate(problem.values)):
        spec, phi = laminate.on_own_box()
        state = State(spec, parameters, xi, phi)
        if (proof := prove_state(case, state)).certificate:
            if multistart.may_turn(case.mesh):
                return proved_finding(state, proof, {})
            failure = failure or rank_one.failure(case, parameters, near, anywhere=True)
    if failure is None:
        return None
    details = {"rank_one_violation": rank_one.witness(failure[0])}
    if multistart.may_turn(case.mesh):
        return proved_finding(*failure[1:], details)
    mesh, xi = multistart.alternatives(case.mesh)[0], failure[0].xi if xi is None else xi
    zero = np.zeros((len(work.space(mesh, len(xi)).mesh.points), len(xi)))
    return proved_finding(State(mesh, parameters, xi, zero), Proof(0.0), details)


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
