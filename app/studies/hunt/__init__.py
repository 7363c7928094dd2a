"""`study: hunt`: seek a density that is rank-one convex and not quasiconvex."""

from morrey.app.parallel.layout import Load
from morrey.app.store.records import Record
from morrey.app.studies.hunt.display import DISPLAY
from morrey.app.studies.hunt.inputs import INPUTS, HuntCase
from morrey.app.studies.study import Study
from morrey.app.worker import Worker


def _run(case: HuntCase, worker: Worker) -> Record:
    from morrey.app.studies.hunt import course  # its solvers are slow to import

    return course.hunt(case, worker)


STUDY = Study(
    "hunt", _run, INPUTS, DISPLAY, lambda case: Load(shares_tasks=True, tasks=case.starts)
)
