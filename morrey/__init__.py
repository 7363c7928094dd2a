"""Test whether an energy density is quasiconvex, and prove every violation.

This is the whole public API. The packages `app`, `forms` and `meshes` are internal.
"""

from app import __version__
from app.api import CaseResult, Field, Results, load, run, verify
from app.certify.claim import CertificateError
from app.errors import InputError, RunError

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
