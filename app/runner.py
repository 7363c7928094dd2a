"""An experiment from its folder's lock to its report, on any number of ranks."""

import contextlib
import functools
from collections.abc import Callable, Sequence
from pathlib import Path

from mpi4py import MPI

import numpy as np

from morrey.app.assembly.spaces import Spaces
from morrey.app.config.experiment import Case, Experiment
from morrey.app.errors import InputError, RunError
from morrey.app.parallel import layout, signals
from morrey.app.parallel.checkpoints import Checkpoints
from morrey.app.parallel.pool import Pool
from morrey.app.parallel.team import Team
from morrey.app.parallel.together import TaskError, on_root
from morrey.app.progress import Progress, note
from morrey.app.report import page
from morrey.app.stopwatch import Stopwatch
from morrey.app.store import folder, records
from morrey.app.store.checkpoints import CheckpointFiles
from morrey.app.store.records import Record
from morrey.app.studies.registry import STUDIES, showing
from morrey.app.worker import Worker
from morrey.forms.numbers import doubles

type Chain = list[Case]  # cases that must run in order


def execute(experiment: Experiment, out: Path | None, quiet: bool = False) -> tuple[Path, Record]:
    """Run or resume an experiment, and return its folder and summary. Collective over the world."""
    world = MPI.COMM_WORLD
    speaks = world.rank == 0 and not quiet
    say = note if speaks else lambda _: None
    # The command ends by printing what was left out, and a script would never see that.
    left_out = [*(f"not checked: {one}" for one in experiment.refused), *experiment.remarks]
    for message in (*experiment.notes, *left_out * quiet) if world.rank == 0 else ():
        note(message)  # even when quiet: a guess about the input is never silent
    with contextlib.ExitStack() as stack:

        def prepare() -> tuple[Path, list[Chain]]:
            lease = folder.acquire(experiment, out)
            stack.callback(lease.lock.close)
            return lease.path, _pending(experiment, lease.path, say)

        path, chains = on_root(world, prepare)
        size = _team_size(experiment, chains, world)
        if chains:
            count = sum(map(len, chains))
            spread = f" on {world.size} ranks, {size} to a mesh" if world.size > 1 else ""
            say(f"{experiment.name}: running {count} case{'s' * (count > 1)}{spread}")
            with contextlib.closing(Progress(len(experiment.cases), speaks)) as progress:
                _run(experiment, path, chains, Pool(world, size), progress)
        ranks = {"ranks": world.size, "ranks_per_mesh": size}
        return path, on_root(world, lambda: _finish(experiment, path, ranks))


def _pending(experiment: Experiment, path: Path, say: Callable[[str], None]) -> list[Chain]:
    chains: dict[int | None, Chain] = {}  # by their last case so far
    finished = 0
    for case in experiment.cases:
        if records.is_finished(path, case.index):
            finished += 1
        else:
            chains[case.index] = chains.pop(case.follows, [])
            chains[case.index].append(case)
    saved = CheckpointFiles(path).count()
    if finished or saved:
        skipping = f"skipping {finished} of {len(experiment.cases)} cases, which are finished"
        resuming = f", and resuming from {saved} checkpoints" if saved else ""
        say(f"{path}: {skipping}{resuming}")
    return sorted(chains.values(), key=lambda chain: chain[0].index)


def _load(case: Case) -> layout.Load:
    return STUDIES[case.study].load(case)


def _team_size(experiment: Experiment, chains: Sequence[Chain], world: MPI.Intracomm) -> int:
    if experiment.ranks_per_mesh is not None or world.size == 1:
        return min(experiment.ranks_per_mesh or 1, world.size)
    loads = [list(map(_load, chain)) for chain in chains]
    node = world.Split_type(MPI.COMM_TYPE_SHARED)
    size = on_root(world, functools.partial(layout.team_size, loads, world.size, node.size))
    node.Free()
    return min(size, world.size)


def _run(
    experiment: Experiment, path: Path, chains: list[Chain], pool: Pool, progress: Progress
) -> None:
    world = MPI.COMM_WORLD
    alone = world.size == 1
    # Searches probe far outside where a density is finite, and check for that themselves.
    with signals.stop_requests(alone) as stop, np.errstate(all="ignore"):
        team, stopwatch, output = Team(pool, stop), Stopwatch(), experiment.output
        spaces = Spaces(team.comm, stopwatch)
        checkpoints = Checkpoints(CheckpointFiles(path), team, stopwatch, output.checkpoint_seconds)
        worker = Worker(
            team, spaces, checkpoints, stopwatch, progress, output, len(experiment.cases)
        )
        stopped = None
        try:
            if pool.directs:
                stopped = _direct(worker, functools.partial(_run_chain, path), chains)
                pool.dismiss()
            else:
                pool.serve(worker)
        except BaseException:
            if alone:  # a notebook goes on. Several ranks cannot close together, and abort
                _close(worker)
            raise
        _close(worker)
        stopped = world.bcast(stopped)
    # A signal that came after the last point to stop at must still stop the caller's loop.
    signalled = next(filter(None, world.allgather(stop.name)), None)
    if stopped or signalled:
        raise stopped or signals.interruption(signalled)


def _close(worker: Worker) -> None:
    worker.spaces.close()
    worker.team.pool.close()


def _direct(
    worker: Worker, run_chain: Callable[[Worker, Chain], None], chains: list[Chain]
) -> RunError | None:
    # With only a few chains, the tasks within them are finer and more even than they are.
    few = len(chains) < 4 * worker.team.pool.teams

    def is_split(chain: Chain) -> bool:
        return few and _load(chain[0]).shares_tasks

    try:
        worker.share(run_chain, [chain for chain in chains if not is_split(chain)])
        for chain in filter(is_split, chains):
            run_chain(worker, chain)
    except RunError as error:
        return error
    return None


def _run_chain(path: Path, worker: Worker, chain: Chain) -> None:
    for case in chain:
        worker.progress.begin(case.index)
        failure = worker.team.pool.attempt(functools.partial(_run_case, path, worker, case))
        worker.spaces.tidy()
        if isinstance(failure, RunError):
            raise failure
        if failure:
            traceback = failure.args[-1] if isinstance(failure, TaskError) else None
            results = {"stop_reason": "failed", "error": str(failure), "traceback": traceback}
            worker.team.on_root(functools.partial(_store, path, case, results))


def _run_case(path: Path, worker: Worker, case: Case) -> None:
    worker.team.stop_if_asked()
    started = worker.stopwatch.read()
    results = STUDIES[case.study].run(case, worker)
    usual = {
        "parameters": doubles(case.parameters_at()),
        "stop_reason": "converged",
        "seconds": worker.stopwatch.read() - started,
    }

    def save() -> None:
        _store(path, case, usual | results)
        CheckpointFiles(path).clear(str(case.index))

    worker.team.on_root(save)


def _store(path: Path, case: Case, results: Record) -> None:
    record = case.described() | dict.fromkeys(records.RESULT_KEYS) | results
    records.write_case(path, case.index, record)


def _finish(experiment: Experiment, path: Path, ranks: Record) -> Record:
    found = (records.read_record(path, case.index) for case in experiment.cases)
    cases = list(filter(None, found))
    if len(cases) < len(experiment.cases):
        reason = "some ranks' results are not here: all ranks must share this folder"
        raise InputError(f"{path}: {reason}")
    more = dict(ranks)
    for name, study in STUDIES.items():
        own = [(case, cases[case.index]) for case in experiment.cases if case.study == name]
        more |= study.summarise(own)
    summary = records.write_summary(path, experiment, cases, more)
    if not any(case["error"] for case in cases):
        CheckpointFiles(path).clear()
    page.write(showing(path, summary), experiment.output.figures)
    return summary
