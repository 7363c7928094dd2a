"""`study: stability`: up to what stretch can a material law be trusted?"""

from collections.abc import Iterator

from morrey.app.config import schema, values
from morrey.app.config.experiment import Case, Span
from morrey.app.config.inputs import Conflict, Inputs, Settings, no_range
from morrey.app.config.keys import Key
from morrey.app.config.tree import Entry, Invalid
from morrey.app.store.records import Record
from morrey.app.studies.stability.display import DISPLAY
from morrey.app.studies.study import Study
from morrey.app.worker import Worker
from morrey.forms.density import Density
from morrey.forms.numbers import decimal

USUAL = Span(decimal(0.1), decimal(10.0))
WIDEST = Span(decimal(0.01), decimal(100.0))


def _stretches(entry: Entry) -> Span:
    ends = values.fields(entry, (), ("from", "to"))
    first = values.number(ends["from"]) if "from" in ends else USUAL.first
    last = values.number(ends["to"]) if "to" in ends else USUAL.last
    if not WIDEST.first <= first <= 1 <= last <= WIDEST.last or first == last:
        reason = "expected from between 0.01 and 1, and to between 1 and 100, not both 1"
        raise Invalid(entry, f"{reason}: a stretch is 1 + the nominal strain")
    return Span(first, last)


STRETCHES = Key(
    _stretches,
    "The range of the driven stretch on each path",
    schema.mapping(from_=schema.NUMBER, to=schema.NUMBER),
)


def _conflicts(settings: Settings, density: Density) -> Iterator[Conflict]:
    yield from no_range(settings)
    rows, columns = density.shape
    if rows != columns:
        yield Conflict("density", f"stability needs F to be 3×3 or 2×2, not {rows}×{columns}")


def _run(case: Case, worker: Worker) -> Record:
    from morrey.app.studies.stability import material  # other studies need not wait for it

    return worker.team.on_root(lambda: material.examine(case))


STUDY = Study(
    "stability",
    _run,
    Inputs(
        keys={"stretches": STRETCHES},
        defaults=lambda given, density: {"stretches": USUAL},
        conflicts=_conflicts,
        shape=(3, 3),
    ),
    DISPLAY,
)
