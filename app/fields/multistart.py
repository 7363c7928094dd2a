"""Many starts on a ladder of meshes, with the best of each rung carried up to the next."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from morrey.app.assembly.spaces import Spaces
from morrey.app.fields import guesses
from morrey.app.fields.relaxation import Candidate, Field, Problem
from morrey.app.fields.starts import Refinement, Start, run_refinement, run_start
from morrey.app.solvers.objective import Stop
from morrey.app.worker import Worker
from morrey.meshes import box
from morrey.meshes.mesh import Box, MeshSpec

# Random starts run on meshes up to this size. Finer ones inherit their best.
START_CELLS = 3100
# The second variation takes a sparse factorisation, which is affordable up to here.
MODE_CELLS = {2: 140_000, 3: 25_000}
CARRIED = 2  # from each rung, for each diagonal
SAME_VALUE = 1e-3


@dataclass(frozen=True)
class Outcome:
    violations: list[Candidate]  # on the finest meshes, best first
    zero: Candidate  # φ = 0
    gaps: list[float]  # that each start led to, refinements included

    def summary(self, best: float) -> dict[str, Any]:
        hits = sum(abs(gap - best) < SAME_VALUE * -best for gap in self.gaps)
        return {"starts": len(self.gaps), "found_best": hits, "gaps": self.gaps}


def alternatives(spec: MeshSpec) -> list[MeshSpec]:
    if isinstance(spec, Box) and spec.diagonal == "auto":
        return [replace(spec, diagonal=diagonal) for diagonal in ("right", "left")]
    return [spec]


def may_turn(spec: MeshSpec) -> bool:
    """Whether the mesh's directions are ours to choose, so that its box may turn and shear."""
    return isinstance(spec, Box) and spec.periodic and spec.diagonal == "auto"


def ladder(spec: MeshSpec) -> Sequence[MeshSpec]:
    return box.ladder(spec) if isinstance(spec, Box) else [spec]


def mode_mesh(spec: MeshSpec) -> MeshSpec | None:
    """The finest rung on which the second variation is affordable."""
    return next(
        (m for m in reversed(ladder(spec)) if m.cell_count <= MODE_CELLS[m.dimension]), None
    )


def explore(
    worker: Worker,
    problem: Problem,
    warm: Sequence[Field] = (),
    modes: bool = True,
    lattices: bool = True,
) -> Outcome:
    """`warm` fields, on the finest meshes, are started from as well."""
    worker.spaces.compile_hessian(problem.case.density)
    ladders = [ladder(spec) for spec in alternatives(problem.case.mesh)]
    given = [*warm, *_users_start(worker.spaces, problem, ladders)]
    starts = _plan(problem, ladders, given, modes)
    ends = dict(enumerate(worker.share(run_start, starts)))  # by start, as far as each has come
    reached = {number: end.gap for number, end in ends.items()}
    for rung in range(len(ladders[0])):
        careful = rung + 1 == len(ladders[0])
        tasks = [
            Refinement(problem, number, ends[number], rungs[rung if careful else rung + 1], careful)
            for rungs in ladders
            for number in _worth_carrying(ends, rungs[rung], CARRIED)
        ]
        for task, end in zip(tasks, worker.share(run_refinement, tasks), strict=True):
            ends[task.number], reached[task.number] = end, min(reached[task.number], end.gap)
    finest = [rungs[-1] for rungs in ladders]
    found = [end for end in ends.values() if end.mesh in finest and end.bound < 0]
    if lattices and may_turn(problem.case.mesh) and not found:
        turned = worker.share(run_start, _lattice_starts(problem, ladders, len(starts)))
        reached |= {len(starts) + k: end.gap for k, end in enumerate(turned)}
        found = [end for end in turned if end.bound < 0]
    zero = _zero(worker.spaces, finest[0], min(ends.values(), key=lambda end: end.bound))
    gaps = [gap for gap in reached.values() if np.isfinite(gap)]
    return Outcome(sorted(found, key=lambda end: end.bound), zero, gaps)


def _top_rung(rungs: Sequence[MeshSpec]) -> int:
    return max(0, sum(mesh.cell_count <= START_CELLS for mesh in rungs) - 1)


def _lattice_starts(problem: Problem, ladders: list[Sequence[MeshSpec]], first: int) -> list[Start]:
    mesh = ladders[0][_top_rung(ladders[0])]  # the other diagonal is one of its lattices
    return [
        Start(problem, first + k, "lattice", mesh, k, 1.0)
        for k in range(problem.case.search.starts // 2)
    ]


def _plan(
    problem: Problem, ladders: list[Sequence[MeshSpec]], given: list[Field], modes: bool
) -> list[Start]:
    count = problem.case.search.starts
    mode_meshes = [mode_mesh(rungs[-1]) for rungs in ladders] if modes else []
    wanted = [("mode", mesh) for mesh in mode_meshes if mesh][:count]
    top = _top_rung(ladders[0])
    for k in range(count - len(wanted)):
        rungs, turn = ladders[k % len(ladders)], k // len(ladders)
        # Two in three start on the finest affordable rung: some violations show on no coarser one.
        rung = max(0, top - 1 - turn // 3 % 2) if turn % 3 == 2 else top
        wanted.append(("laminate" if turn % 4 == 1 else "fourier", rungs[rung]))
    turns: Counter[tuple[str, MeshSpec]] = Counter()
    starts = []
    for number, (kind, mesh) in enumerate(wanted):
        starts.append(Start(problem, number, kind, mesh, turns[kind, mesh], number / count))
        turns[kind, mesh] += 1
    return starts + [
        Start(problem, count + k, "given", f.mesh, 0, 1.0, f) for k, f in enumerate(given)
    ]


def _users_start(
    spaces: Spaces, problem: Problem, ladders: list[Sequence[MeshSpec]]
) -> list[Field]:
    case, (m, d) = problem.case, problem.case.density.shape
    if case.start is None:
        return []
    xi = np.eye(m, d) if problem.chart is None or problem.chart.radius > 2 else np.zeros((m, d))
    xi = problem.chart.xi(xi) if problem.chart else np.array(case.xi, dtype=float)
    finest = [rungs[-1] for rungs in ladders]
    return [
        Field(spec, xi, guesses.given(case.start, m, spaces.space(spec, m).mesh)) for spec in finest
    ]


def _worth_carrying(ends: dict[int, Candidate], mesh: MeshSpec, count: int) -> list[int]:
    """The best on a mesh, without repeats, and without those that died away to φ = 0."""
    chosen: list[int] = []
    for number in sorted(ends, key=lambda number: ends[number].bound):
        end = ends[number]
        repeat = any(abs(end.gap - ends[other].gap) <= 1e-5 * abs(end.gap) for other in chosen)
        dead = end.bound >= 0 and end.gap <= max(end.noise, 1e-6 * abs(end.history[0, 0]))
        if end.mesh == mesh and np.isfinite(end.gap) and not (repeat or dead):
            chosen.append(number)
    return chosen[:count]


def _zero(spaces: Spaces, spec: MeshSpec, like: Candidate) -> Candidate:
    phi = np.zeros((len(spaces.space(spec, len(like.xi)).mesh.points), len(like.xi)))
    return Candidate(spec, like.xi, phi, 0.0, 0.0, Stop.CONVERGED, np.zeros((1, 3)))
