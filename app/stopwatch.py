"""The `seconds` of a case: time without meshing, compiling, proving and writing."""

import contextlib
import time
from collections.abc import Iterator


class Stopwatch:
    def __init__(self) -> None:
        self._left_out = 0.0

    def read(self) -> float:
        return time.perf_counter() - self._left_out

    def add(self, seconds: float) -> None:
        """Count time that an earlier run spent."""
        self._left_out -= seconds

    @contextlib.contextmanager
    def paused(self) -> Iterator[None]:
        before = self.read()
        try:
            yield
        finally:
            self._left_out += self.read() - before
