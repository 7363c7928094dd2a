"""An experiment from its folder's lock to its report, on any number of ranks."""

import contextlib
import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from mpi4py import MPI

import numpy as np

from morrey.app.config.experiment import Case, Experiment
from morrey.app.errors import InputError, RunError
from morrey.app.fields.workspace import Workspace
from morrey.app.parallel import layout, signals
from morrey.app.parallel.pool import Pool
from morrey.app.parallel.together import TaskError, on_root
from morrey.app.proving.evidence import Finding
from morrey.app.report import page
from morrey.app.report.progress import Progress, note
from morrey.app.store import folder, records
from morrey.app.store.checkpoints import CheckpointFiles
from morrey.app.studies import (
    convergence,
    descent,
    ellipticity,
    envelope,
    finite_difference,
    search,
    threshold,
    verdict,
)

STUDIES: dict[str, Callable[[Case, Workspace], Finding]] = {
    "descent": descent.run,
    "search": search.run,
    "threshold": threshold.run,
    "envelope": envelope.run,
    "ellipticity": ellipticity.run,
}

type Chain = list[Case]  # cases that must run in order


@dataclass(frozen=True)
class _Job:
    """A chain, and where its results go."""

    chain: Chain
    folder: Path
    snapshots: bool


def execute(
    experiment: Experiment, out: Path | None, quiet: bool = False
) -> tuple[Path, records.Record]:
    """Run or resume an experiment, and return its folder and summary. Collective over the world."""
    world = MPI.COMM_WORLD
    say = note if world.rank == 0 and not quiet else lambda _: None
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
            _run(
                experiment,
                [_Job(chain, path, experiment.output.snapshots) for chain in chains],
                size,
                quiet,
            )
        ranks = {"ranks": world.size, "ranks_per_mesh": size}
        return path, on_root(world, lambda: _finish(experiment, path, ranks))


def _pending(experiment: Experiment, path: Path, say: Callable[[str], None]) -> list[Chain]:
    chains: dict[int, Chain] = {}  # by their last case so far
    done = 0
    for case in experiment.cases:
        if records.is_finished(path, case.index):
            done += 1
        else:
            chain = chains[case.index] = (
                chains.pop(case.follows, []) if case.follows is not None else []
            )
            chain.append(case)
    if saved := sum(1 for _ in path.glob("checkpoints/*/[!.]*.npz")) or done:
        further = (
            f", and resuming from {saved} checkpoints" if (path / "checkpoints").exists() else ""
        )
        say(
            f"{path}: skipping {done} of {len(experiment.cases)} cases, which are finished{further}"
        )
    return sorted(chains.values(), key=lambda chain: chain[0].index)


def _team_size(experiment: Experiment, chains: Sequence[Chain], world: MPI.Intracomm) -> int:
    if experiment.ranks_per_mesh is not None or world.size == 1:
        return min(experiment.ranks_per_mesh or 1, world.size)
    node = world.Split_type(MPI.COMM_TYPE_SHARED)
    size = on_root(world, functools.partial(layout.team_size, chains, world.size, node.size))
    node.Free()
    return min(size, world.size)


def _run(experiment: Experiment, jobs: list[_Job], team_size: int, quiet: bool) -> None:
    world = MPI.COMM_WORLD
    progress = Progress(len(experiment.cases)) if world.rank == 0 and not quiet else None
    pool, stopped = Pool(world, team_size), None
    # Searches probe far outside where a density is finite, and check for that themselves.
    with signals.stop_requests() as stop, np.errstate(all="ignore"):
        work = Workspace(
            pool, CheckpointFiles(jobs[0].folder), stop, experiment.output.checkpoint_seconds
        )
        work.show = progress.update if progress else None
        try:
            if pool.directs:
                stopped = _direct(work, jobs)
                pool.dismiss()
            else:
                pool.serve(work)
        finally:
            if progress:
                progress.close()
        work.close()
        pool.close()
        if stopped := world.bcast(stopped):
            raise stopped


def _direct(work: Workspace, jobs: list[_Job]) -> RunError | None:
    # With only a few searches, their starts make finer and more even tasks than they do themselves.
    many = len(jobs) >= 4 * work.pool.teams
    whole = [job for job in jobs if many or job.chain[0].study in ("descent", "ellipticity")]
    try:
        work.pool.map(_run_chain, whole, work)
        for job in jobs if not many else ():
            if job.chain[0].study not in ("descent", "ellipticity"):
                _run_chain(work, job)
    except RunError as error:
        return error
    return None


def _run_chain(work: Workspace, job: _Job) -> None:
    for case in job.chain:
        work.case = case.index
        work.progress(0.0)
        failure = work.pool.attempt(functools.partial(_run_case, case, work, job))
        work.tidy()
        if isinstance(failure, RunError):
            raise failure
        if failure:
            record = verdict.describe(case) | {"stop_reason": "failed", "error": str(failure)}
            record["traceback"] = failure.args[-1] if isinstance(failure, TaskError) else None
            on_root(
                work.comm, functools.partial(records.write_record, job.folder, case.index, record)
            )


def _run_case(case: Case, work: Workspace, job: _Job) -> None:
    work.stop_if_asked()
    study = finite_difference.run if case.scheme == "finite-difference" else STUDIES[case.study]
    started = work.clock()
    finding = study(case, work)
    conclusion = verdict.conclude(case, work, finding, work.clock() - started)

    def save() -> None:
        records.write_case(job.folder, conclusion, job.snapshots)
        CheckpointFiles(job.folder).clear(str(case.index))

    on_root(work.comm, save)


def _finish(experiment: Experiment, path: Path, ranks: dict[str, int]) -> records.Record:
    found = [records.read_record(path, case.index) for case in experiment.cases]
    if len(cases := [record for record in found if record]) < len(found):
        raise InputError(
            f"{path}: some ranks' results are not here: all ranks must share this folder"
        )
    summary = records.write_summary(
        path, experiment, ranks, cases, convergence.estimates(experiment.cases, cases)
    )
    if not any(case["error"] for case in cases):
        CheckpointFiles(path).clear()
    page.write(path, summary, experiment.output.figures)
    return summary
