"""How a command sets up and ends its process, which a library must not impose."""

import atexit
import contextlib
import ctypes
import gc
import os
import signal
import sys
import traceback
from typing import NoReturn

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3
_KEPT_BYTES = 2**28
_LARGEST_REUSED = 2**25  # glibc allows no more


def tune() -> None:
    # Imports and a certificate's JSON make many objects and no garbage, so collections are rare.
    gc.set_threshold(20_000, 10, 100)
    # PETSc would abort on a closed pipe, as after `| head`. Blocked, the signal is a Python error.
    signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGPIPE})
    # glibc would hand each large temporary array back, and fault its pages in again for the next.
    with contextlib.suppress(OSError, AttributeError):
        mallopt = ctypes.CDLL(None).mallopt
        mallopt(_M_TRIM_THRESHOLD, _KEPT_BYTES)
        mallopt(_M_MMAP_THRESHOLD, _LARGEST_REUSED)


def leave(status: int) -> NoReturn:
    """Exit without taking every module apart, which would add a tenth to a short command."""
    mpi, petsc = (sys.modules.get(name) for name in ("mpi4py.MPI", "petsc4py.PETSc"))
    # Ranks must free their shared objects first.
    if _has_a_host() or (mpi and mpi.COMM_WORLD.size > 1):
        sys.exit(status)
    atexit._run_exitfuncs()
    for stream in filter(None, (sys.stdout, sys.stderr)):
        with contextlib.suppress(OSError):
            stream.flush()
    if petsc:
        petsc._finalize()  # which prints what PETSC_OPTIONS has asked for
    if mpi:
        mpi.Finalize()
    os._exit(status)


def _has_a_host() -> bool:
    """Whether a profiler, a debugger or a notebook has run our script, and expects to go on."""
    outside = {
        frame.f_code.co_filename
        for frame, _ in traceback.walk_stack(sys._getframe())
        if frame.f_globals.get("__name__") not in ("runpy", "morrey.app.cli", __name__)
    }
    return len(outside) > 1 or bool(sys.flags.inspect)  # the script itself is one
