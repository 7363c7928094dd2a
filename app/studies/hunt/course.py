"""A hunt from its first start to its result. A hit is two certificates, and nothing less."""

import json
import math
from collections.abc import Sequence

import numpy as np

from morrey.app.hunting.rounding import Proved
from morrey.app.hunting.waves import waves
from morrey.app.proving.writing import Attempt
from morrey.app.store import files
from morrey.app.store.records import Record
from morrey.app.studies.classify import point
from morrey.app.studies.hunt import meshing, tally, tasks
from morrey.app.studies.hunt.inputs import REFINEMENTS, HuntCase
from morrey.app.studies.hunt.tasks import End
from morrey.app.studies.shared.ladder import Ladder
from morrey.app.studies.shared.verdict import judge
from morrey.app.worker import Worker


def hunt(case: HuntCase, worker: Worker) -> Record:
    so_far = tally.resumed(case, worker)
    while True:
        so_far = tally.advanced(case, worker, so_far)
        if hit := _first_hit(case, worker, so_far.best):
            return _with_starts(hit, so_far.scores, [])
        so_far = so_far.without_leads()
        if len(so_far.scores) == case.starts:
            break
    best, refinements = list(so_far.best), list[End]()
    for stage, factor in enumerate(REFINEMENTS[case.family.shape[1]]):
        worker.progress.update(1.0, f"refining from the score {best[0].score:.4f}")
        frequency = math.ceil(factor * case.frequency)
        chosen = [(case, end, frequency) for end in best[: tally.KEPT >> stage]]
        refined = tally.ranked(worker.share(tasks.run_refinement, chosen))
        refinements += refined
        if hit := _first_hit(case, worker, refined):
            return _with_starts(hit, so_far.scores, refinements)
        best = refined
    candidates = sorted([*refinements, *so_far.best], key=lambda end: end.score)
    return _with_starts(_best_miss(case, worker, candidates), so_far.scores, refinements)


def _first_hit(case: HuntCase, worker: Worker, ends: Sequence[End]) -> Record | None:
    """Dropping terms spends some of the gap, so the whole density is the second choice."""
    for end in (end for end in ends if end.is_lead):
        worker.progress.update(0.0, f"proving the score {end.score:.4f}")
        for short in (True, False):
            found = tasks.exact(worker, case, end, short)
            key = f"start{end.number}-{end.pair.frequency}-{short}"
            if found and (finding := meshing.violation(case, worker, found, key)):
                record, ladder = judge(meshing.field_case(case, found), worker, finding)
                _add_proof(ladder, case, found)
                return record | {"properties": ladder.record()} | _described(case, end, found)
    return None


def _best_miss(case: HuntCase, worker: Worker, candidates: Sequence[End]) -> Record:
    """The best density that can be proved rank-one convex, with all that `classify` says of it."""
    for end in candidates:
        if found := tasks.exact(worker, case, end, short=False):
            break
    else:
        raise ArithmeticError("none of the best densities could be proved rank-one convex")
    worker.progress.update(1.0, f"classifying the score {found.score:.4f}")
    own, ladder = meshing.field_case(case, found), Ladder()
    _add_proof(ladder, case, found)
    record = point.classify(own, worker, ladder)
    if "field" not in record:
        shown, refuted = judge(own, worker, meshing.portrait(own, worker, found))
        for evidence in refuted.evidence:
            ladder.add(evidence.name, False, evidence.attempt, evidence.file_name)
        record = shown | {"properties": ladder.record()}
    return record | _described(case, end, found)


def _add_proof(ladder: Ladder, case: HuntCase, found: Proved) -> None:
    by = "a weighted sum of squares" if case.multiplier else "a sum of squares"
    ladder.add("rank_one_convex", True, Attempt(by, found.certificate))


def _described(case: HuntCase, end: End, found: Proved) -> Record:
    dimension = case.family.shape[1]
    k = waves(dimension, found.frequency, 1).k
    columns = {f"k{axis + 1}": k[:, axis] for axis in range(dimension)}
    for row, c in enumerate(found.c, 1):
        columns |= {f"real{row}": c.real, f"imaginary{row}": c.imag}
    return {
        "formula": found.formula,
        "latex": found.latex,
        "score": found.score,
        "experiment": files.text("experiment.yaml", _experiment(case, found)),
        "hunt": {
            "start": end.number + 1,
            "terms": found.terms,
            "frequency": found.frequency,
            "waves": files.table("waves.csv", columns),
        },
    }


def _with_starts(record: Record, scores: np.ndarray, refinements: Sequence[End]) -> Record:
    table = {"start": np.arange(1, len(scores) + 1), "score": scores}
    starts = {
        "starts": len(scores),
        "best_start_score": float(scores.min()),
        "scores": files.table("scores.csv", table),
        "refinements": [
            {"start": end.number + 1, "frequency": end.pair.frequency, "score": end.score}
            for end in refinements
        ],
    }
    return record | {"hunt": record["hunt"] | starts}


def _experiment(case: HuntCase, found: Proved) -> str:
    rows, dimension = case.family.shape
    return (
        f"# The best density that a hunt met among {case.family}\n"
        "density:\n"
        f"  formula: {json.dumps(found.formula)}\n"
        f"  shape: [{rows}, {dimension}]\n"
        f"xi: {[[0] * dimension] * rows}\n"
        "cases:\n"
        "  - {study: classify}\n"
        f"  - {{study: search, mesh: {{n: {32 if dimension == 2 else 8}}}}}\n"
    )
