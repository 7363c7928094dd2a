"""`study: classify`: is the density convex, polyconvex, quasiconvex, rank-one convex?"""

from collections.abc import Iterator
from dataclasses import replace

from morrey.app.config import points
from morrey.app.config.inputs import Conflict, Settings, at_most_one_range
from morrey.app.fields.case import FieldCase
from morrey.app.store.records import Record
from morrey.app.studies.classify.display import DISPLAY
from morrey.app.studies.shared import inputs
from morrey.app.studies.study import Study
from morrey.app.worker import Worker
from morrey.forms.density import Density


def _defaults(given: Settings, density: Density) -> Settings:
    """A search is the last resort here, so it is smaller than that of `study: search`."""
    flat = density.shape[1] == 2
    return {
        **inputs.defaults(given, density),
        **inputs.box_defaults(given, 16 if flat else 4, "auto", "periodic"),
        # Starts are dear in 3D, and on 2×2 a field that they find would settle Morrey's problem.
        "search.starts": 24 if flat and density.shape[0] >= 3 else 12,
    }


def _conflicts(settings: Settings, density: Density) -> Iterator[Conflict]:
    yield from inputs.laminate_conflicts(settings, density)
    yield from points.stands_still(settings)
    yield from at_most_one_range(settings)


def _unused(settings: Settings) -> set[str]:
    return inputs.unused(settings) - {"search.radius"} | {"prove"}


def _run(case: FieldCase, worker: Worker) -> Record:
    from morrey.app.studies.classify import point, ranges  # their solvers are slow to import

    results = ranges.classify(case, worker) if case.varying else point.classify(case, worker)
    return {"verdict": "no-violation-found", **results}


STUDY = Study(
    "classify",
    _run,
    replace(inputs.INPUTS, defaults=_defaults, conflicts=_conflicts, unused=_unused),
    DISPLAY,
    inputs.search_load,
)
