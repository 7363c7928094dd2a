"""The smallest gap that many starts, a faint mode or a laminate can reach."""

import functools
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from morrey.app.fields import multistart
from morrey.app.fields.case import FieldCase
from morrey.app.fields.relaxation import Field, Problem
from morrey.app.fields.second_variation import SecondVariation
from morrey.app.pointwise.probe import Probe
from morrey.app.pointwise.suspects import Reach
from morrey.app.proving import rank_one
from morrey.app.proving.violations import State, Violation
from morrey.app.solvers.objective import Stop
from morrey.app.studies.shared.finding import (
    FieldFinding,
    off_the_edge,
    proved_finding,
    settled_finding,
)
from morrey.app.worker import Worker
from morrey.forms.numbers import doubles

DOUBTED = 20  # how many of the best fields may fail their proof


class Exploration(NamedTuple):
    best: FieldFinding
    best_start: State  # which a laminate may have beaten


def explore(
    case: FieldCase,
    worker: Worker,
    warm: Sequence[Field] = (),
    clear_gain: float = 1.1,
) -> Exploration:
    """A laminate on its own box replaces the mesh's field if it gains `clear_gain` times more."""
    values = doubles(case.parameters_at())
    problem = Problem(case, values, case.where(), f"{case.index}/search")
    outcome = multistart.explore(worker, problem, warm)
    probe = Probe(case.density, problem.where, case.seed, worker.team.stop_if_asked)
    finding = on_mesh = _best_that_holds(case, worker, outcome)
    if finding.gap == 0:
        finding = _faint_violation(worker, problem, probe, finding)
    elif multistart.may_turn(case.mesh) and finding.stop is not Stop.UNBOUNDED:
        finding = _free_laminate(problem, probe, below=clear_gain * finding.gap) or finding
    searched = outcome.summary(finding.gap if finding is on_mesh else 0.0)
    return Exploration(finding.having(search=searched), on_mesh.state)


def large_violation(
    case: FieldCase, worker: Worker, key: str, lattices: bool
) -> FieldFinding | None:
    """A shorter search, for a density with no rank-one failure: its small fields cannot violate."""
    values = doubles(case.parameters_at())
    problem = Problem(case, values, case.where(), f"{case.index}/{key}")
    outcome = multistart.explore(worker, problem, modes=False, lattices=lattices)
    finding = _best_that_holds(case, worker, outcome)
    if not (finding.proof and finding.proof.certificate):
        return None
    return finding.having(search=outcome.summary(finding.gap))


def _best_that_holds(case: FieldCase, worker: Worker, outcome: multistart.Outcome) -> FieldFinding:
    """Next to a pole, floating point can invent a gap. It must not hide the true ones behind it."""
    for candidate in outcome.violations[:DOUBTED]:
        with worker.stopwatch.paused():
            finding = off_the_edge(case, worker.spaces, settled_finding(case, candidate))
            proof = worker.team.on_root(functools.partial(case.prover.exactly, finding.state))
        if proof.gap is None or proof.gap < 0:
            return replace(finding, proof=proof)
    return settled_finding(case, outcome.zero)


def _free_laminate(problem: Problem, probe: Probe, below: float) -> FieldFinding | None:
    """A laminate of any direction and thickness, if one has a gap below the given one."""
    if probe.xi is None or not (laminate := probe.laminate(problem.values, below)):
        return None
    spec, phi = laminate.on_own_box()
    state = State(spec, problem.case.parameters_at(), probe.xi, phi)
    violation = problem.case.prover.violation(state)
    return proved_finding(*violation) if violation else None


def _faint_violation(
    worker: Worker, problem: Problem, probe: Probe, nothing: FieldFinding
) -> FieldFinding:
    """What descent cannot see: a gap below rounding error, or a laminate that misfits the mesh."""
    case, parameters = problem.case, problem.case.parameters_at()
    anywhere = Reach(None if probe.xi is None else probe.xi[None], case.search.radius, case.seed)
    where_asked = anywhere if probe.xi is None else replace(anywhere, radius=None)
    with worker.stopwatch.paused():
        failure = rank_one.failure(case.prover, parameters, where_asked)
    if failure and (small := _small_field(worker, problem)):
        return replace(proved_finding(*small), failure=failure)
    if laminate := _free_laminate(problem, probe, below=0.0):
        if multistart.may_turn(case.mesh):
            return laminate
        failure = failure or rank_one.failure(case.prover, parameters, anywhere)
    if failure is None:
        return nothing
    finding = proved_finding(*failure.violation) if multistart.may_turn(case.mesh) else nothing
    return replace(finding, failure=failure)


def _small_field(worker: Worker, problem: Problem) -> Violation | None:
    case = problem.case
    for spec in multistart.alternatives(case.mesh):
        if multistart.mode_mesh(spec) != spec:
            continue
        variation = SecondVariation(
            worker.spaces, worker.team.stop_if_asked, spec, case.density, problem.values
        )
        mode = variation.softest(problem.where, case.seed)
        if mode and mode.unstable:
            with worker.stopwatch.paused():
                state = State(spec, case.parameters_at(), mode.xi, *mode.vectors)
                if violation := case.prover.along(state):
                    return violation
    return None
