"""Settings of the whole process, which suit a command but which a library must not impose."""

import contextlib
import ctypes
import gc
import signal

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
