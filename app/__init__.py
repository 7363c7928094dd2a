"""The morrey application. Its public Python API is the package `morrey`."""

import os

__version__ = "1.0.0"

# Ranks are the parallelism here. BLAS reads these once, when it is loaded, so they come first.
_THREADS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
if not any(name in os.environ for name in _THREADS):
    os.environ.update(dict.fromkeys(_THREADS, "1"))

# MPICH waits by spinning, which starves the working ranks where ranks outnumber cores.
_CORES = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
if int(os.environ.get("MPI_LOCALNRANKS", "1")) > _CORES:
    os.environ.setdefault("MPIR_CVAR_CH4_PROGRESS_THROTTLE", "1")
os.environ.setdefault("MPIR_CVAR_CH4_PROGRESS_THROTTLE_NO_PROGRESS_COUNT", "100")  # spins to a nap
