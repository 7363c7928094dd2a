"""`study: search`: the smallest gap at a given ξ, or over ξ too."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from app.certify.prove import Proof
from app.config.experiment import Case
from app.searching import legendre, multistart, rank_one, stability
from app.searching.evidence import Finding, State, history_columns, prove_along, proved_finding
from app.searching.relaxation import Field, Problem
from app.searching.workspace import Workspace
from meshes.mesh import Box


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
    """An instability that descent cannot see: it is below rounding error, or askew to the mesh."""
    case, values, chart = problem.case, problem.values, problem.chart
    parameters, xi = case.parameters_at(), None if chart else np.array(case.xi, dtype=float)
    with work.untimed():
        failure = rank_one.failure(
            case, parameters, None if xi is None else xi[None], anywhere=xi is None
        )
    if failure is None:  # then no small field has a negative gap
        return None
    details = {"rank_one_violation": rank_one.witness(failure[0])}
    for spec in multistart.alternatives(case.mesh):
        if multistart.mode_mesh(spec) != spec:
            continue
        if chart:
            mode = stability.softest_anywhere(work, spec, case.density, values, chart, case.seed)
        else:
            mode = stability.softest_mode(work, spec, case.density, values, failure[0].xi)
        with work.untimed():
            if (
                mode
                and mode.unstable
                and (proved := prove_along(case, State(spec, parameters, mode.xi, *mode.vectors)))
            ):
                return proved_finding(*proved, details)
    if isinstance(case.mesh, Box) and case.mesh.periodic and case.mesh.diagonal == "auto":
        return proved_finding(*failure[1:], details)  # the mesh's directions were ours to choose
    spec = multistart.alternatives(case.mesh)[0]
    zero = np.zeros((len(work.space(spec, len(failure[0].xi)).mesh.points), len(failure[0].xi)))
    return proved_finding(State(spec, parameters, failure[0].xi, zero), Proof(0.0), details)
