"""The ranks that work on one task together, and how they agree to stop."""

from collections.abc import Callable
from dataclasses import dataclass

from mpi4py import MPI

import numpy as np

from morrey.app.errors import RunError
from morrey.app.parallel import together
from morrey.app.parallel.pool import Pool
from morrey.app.parallel.signals import StopRequest, interruption


@dataclass(frozen=True)
class Team:
    """Every method is collective over the team."""

    pool: Pool
    stop: StopRequest

    @property
    def comm(self) -> MPI.Intracomm:
        return self.pool.team

    def on_root[T](self, action: Callable[[], T]) -> T:
        return together.on_root(self.comm, action)

    def anyone(self, *flags: bool) -> list[bool]:
        """For each flag, whether any rank has raised it."""
        self.pool.poll()
        if self.comm.size == 1:
            return list(flags)
        agreed = np.array(flags)
        self.comm.Allreduce(MPI.IN_PLACE, agreed, MPI.LOR)
        return list(agreed)

    def interruption(self) -> RunError:
        return interruption(self.stop.name)

    def stop_if_asked(self) -> None:
        (asked,) = self.anyone(self.stop.name is not None)
        if asked:
            raise self.interruption()
