"""Keep MPI answering other nodes while this rank is busy.

Between nodes, a draw from the task counter is served only while its owner is inside an MPI call.
So a thread makes one each millisecond. Its loop is in C, because a solver may hold Python's lock
for minutes. MPICH's own progress thread would do too, but it spins, and on every rank.
"""

import contextlib
import ctypes
import functools
import threading
import time
from collections.abc import Callable, Iterator

from mpi4py import MPI

from morrey.forms.backends import cache, compiler

# MPI_Test takes only pointers, so this needs no MPI header and suits every MPI.
_SOURCE = """
#include <time.h>
void wait_for(int (*test)(void *, int *, void *), void *request, void *status)
{
    const struct timespec nap = {0, 1000000};
    int done = 0;
    while (test(request, &done, status) == 0 && !done) nanosleep(&nap, 0);
}
"""


@contextlib.contextmanager
def in_the_background(comm: MPI.Intracomm) -> Iterator[None]:
    """Rank-local. It does nothing if MPI was started without support for threads."""
    if MPI.Query_thread() < MPI.THREAD_MULTIPLE:
        yield
        return
    wait = _waiter()
    the_end = comm.Irecv(bytearray(), source=comm.rank)
    thread = threading.Thread(target=wait, args=[the_end], daemon=True)
    thread.start()
    try:
        yield
    finally:
        comm.Send(b"", dest=comm.rank)
        thread.join()


@functools.cache
def _waiter() -> Callable[[MPI.Request], None]:
    try:
        wait_for = compiler.library(_SOURCE, lambda: _SOURCE).wait_for
        test = ctypes.CDLL(MPI.__file__).MPI_Test
    except (compiler.CompileError, cache.CacheError, AttributeError):
        return _wait_in_python  # the cases that need a compiler will say what is wrong
    wait_for.argtypes, wait_for.restype = [ctypes.c_void_p] * 3, None

    def wait(request: MPI.Request) -> None:
        status = MPI.Status()
        wait_for(test, MPI._addressof(request), MPI._addressof(status))

    return wait


def _wait_in_python(request: MPI.Request) -> None:
    while not request.Test():
        time.sleep(0.001)
