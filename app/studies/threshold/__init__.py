"""`study: threshold`: the parameter value at which violations begin, with a proof at that value."""

from collections.abc import Iterator
from dataclasses import replace

from morrey.app.config.inputs import Conflict, Settings, at_most_one_range, ranges
from morrey.app.fields.case import FieldCase
from morrey.app.pointwise.bracket import Bracket
from morrey.app.store.records import Record
from morrey.app.studies.shared import inputs
from morrey.app.studies.shared.verdict import conclude
from morrey.app.studies.study import Study
from morrey.app.studies.threshold import approach, convergence
from morrey.app.studies.threshold.display import DISPLAY
from morrey.app.worker import Worker
from morrey.forms.density import Density


def _conflicts(settings: Settings, density: Density) -> Iterator[Conflict]:
    yield from inputs.search_conflicts(settings, density)
    if not ranges(settings):
        reason = "threshold needs one parameter as {from: safe end, to: violating end}"
        yield Conflict("study", reason)
    yield from at_most_one_range(settings)


def _run(case: FieldCase, worker: Worker) -> Record:
    sampled = not Bracket(case.density, case.parameters).is_affine
    finding = approach.nearest_violation(case, worker)
    return conclude(case, worker, finding.having(bracket_sampled=sampled))


STUDY = Study(
    "threshold",
    _run,
    replace(inputs.INPUTS, conflicts=_conflicts),
    DISPLAY,
    inputs.search_load,
    convergence.summarise,
)
