"""A team's unfinished work: when it is saved, and how it is taken up again."""

import time
from collections.abc import Callable
from dataclasses import dataclass

from morrey.app.parallel.team import Team
from morrey.app.stopwatch import Stopwatch
from morrey.app.store.checkpoints import CheckpointFiles, Saved


@dataclass(frozen=True)
class Checkpoints:
    """A key starts with its case's index, as in `3/start7`. Every method is collective."""

    files: CheckpointFiles
    team: Team
    stopwatch: Stopwatch
    interval: float  # in seconds

    def load(self, key: str) -> Saved | None:
        return self.team.on_root(lambda: self.files.load(key))

    def save(self, key: str, saved: Saved) -> None:
        with self.stopwatch.paused():
            self.team.on_root(lambda: self.files.save(key, saved))

    def once(self, key: str, task: Callable[[], Saved]) -> Saved:
        """The task's result, from an earlier run if one has finished it."""
        self.team.stop_if_asked()
        saved = self.load(key)
        if saved is None:
            saved = task()
            self.save(key, saved)
        return saved


class LongLoop:
    """A loop that is saved at intervals, and when the run is asked to stop."""

    def __init__(self, checkpoints: Checkpoints, key: str) -> None:
        self._checkpoints, self._key = checkpoints, key
        self.resumed = checkpoints.load(key)
        self.has_checkpoint = self.resumed is not None
        self._last_saved = time.monotonic()

    def save(self, state: Saved) -> None:
        self._checkpoints.save(self._key, state)
        self.has_checkpoint = True
        self._last_saved = time.monotonic()

    def between_steps(self, state: Callable[[], Saved]) -> None:
        team = self._checkpoints.team
        due = time.monotonic() - self._last_saved > self._checkpoints.interval
        asked, due = team.anyone(team.stop.name is not None, due)
        if asked or due:
            self.save(state())
        if asked:
            raise team.interruption()
