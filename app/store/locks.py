"""One run at a time in a folder, also on a file system that has no locks."""

import contextlib
import errno
import fcntl
import os
import platform
import uuid
from collections.abc import Iterator
from pathlib import Path

from morrey.app.errors import InputError


class Taken(InputError):
    """The folder belongs to something else."""


@contextlib.contextmanager
def holding(folder: Path) -> Iterator[None]:
    with contextlib.ExitStack() as stack:
        file = stack.enter_context(open(folder / ".morrey.lock", "a"))
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            if error.errno in (errno.EAGAIN, errno.EACCES):
                raise _busy(folder) from None
            stack.enter_context(_claiming(folder))
        yield


@contextlib.contextmanager
def _claiming(folder: Path) -> Iterator[None]:
    """Leave a claim, then look for others. Runs that race may both yield, but never both win."""
    ours = folder / f".morrey@{_machine()}@{os.getpid()}@{uuid.uuid4().hex[:8]}.lock"
    ours.touch()
    try:
        for claim in folder.glob(".morrey@*@*@*.lock"):
            if claim != ours:
                _remove_if_dead(claim)
        yield
    finally:
        with contextlib.suppress(OSError):
            ours.unlink()


def _remove_if_dead(claim: Path) -> None:
    machine, process = claim.name.split("@")[1:3]
    if machine != _machine() or not process.isdecimal():
        raise InputError(
            f"{claim.parent}: a run on another machine is writing to this folder, or was killed. "
            f"Its file system has no locks that would tell: if that run has ended, delete {claim}"
        )
    try:
        os.kill(int(process), 0)  # signal 0 only asks whether it exists
    except ProcessLookupError:
        claim.unlink(missing_ok=True)
        return
    except PermissionError:  # it is another user's
        pass
    raise _busy(claim.parent)


def _machine() -> str:
    """Where our process numbers mean something. Containers may share a host's name."""
    with contextlib.suppress(OSError):
        return f"{platform.node()}-{os.stat('/proc/self/ns/pid').st_ino}"
    return platform.node()


def _busy(folder: Path) -> Taken:
    return Taken(f"{folder}: another run is writing to this folder")
