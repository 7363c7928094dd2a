"""Ways for ranks to wait, act and fail together."""

import contextlib
import os
import sys
import time
import traceback
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NoReturn

from mpi4py import MPI

from morrey.app.errors import InputError, RunError


def check_launcher() -> None:
    """Another MPI's launcher starts N lone jobs, which would all write to one folder."""
    # An mpirun that is started within a step of Slurm's passes on the step's size with its own.
    from_mpirun = [name for name in ("OMPI_COMM_WORLD_SIZE", "PMI_SIZE") if os.environ.get(name)]
    for name in from_mpirun or ["SLURM_STEP_NUM_TASKS"]:
        if MPI.COMM_WORLD.size == 1 and os.environ.get(name, "1") not in ("", "1"):
            ours = Path(sys.executable).with_name("mpirun")
            raise InputError(
                f"{name} says that {os.environ[name]} ranks were started, but this one is alone: "
                f"the launcher belongs to another MPI than {MPI.get_vendor()[0]}. "
                f"Use {ours if ours.exists() else 'the mpirun that came with mpi4py'}, "
                "with -n 1 for a single rank"
            )


def wait(comm: MPI.Intracomm, seconds: float = float("inf")) -> bool:
    """A barrier that sleeps, where MPI's own would keep a core busy. False if time ran out."""
    request, started = comm.Ibarrier(), time.monotonic()
    while not request.Test():
        if (waited := time.monotonic() - started) > seconds:
            return False
        time.sleep(min(waited / 10, 0.005))
    return True


def on_root[T](comm: MPI.Intracomm, action: Callable[[], T]) -> T:
    """Rank 0 acts. Every rank gets the result, or raises the same error."""
    if comm.size == 1:
        return action()
    outcome: tuple[T | None, Exception | None] = None, None
    if comm.rank == 0:
        try:
            outcome = action(), None
        except Exception as error:
            outcome = None, portable(error)
    wait(comm)
    result, failure = comm.bcast(outcome)
    if failure:
        raise failure
    return result


def portable(error: Exception) -> Exception:
    """The error in a form that can be sent to another rank."""
    if isinstance(error, InputError | RunError | TaskError):
        return error
    details = "".join(traceback.format_exception(error))
    return TaskError(f"{type(error).__name__}: {error}".strip(": "), details)


class TaskError(RuntimeError):
    """A task's failure, as its message and its traceback."""

    def __str__(self) -> str:
        return str(self.args[0])


def abort(error: BaseException) -> NoReturn:
    """End the whole job, since other ranks would wait for this one for ever."""
    traceback.print_exception(error)
    print(
        f"morrey: rank {MPI.COMM_WORLD.rank} failed, so the job ends", file=sys.stderr, flush=True
    )
    time.sleep(0.2)  # for the launcher to pass the message on
    MPI.COMM_WORLD.Abort(1)


@contextlib.contextmanager
def all_or_none(world: MPI.Intracomm) -> Iterator[None]:
    """Errors for users are raised on every rank together. Any other may be one rank's alone."""
    try:
        yield
    except (InputError, RunError):
        raise
    except BaseException as error:
        if world.size > 1:
            abort(error)
        raise
