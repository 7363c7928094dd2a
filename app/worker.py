"""What a team of ranks brings to each task. A task hands on only the parts that are needed."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from morrey.app.assembly.spaces import Spaces
from morrey.app.config.experiment import Output
from morrey.app.parallel.checkpoints import Checkpoints
from morrey.app.parallel.team import Team
from morrey.app.progress import Progress
from morrey.app.stopwatch import Stopwatch


@dataclass(frozen=True)
class Worker:
    team: Team
    spaces: Spaces
    checkpoints: Checkpoints
    stopwatch: Stopwatch
    progress: Progress
    output: Output
    cases: int  # in the whole experiment

    def share[T, R](self, task: Callable[["Worker", T], R], items: Sequence[T]) -> list[R]:
        """`task(worker, item)` for each item, on whichever team is free. Both must pickle."""
        return self.team.pool.map(task, items, self)
