"""Fields whose gaps change sign near the safe end of a bracket, in floating point."""

import itertools
import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from morrey.app.assembly.objectives import ESCAPE
from morrey.app.fields.relaxation import CAREFUL, ROUGH, Candidate, Field, Problem, Relaxation
from morrey.app.fields.second_variation import SecondVariation
from morrey.app.pointwise.bracket import Bracket
from morrey.app.pointwise.legendre import Mode
from morrey.app.pointwise.probe import Probe
from morrey.app.proving import rank_one
from morrey.app.solvers.objective import Stop
from morrey.app.worker import Worker
from morrey.forms.density import Values
from morrey.meshes.mesh import MeshSpec

MARGIN = 1e-6  # how far to the safe side each search runs, relative to the value


@dataclass(frozen=True)
class Lead:
    """A field whose gap changes sign at `value`. A small one stands for all its multiples."""

    value: float
    field: Field
    small: bool


class Push(NamedTuple):
    problem: Problem
    number: int
    candidate: Candidate


def instability(worker: Worker, task: tuple[Problem, MeshSpec]) -> Lead | None:
    """Where φ = 0 stops being a local minimum on one mesh."""
    problem, spec = task
    case, chart = problem.case, problem.chart

    def variation(values: Values) -> SecondVariation:
        return SecondVariation(worker.spaces, worker.team.stop_if_asked, spec, case.density, values)

    def search(values: Values) -> Mode | None:
        return variation(values).softest(problem.where, case.seed)

    def follow(values: Values, mode: Mode) -> Mode | None:
        return variation(values).soften(chart, mode.xi) if chart else search(values)

    # A field on the mesh can only be unstable where some plane wave is.
    bracket = Bracket(case.density, case.parameters)
    inside = Probe(case.density, problem.where, case.seed, worker.team.stop_if_asked).scan(bracket)
    thinned = (p for k, p in enumerate(inside) if k.bit_count() <= 1)  # each costs an eigensolve
    starts = itertools.chain(thinned, [bracket.violating])
    onset = next(filter(None, (bracket.onset(search, follow, start) for start in starts)), None)
    if onset is None:
        return None
    return Lead(onset.value, Field(spec, onset.mode.xi, *onset.mode.vectors), small=True)


def turned(probe: Probe, bracket: Bracket, on_mesh: list[Lead]) -> list[Lead]:
    """Laminates on boxes of their own, where they do clearly better than the mesh."""
    leads = []
    for value, mode in probe.onsets(bracket):
        state = rank_one.laminate(mode, {})
        leads.append(Lead(value, Field(state.mesh, state.xi, state.phi), small=True))
    p = min([bracket.violating, *(lead.value for lead in leads)], key=bracket.from_safe)
    if probe.xi is not None and (onset := probe.laminate_onset(bracket, p)):
        value, laminate = onset
        spec, phi = laminate.on_own_box()
        leads.append(Lead(value, Field(spec, probe.xi, phi), small=False))
    to_beat = min((bracket.from_safe(lead.value) for lead in on_mesh), default=np.inf)
    return [
        lead for lead in leads if bracket.from_safe(bracket.shifted(lead.value, 1e-10)) < to_beat
    ]


def push(worker: Worker, task: Push) -> Lead:
    """Reshape a violating field so that it violates as near the safe end as it can."""
    problem, number, candidate = task
    density = problem.case.density
    bracket = Bracket(density, problem.case.parameters)
    relax = Relaxation(worker.spaces, worker.checkpoints, problem, f"push{number}")

    def lead(field: Field, p: float) -> Lead:
        value = bracket.crossing(lambda q: relax.measure(field, bracket.values(q)) < 0, p)
        return Lead(value, field, small=False)

    p = problem.values[bracket.name]
    best = lead(candidate, p)
    if bracket.is_affine:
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
        halving = k % 2 == 1
        middle = (safe + best.value) / 2 if halving else best.value
        moved = replace(problem, values=bracket.values(middle))
        there = Relaxation(worker.spaces, worker.checkpoints, moved, f"push{number}-{k}")
        trial = there.settle(best.field, ROUGH if density.switches or halving else CAREFUL)
        if trial.bound < 0:
            best = lead(trial, middle)
        else:
            safe = middle
    return best


def _reined_in(relax: Relaxation, field: Field) -> Field:
    """A field that ran away would be stopped again at once. This is a violating fraction of it."""
    for _ in range(round(math.log2(ESCAPE))):
        half = Field(field.mesh, field.xi, field.phi / 2)
        if not relax.measure(half) < 0:
            break
        field = half
    return field
