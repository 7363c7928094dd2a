"""All that a hunt remembers of its starts: the score of each, and the best few in full."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from morrey.app.store.checkpoints import Saved
from morrey.app.studies.hunt import tasks
from morrey.app.studies.hunt.inputs import HuntCase
from morrey.app.studies.hunt.tasks import End, Start
from morrey.app.worker import Worker

KEPT = 4
BATCH = 100  # starts for each team, between two tallies


@dataclass(frozen=True)
class Tally:
    scores: np.ndarray = field(default_factory=lambda: np.zeros(0))
    best: Sequence[End] = ()  # leads first
    untried: bool = False  # whether the first of those is a lead that no mesh has seen yet

    def having(self, ends: Sequence[End]) -> "Tally":
        scores = np.append(self.scores, [end.score for end in ends])
        best = ranked([*self.best, *ends])[:KEPT]
        return Tally(scores, best, best[0].is_lead)

    def without_leads(self) -> "Tally":
        """Once no mesh has confirmed them, they are candidates like any other."""
        return Tally(self.scores, [replace(end, is_lead=False) for end in self.best])

    def saved(self) -> Saved:
        parts = (end.saved() for end in self.best)
        best = {f"{k}.{key}": value for k, part in enumerate(parts) for key, value in part.items()}
        return {"scores": self.scores, "untried": self.untried, **best}

    @classmethod
    def of(cls, saved: Saved) -> "Tally":
        parts: dict[str, Saved] = {}
        for key, value in saved.items():
            place, _, name = key.partition(".")
            if name:
                parts.setdefault(place, {})[name] = value
        return cls(saved["scores"], list(map(End.of, parts.values())), saved["untried"])


def ranked(ends: Sequence[End]) -> list[End]:
    return sorted(ends, key=lambda end: (not end.is_lead, end.score, end.number))


def resumed(case: HuntCase, worker: Worker) -> Tally:
    saved = worker.checkpoints.load(f"{case.index}/tally")
    return Tally.of(saved) if saved else Tally()


def advanced(case: HuntCase, worker: Worker, tally: Tally) -> Tally:
    """After more starts: up to the first lead, or if told to go on, up to the last start."""
    while len(tally.scores) < case.starts and (case.go_on or not tally.untried):
        first, best = len(tally.scores), float(tally.scores.min(initial=np.inf))
        numbers = range(first, min(case.starts, first + BATCH * worker.team.pool.teams))
        ends: list[End] = []
        for end in worker.share(tasks.run_start, [Start(case, k, first, best) for k in numbers]):
            assert end, "a start is overtaken only by an earlier lead"
            ends.append(end)
            # What other teams have found beyond a lead must not count: one team would not have it.
            if end.is_lead and not case.go_on:
                break
        tally = tally.having(ends)
        worker.checkpoints.save(f"{case.index}/tally", tally.saved())
        worker.team.on_root(lambda: worker.checkpoints.files.clear(tasks.batch_folder(case)))
    return tally
