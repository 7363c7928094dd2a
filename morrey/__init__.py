"""Decide whether an energy density is quasiconvex, and prove the answer either way.

This is the whole public API. The subpackages `app`, `forms` and `meshes` are internal.
"""

from morrey.app import mpi_first as _mpi_first
from morrey.app import threads as _threads

__version__ = "1.1.0"

_threads.limit()
_mpi_first.install()

from morrey.app.api import CaseResult, Field, Results, load, run, verify
from morrey.app.errors import CertificateError, InputError, RunError

__all__ = [
    "CaseResult",
    "CertificateError",
    "Field",
    "InputError",
    "Results",
    "RunError",
    "__version__",
    "load",
    "run",
    "verify",
]
