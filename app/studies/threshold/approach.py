"""Proved violations ever nearer the safe end of a bracket.

Small fields give way where the second variation does. Large ones may give way sooner, so searches
follow, each just on the safe side of the best value so far, until one finds nothing.
"""

from dataclasses import replace

import numpy as np

from morrey.app.fields import multistart
from morrey.app.fields.case import FieldCase
from morrey.app.fields.history import history_columns
from morrey.app.fields.relaxation import Candidate, Problem
from morrey.app.pointwise.bracket import Bracket
from morrey.app.pointwise.probe import Probe
from morrey.app.proving.rounding import Proof
from morrey.app.proving.violations import State, Violation
from morrey.app.solvers.objective import Stop
from morrey.app.studies.shared.exploring import explore
from morrey.app.studies.shared.finding import FieldFinding, proved_finding
from morrey.app.studies.shared.verdict import at_threshold
from morrey.app.studies.threshold.leads import MARGIN, Lead, Push, instability, push, turned
from morrey.app.worker import Worker

ROUNDS = 5
PUSHED = 4  # fields from each search


def nearest_violation(case: FieldCase, worker: Worker, key: str = "threshold") -> FieldFinding:
    worker.spaces.compile_hessian(case.density)
    bracket = Bracket(case.density, case.parameters)
    values = bracket.values(bracket.violating)
    problem = Problem(case, values, case.where(), f"{case.index}/{key}")
    tasks = [(problem, spec) for spec in multistart.alternatives(case.mesh)]
    leads = list(filter(None, worker.share(instability, tasks)))
    if multistart.may_turn(case.mesh):
        probe = Probe(case.density, problem.where, case.seed, worker.team.stop_if_asked)
        leads += turned(probe, bracket, leads)
    proved: list[Violation] = []
    stop, searched = Stop.ITERATIONS, {}
    for number in range(ROUNDS + 1):
        nearer = _nearer_proof(case, worker, leads, proved[-1] if proved else None)
        proved += [nearer] if nearer else []
        p = float(proved[-1].state.parameters[bracket.name]) if proved else bracket.violating
        if (number and not nearer) or (proved and p == bracket.safe):
            stop = Stop.CONVERGED
            break
        if number < ROUNDS:
            p = bracket.shifted(p, -MARGIN) if proved else p
            there = replace(problem, values=bracket.values(p), key=f"{problem.key}{number}")
            outcome = multistart.explore(worker, there, modes=False)
            best = _distinct(outcome.violations)[:PUSHED]
            leads = worker.share(push, [Push(there, *entry) for entry in enumerate(best)])
            searched = {"search": outcome.summary(0.0)}
    if proved:
        return at_threshold(case, _finding(proved, stop)).having(**searched)
    # The ends may be swapped, and "no violation" must hold of both.
    at_safe_end = explore(replace(case, parameters=case.parameters_at(0)), worker).best
    if at_safe_end.proof and at_safe_end.proof.certificate:
        return at_threshold(case, at_safe_end)
    zero = State(outcome.zero.mesh, case.parameters_at(1), outcome.zero.xi, outcome.zero.phi)
    return proved_finding(zero, Proof(0.0)).having(**searched)


def _finding(proved: list[Violation], stop: Stop) -> FieldFinding:
    """Its history has a row for each proved value on the way."""
    states, last = [violation.state for violation in proved], proved[-1]
    parameters = {name: [one.parameters[name] for one in states] for name in last.state.parameters}
    rows = np.array([[violation.proof.gap, 0.0, np.nan] for violation in proved])
    history = history_columns(parameters, np.array([one.xi for one in states]), rows)
    return FieldFinding(last.state, rows[-1, 0], stop, len(proved) - 1, history, proof=last.proof)


def _distinct(ranked: list[Candidate]) -> list[Candidate]:
    """One for each gap, to four digits."""
    by_gap = {f"{candidate.gap:.3e}": candidate for candidate in reversed(ranked)}
    return list(reversed(by_gap.values()))


def _nearer_proof(
    case: FieldCase, worker: Worker, leads: list[Lead], so_far: Violation | None
) -> Violation | None:
    """A proof nearer the safe end than the one so far, if the leads give one."""
    bracket = Bracket(case.density, case.parameters)

    def distance(state: State) -> float:
        return bracket.from_safe(state.parameters[bracket.name])

    attempts = [
        (State(lead.field.mesh, parameters, lead.field.xi, lead.field.phi), lead.small)
        for lead in leads
        for parameters in bracket.just_past(lead.value)
    ]
    for state, small in sorted(attempts, key=lambda attempt: distance(attempt[0])):
        if so_far and distance(state) >= distance(so_far.state):
            break
        worker.team.stop_if_asked()
        with worker.stopwatch.paused():
            if violation := case.prover.along(state) if small else case.prover.violation(state):
                return violation
    return None
