"""`study: envelope`: bounds on the quasiconvex envelope Qf(ξ) from both sides, and its stress."""

from morrey.app.parallel.layout import Load
from morrey.app.studies.envelope import display, point, table
from morrey.app.studies.envelope.inputs import INPUTS, EnvelopeCase
from morrey.app.studies.shared.inputs import search_load
from morrey.app.studies.study import Study


def _load(case: EnvelopeCase) -> Load:
    return search_load(case) if case.with_fields else Load()


STUDY = Study("envelope", point.run, INPUTS, display.DISPLAY, _load, table.summarise)
