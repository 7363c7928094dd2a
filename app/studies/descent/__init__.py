"""`study: descent`: one field from one start, while ξ and the parameters may change."""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction

from morrey.app.config import points
from morrey.app.config.inputs import Conflict, Settings
from morrey.app.fields import guesses
from morrey.app.fields.case import FieldCase
from morrey.app.fields.solve import Tolerance, solve
from morrey.app.parallel.layout import Load
from morrey.app.proving.violations import State
from morrey.app.store.records import Record
from morrey.app.studies.descent import finite_difference
from morrey.app.studies.descent.display import DISPLAY
from morrey.app.studies.descent.schedule import Schedule
from morrey.app.studies.shared import inputs
from morrey.app.studies.shared.finding import FieldFinding
from morrey.app.studies.shared.verdict import conclude
from morrey.app.studies.study import Study
from morrey.app.worker import Worker
from morrey.forms.density import Density


def _defaults(given: Settings, density: Density) -> Settings:
    method = given.get("solver.method", "steepest-descent")
    return {
        **inputs.defaults(given, density),
        **inputs.box_defaults(given, 10 if density.shape[1] == 2 else 6, "right", "dirichlet"),
        "xi": [points.scaled_identity(density.shape, Fraction(1))],
        "start": "sine-bubble",
        "solver.method": method,
        "solver.metric": "l2" if method == "steepest-descent" else "h1",
    }


def _conflicts(settings: Settings, density: Density) -> Iterator[Conflict]:
    yield from inputs.conflicts(settings, density)
    yield from inputs.xi_is_given(settings)
    if settings.get("mesh.diagonal") == "auto" and "mesh.file" not in settings:
        yield Conflict("mesh.diagonal", "descent needs right, left or crossed")
    if settings["scheme"] == "finite-difference":
        yield from finite_difference.conflicts(settings, density)


def _unused(settings: Settings) -> set[str]:
    return inputs.unused(settings) - {"scheme"} | {"search.starts", "search.strategy"}


def _load(case: FieldCase) -> Load:
    return Load() if case.scheme == "finite-difference" else inputs.mesh_load(case)


def _run(case: FieldCase, worker: Worker) -> Record:
    descend = finite_difference.descend if case.scheme == "finite-difference" else _descend
    return conclude(case, worker, descend(case, worker))


def _descend(case: FieldCase, worker: Worker) -> FieldFinding:
    assert case.start is not None
    schedule = Schedule(case)
    gap = worker.spaces.gap(
        case.mesh,
        case.density,
        schedule.parameters(0),
        schedule.xi(0),
        case.assembly,
        case.solver.metric,
    )
    space = gap.space
    with worker.stopwatch.paused():
        u = space.vector(guesses.given(case.start, space.components, space.mesh))

    def move(step: int) -> None:
        gap.reset(schedule.xi(step), schedule.parameters(step))

    solution = solve(
        worker.checkpoints,
        f"{case.index}/descent",
        gap,
        u,
        case.solver,
        Tolerance(),
        move=move if schedule.moves else None,
        watch=worker.progress.update,
    )
    with worker.stopwatch.paused():
        best, phi = solution.step, space.nodal(solution.u)
        return FieldFinding(
            State(case.mesh, schedule.parameters(best), schedule.xi(best), phi),
            solution.value,
            solution.stop,
            iterations=len(solution.history) - 1,
            history=schedule.history(solution.history),
            snapshots={step: space.nodal(u) for step, u in solution.snapshots.items()},
        )


STUDY = Study(
    "descent",
    _run,
    replace(inputs.INPUTS, defaults=_defaults, conflicts=_conflicts, unused=_unused),
    DISPLAY,
    _load,
)
