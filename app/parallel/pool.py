"""Teams of ranks that draw tasks from a shared counter, so that uneven work evens out."""

import contextlib
import functools
from collections.abc import Callable, Sequence
from typing import Any

from mpi4py import MPI

import numpy as np

from morrey.app.errors import RunError
from morrey.app.parallel import answering
from morrey.app.parallel.together import abort, portable, wait

AGREEMENT_SECONDS = 3.0


def _spans_nodes(world: MPI.Intracomm) -> bool:
    node = world.Split_type(MPI.COMM_TYPE_SHARED)
    spans = node.size < world.size
    node.Free()
    return spans


class Pool:
    """Team 0 directs the run and calls `map`. The others `serve` until it calls `dismiss`.

    Making and closing a pool is collective over the world.
    """

    def __init__(self, world: MPI.Intracomm, team_size: int) -> None:
        self.world = world.Dup()
        self.teams = -(-world.size // team_size)
        self.directs = world.rank < team_size
        self.team = MPI.Intracomm(world.Split(world.rank // team_size))
        self._failures = self.team.Dup()  # apart, as a failure can come amid any other collective
        self._drawn, self._busy = 0, False
        self._counter = None
        self._answering = contextlib.ExitStack()
        if self.teams > 1:
            self._counter = MPI.Win.Allocate(8 if world.rank == 0 else 0, 8, comm=self.world)
            self._counter.Lock_all()
            if world.rank == 0:
                self._counter.Put(np.zeros(1, dtype=np.int64), 0)
                self._counter.Flush(0)
            if _spans_nodes(self.world) and world.rank == 0:
                self._answering.enter_context(answering.in_the_background(self.world))
            wait(self.world)

    def close(self) -> None:
        self._answering.close()
        if self._counter is not None:
            self._counter.Unlock_all()
            self._counter.Free()
        for comm in (self._failures, self.team, self.world):
            comm.Free()

    def poll(self) -> None:
        """Answer other nodes' draws, for an MPI that allows no thread to do it."""
        if self._busy and self.world.rank == 0:
            self.world.Iprobe()

    def map[C, T, R](self, task: Callable[[C, T], R], items: Sequence[T], context: C) -> list[R]:
        """`task(context, item)` for each item. Each team uses a context of its own.

        Within a task, a further `map` stays in its team.
        """
        if self.teams == 1 or self._busy or len(items) < 2:
            return [task(context, item) for item in items]
        outcomes = self.team.bcast(self._work(self._announce((task, items)), context))
        failures = [outcome for outcome in outcomes if isinstance(outcome, Exception)]
        if failures:
            raise next((error for error in failures if isinstance(error, RunError)), failures[0])
        return list(outcomes)

    def serve(self, context: Any) -> None:
        while job := self._announce(None):
            self._work(job, context)

    def dismiss(self) -> None:
        self._announce(None)

    def attempt[R](self, action: Callable[[], R]) -> R | Exception:
        """The result, or the failure if the whole team met one. A lone failure ends the job."""
        try:
            return action()
        except Exception as error:
            if self.team.size > 1 and not wait(self._failures, AGREEMENT_SECONDS):
                abort(error)
            return portable(error)

    def _announce(self, job: Any) -> Any:
        wait(self.world)
        return self.world.bcast(job)

    def _draw(self) -> int:
        assert self._counter is not None
        ticket = np.zeros(1, dtype=np.int64)
        if self.team.rank == 0:
            self._counter.Fetch_and_op(np.ones(1, dtype=np.int64), ticket, 0)
            self._counter.Flush(0)
        self.team.Bcast(ticket)
        return int(ticket[0]) - self._drawn

    def _work(self, job: tuple[Callable[..., Any], Sequence[Any]], context: Any) -> list[Any]:
        task, items = job
        done: dict[int, Any] = {}
        stopped = False
        self._busy = True
        while (k := self._draw()) < len(items):
            if not stopped:  # after that, drawing the rest keeps other teams from starting them
                done[k] = self.attempt(functools.partial(task, context, items[k]))
                stopped = isinstance(done[k], RunError)
        self._busy = False
        self._drawn += len(items) + self.teams  # each team drew one too many
        wait(self.world)
        parts = self.world.gather(done if self.team.rank == 0 else {}) or []
        merged = {k: outcome for part in parts for k, outcome in part.items()}
        return [merged[k] for k in sorted(merged)]
