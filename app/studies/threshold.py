"""`study: threshold`: the parameter value at which violations begin, with a proof at that value.

Small fields give way where the second variation does. Large ones may give way sooner, so searches
follow, each just on the safe side of the best value so far, until one finds nothing.
"""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from morrey.app.assembly.objectives import ESCAPE
from morrey.app.config.experiment import Case
from morrey.app.fields import multistart, second_variation
from morrey.app.fields.relaxation import CAREFUL, ROUGH, Candidate, Field, Problem, Relaxation
from morrey.app.fields.workspace import Workspace
from morrey.app.pointwise import legendre
from morrey.app.pointwise.bracket import Bracket
from morrey.app.pointwise.legendre import Mode
from morrey.app.pointwise.probe import Probe
from morrey.app.proving import rank_one
from morrey.app.proving.evidence import (
    Finding,
    State,
    history_columns,
    prove_along,
    prove_state,
    proved_finding,
)
from morrey.app.proving.rounding import Proof
from morrey.app.solvers.objective import Stop
from morrey.app.studies import search
from morrey.forms.density import Values
from morrey.forms.features.dependence import is_affine
from morrey.meshes.mesh import MeshSpec

ROUNDS = 5
PUSHED = 4  # fields from each search
MARGIN = 1e-6  # how far to the safe side each search runs, relative to the value


@dataclass(frozen=True)
class _Lead:
    """A field whose gap changes sign at `value`. A small one stands for all its multiples."""

    value: float
    field: Field
    small: bool


def run(case: Case, work: Workspace) -> Finding:
    work.compile_hessian(case.density)
    bracket = Bracket(case)
    chart = legendre.chart_for(case)
    problem = Problem(case, bracket.values(bracket.violating), chart, f"{case.index}/threshold")
    tasks = [(problem, spec) for spec in multistart.alternatives(case.mesh)]
    leads = list(filter(None, work.pool.map(_instability, tasks, work)))
    if multistart.may_turn(case.mesh):
        leads += _turned(Probe(case, work, chart), bracket, leads)
    proved: list[tuple[State, Proof]] = []
    stop = Stop.ITERATIONS
    for number in range(ROUNDS + 1):
        gained = _prove_best(work, bracket, leads, proved)
        p = float(proved[-1][0].parameters[bracket.name]) if proved else bracket.violating
        if (number and not gained) or (proved and p == bracket.safe):
            stop = Stop.CONVERGED
            break
        if number < ROUNDS:
            p = bracket.shifted(p, -MARGIN) if proved else p
            probe = replace(problem, values=bracket.values(p), key=f"{problem.key}{number}")
            outcome = multistart.explore(work, probe, modes=False)
            violating = [
                (probe, *entry) for entry in enumerate(_distinct(outcome.violations)[:PUSHED])
            ]
            leads = work.pool.map(_push, violating, work)
            searched = {"search": outcome.summary(0.0)}
    if not proved:
        # The ends may be swapped, and "no violation" must hold of both.
        at_safe = search.run(replace(case, parameters=case.parameters_at(0)), work)
        if at_safe.proof and at_safe.proof.certificate:
            return replace(at_safe, details={**at_safe.details, "threshold": bracket.safe})
        state = State(outcome.zero.mesh, case.parameters_at(1), outcome.zero.xi, outcome.zero.phi)
        return proved_finding(state, Proof(0.0), {"threshold": None, **searched})
    return _finding(bracket, proved, stop, searched if number else {})


def _finding(
    bracket: Bracket, proved: list[tuple[State, Proof]], stop: Stop, details: dict[str, Any]
) -> Finding:
    """Its history has a row for each proved value on the way."""
    states, (state, proof) = [state for state, _ in proved], proved[-1]
    parameters = {name: [one.parameters[name] for one in states] for name in state.parameters}
    rows = np.array([[proof.gap, 0.0, np.nan] for _, proof in proved])
    history = history_columns(parameters, np.array([one.xi for one in states]), rows)
    details = {"threshold": float(state.parameters[bracket.name]), **details}
    return Finding(state, rows[-1, 0], stop, len(proved) - 1, history, proof=proof, details=details)


def _distinct(ranked: list[Candidate]) -> list[Candidate]:
    return list({f"{c.gap:.3e}": c for c in reversed(ranked)}.values())[::-1]


def _prove_best(
    work: Workspace, bracket: Bracket, leads: list[_Lead], proved: list[tuple[State, Proof]]
) -> bool:
    """Add a proof nearer the safe end than the last one, if the leads give one."""
    to_beat = bracket.from_safe(proved[-1][0].parameters[bracket.name]) if proved else np.inf
    attempts = [
        (parameters, lead) for lead in leads for parameters in bracket.just_past(lead.value)
    ]
    attempts.sort(key=lambda attempt: bracket.from_safe(attempt[0][bracket.name]))
    for parameters, lead in attempts:
        if bracket.from_safe(parameters[bracket.name]) >= to_beat:
            break
        work.stop_if_asked()
        state = State(lead.field.mesh, parameters, lead.field.xi, lead.field.phi)
        with work.untimed():
            found = (
                prove_along(bracket.case, state)
                if lead.small
                else (state, prove_state(bracket.case, state))
            )
        if found and found[1].certificate:
            proved.append(found)
            return True
    return False


def _instability(work: Workspace, task: tuple[Problem, MeshSpec]) -> _Lead | None:
    """Where φ = 0 stops being a local minimum on one mesh."""
    problem, spec = task
    case, chart = problem.case, problem.chart

    def anywhere(values: Values) -> Mode | None:
        if chart:
            return second_variation.softest_anywhere(
                work, spec, case.density, values, chart, case.seed
            )
        return second_variation.softest_mode(
            work, spec, case.density, values, np.array(case.xi, dtype=float)
        )

    def follow(values: Values, mode: Mode) -> Mode | None:
        return (
            second_variation.soften(work, spec, case.density, values, chart, mode.xi)
            if chart
            else anywhere(values)
        )

    onset = Bracket(case).onset(anywhere, follow)
    return (
        _Lead(onset[0], Field(spec, onset[1].xi, *onset[1].vectors), small=True) if onset else None
    )


def _turned(probe: Probe, bracket: Bracket, on_mesh: list[_Lead]) -> list[_Lead]:
    """Laminates on boxes of their own, where they do clearly better than the mesh."""
    leads = []
    for p, mode in probe.onsets():
        state = rank_one.laminate(mode, {})
        leads.append(_Lead(p, Field(state.mesh, state.xi, state.phi), small=True))
    p = min([bracket.violating, *(lead.value for lead in leads)], key=bracket.from_safe)
    if probe.xi is not None and (onset := probe.laminate_onset(p)):
        spec, phi = onset[1].on_own_box()
        leads.append(_Lead(onset[0], Field(spec, probe.xi, phi), small=False))
    to_beat = min((bracket.from_safe(lead.value) for lead in on_mesh), default=np.inf)
    return [
        lead for lead in leads if bracket.from_safe(bracket.shifted(lead.value, 1e-10)) < to_beat
    ]


def _reined_in(relax: Relaxation, field: Field) -> Field:
    """A field that ran away would be stopped again at once. This is a violating fraction of it."""
    for _ in range(round(math.log2(ESCAPE))):
        if not relax.measure(half := Field(field.mesh, field.xi, field.phi / 2)) < 0:
            break
        field = half
    return field


def _push(work: Workspace, task: tuple[Problem, int, Candidate]) -> _Lead:
    """Reshape a violating field so that it violates as near the safe end as it can."""
    problem, number, candidate = task
    bracket, density = Bracket(problem.case), problem.case.density
    relax = Relaxation(work, problem, f"push{number}")

    def lead(field: Field, p: float) -> _Lead:
        return _Lead(
            bracket.crossing(lambda q: relax.measure(field, bracket.values(q)) < 0, p), field, False
        )

    p = problem.values[bracket.name]
    best = lead(candidate, p)
    if is_affine(density.graph, bracket.name):
        start = _reined_in(relax, candidate) if candidate.stop is Stop.UNBOUNDED else candidate
        # The gap is affine too, so its root is monotone in a ratio of two gaps (Cheng et al.).
        reshaped = relax.by_ratio(start, CAREFUL, safe=bracket.values(bracket.safe))
        if reshaped is not start and relax.measure(reshaped) < 0:
            best = min(best, lead(reshaped, p), key=lambda one: bracket.from_safe(one.value))
            if not density.switches:
                return best
    safe = bracket.safe
    for k in range(40):
        if bracket.from_safe(bracket.shifted(best.value, -MARGIN / 10)) <= bracket.from_safe(safe):
            break
        # Trials at the present value converge fast where they help, and halving is sure.
        middle = best.value if k % 2 == 0 else (safe + best.value) / 2
        there = Relaxation(
            work, replace(problem, values=bracket.values(middle)), f"push{number}-{k}"
        )
        trial = there.settle(best.field, ROUGH if density.switches or k % 2 else CAREFUL)
        if trial.bound < 0:
            best = lead(trial, middle)
        else:
            safe = middle
    return best
