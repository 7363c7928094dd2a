"""The parts of a hunt that any team can run. Each depends on the case and its own number alone."""

import contextlib
from collections.abc import Callable
from dataclasses import asdict, dataclass, replace

import numpy as np
from threadpoolctl import threadpool_limits

from morrey.app.hunting import alternation, pruning, rounding, starts
from morrey.app.hunting.alternation import Ground, Pair
from morrey.app.hunting.cone import Member
from morrey.app.hunting.levels import NEGATIVE
from morrey.app.hunting.rounding import Proved
from morrey.app.store.checkpoints import Saved
from morrey.app.studies.hunt.inputs import HuntCase
from morrey.app.worker import Worker

POLISHING_ROUNDS = 8


@dataclass(frozen=True)
class End:
    """Where a start has led."""

    number: int  # from 0
    pair: Pair
    score: float  # relative
    is_lead: bool  # it is negative, and stays so once rounded and proved rank-one convex

    def saved(self) -> Saved:
        own = {"number": self.number, "relative": self.score, "is_lead": self.is_lead}
        pair = asdict(self.pair)
        return own | pair.pop("density") | pair

    @classmethod
    def of(cls, saved: Saved) -> "End":
        density = Member(saved["weights"], saved["f"], saved["Q"])
        pair = Pair(density, saved["c"], saved["frequency"], saved["kind"], saved["score"])
        return cls(saved["number"], pair, saved["relative"], saved["is_lead"])


@dataclass(frozen=True)
class Start:
    case: HuntCase
    number: int
    first: int  # of its batch
    best: float  # the least score before that batch


class _Overtaken(Exception):
    """An earlier start has a lead, so this one may never be needed."""


def batch_folder(case: HuntCase) -> str:
    """For the checkpoints of the starts that are not yet in the tally."""
    return f"{case.index}-batch"


def run_start(worker: Worker, start: Start) -> End | None:
    """None if it was overtaken. Teams tell each other their news through the checkpoints."""
    case, files = start.case, worker.checkpoints.files
    folder = batch_folder(case)

    def news(name: str) -> float:
        return float((files.load(f"{folder}/{name}{start.first}") or {"least": np.inf})["least"])

    def tell(name: str, value: float) -> None:
        # If two teams write at once, the news is stale but true, which costs only time.
        if value < news(name):
            files.save(f"{folder}/{name}{start.first}", {"least": value})

    def pause() -> None:
        if news("lead") < start.number:
            raise _Overtaken

    def search(ground: Ground) -> Saved:
        with contextlib.suppress(_Overtaken):
            return _searched(ground, case, start.number).saved()
        return {}

    def tell_all(end: End) -> None:
        tell("score", end.score)
        if end.is_lead and not case.go_on:
            tell("lead", end.number)
        best = min(start.best, news("score"))
        worker.progress.update(end.number / case.starts, f"best score {best:.4f}")

    if worker.team.on_root(lambda: news("lead") < start.number):
        return None
    saved = _once(worker, case, f"{folder}/start{start.number}", search, pause)
    if not saved:
        return None
    end = End.of(saved)
    worker.team.on_root(lambda: tell_all(end))
    return end


def _searched(ground: Ground, case: HuntCase, number: int) -> End:
    ends = []
    for stream, kind in enumerate(("plain", "relative")):
        if case.score in (kind, "both"):
            rng = np.random.default_rng([case.seed, number, stream])
            frequency = 1 if (kind, case.score) == ("plain", "both") else case.frequency
            search = starts.plain if kind == "plain" else starts.relative
            ends.append(_judged(ground, number, search(ground, rng, frequency)))
            if ends[-1].is_lead:
                break
    return ends[-1]


def _judged(ground: Ground, number: int, pair: Pair) -> End:
    is_lead = False
    if pair.score < NEGATIVE:
        pair = alternation.polished(ground, pair, POLISHING_ROUNDS)
        is_lead = rounding.proved(ground, pair) is not None
    return End(number, pair, ground.read(pair, "relative").score, is_lead)


def run_refinement(worker: Worker, task: tuple[HuntCase, End, int]) -> End:
    case, end, frequency = task

    def refine(ground: Ground) -> Saved:
        return _judged(ground, end.number, starts.refined(ground, end.pair, frequency)).saved()

    return End.of(_once(worker, case, f"{case.index}/start{end.number}-{frequency}", refine))


def exact(worker: Worker, case: HuntCase, end: End, short: bool) -> Proved | None:
    """The end's density in whole numbers, and if `short`, with as few terms as can be found."""

    def prove(ground: Ground) -> Saved:
        found = rounding.proved(*pruning.pruned(ground, end.pair) if short else (ground, end.pair))
        return asdict(found) if found else {}

    key = f"{case.index}/start{end.number}-{end.pair.frequency}-{'short' if short else 'whole'}"
    saved = _once(worker, case, key, prove)
    return Proved(**saved) if saved else None


def _once(
    worker: Worker,
    case: HuntCase,
    key: str,
    task: Callable[[Ground], Saved],
    also: Callable[[], None] = lambda: None,
) -> Saved:
    """The task's result, from its checkpoint if it has one. An empty result is not kept."""
    team = worker.team

    def pause() -> None:
        team.pool.poll()
        if team.stop.name is not None:
            raise team.interruption()
        also()

    def on_root() -> Saved:
        # Threads change the order of BLAS's sums, and the rounds magnify the last bit.
        with threadpool_limits(1):
            return task(replace(alternation.ground(case.family, case.multiplier), pause=pause))

    team.stop_if_asked()
    saved = worker.checkpoints.load(key)
    if saved is None:
        saved = team.on_root(on_root)
        if saved:
            worker.checkpoints.save(key, saved)
    return saved
