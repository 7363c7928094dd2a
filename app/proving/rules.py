"""Convexity and polyconvexity by the rules of docs/rules.md. There is nothing to search for but the
domain."""

from morrey.app.certify.rules import claim
from morrey.app.certify.subject import Subject
from morrey.app.errors import CertificateError
from morrey.app.proving import writing
from morrey.app.proving.writing import Attempt
from morrey.forms.language import budget

_METHOD = "rules"
_WORK = 60_000_000  # in the units of the budget: a fifth of what the verifier allows


def prove(subject: Subject, name: str) -> Attempt:
    """`name` is "convex" or "polyconvex"."""
    try:
        with budget.at_most(_WORK):
            domain = _widest_domain(subject, name)
    except (CertificateError, budget.ExhaustedError):
        return Attempt(_METHOD)
    certificate = writing.accepted("rules", subject, property=name, domain=domain)
    return Attempt(_METHOD, certificate, domain)


def _widest_domain(subject: Subject, name: str) -> str:
    try:
        return claim.derive(subject, name, oriented=False)
    except CertificateError:
        return claim.derive(subject, name, oriented=True)
