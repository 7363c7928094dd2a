"""One thread for each rank, and no spinning where ranks outnumber cores."""

import os

_THREADS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


def limit() -> None:
    """BLAS and MPICH read these settings once, when they are loaded, so this must come first."""
    if not any(name in os.environ for name in _THREADS):
        os.environ.update(dict.fromkeys(_THREADS, "1"))
    # MPICH waits by spinning, which starves the working ranks where ranks outnumber cores.
    if int(os.environ.get("MPI_LOCALNRANKS", "1")) > _cores():
        os.environ.setdefault("MPIR_CVAR_CH4_PROGRESS_THROTTLE", "1")
    spins_before_a_nap = "100"
    os.environ.setdefault("MPIR_CVAR_CH4_PROGRESS_THROTTLE_NO_PROGRESS_COUNT", spins_before_a_nap)


def _cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
