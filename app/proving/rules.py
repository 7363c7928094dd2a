"""Convexity and polyconvexity by the rules of docs/rules.md. There is nothing to search for but the
domain."""

from morrey.app.certify.rules import claim
from morrey.app.certify.subject import Subject
from morrey.app.errors import CertificateError
from morrey.app.proving import writing
from morrey.app.proving.writing import Attempt
from morrey.forms.language import budget

_METHOD = "rules"
_WORK = 25_000_000  # for each domain, in the units of the budget


def prove(subject: Subject, name: str) -> Attempt:
    """`name` is "convex" or "polyconvex". The widest domain is tried first."""
    for oriented in (False, True):
        try:
            with budget.at_most(_WORK):
                domain = claim.derive(subject, name, oriented)
        except (CertificateError, budget.ExhaustedError):
            continue
        if certificate := writing.accepted("rules", subject, property=name, domain=domain):
            return Attempt(_METHOD, certificate, domain)
    return Attempt(_METHOD)
