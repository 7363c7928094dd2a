"""Certificates as JSON. docs/certificates.md describes the format."""

import functools
import json
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from morrey.app.certify import verify
from morrey.app.certify.subject import Subject, WrittenMatrix
from morrey.app.certify.theorem import EVERYWHERE
from morrey.app.certify.triangulation import Triangulation
from morrey.app.certify.verify import READING_COST
from morrey.app.certify.violation import Certificate
from morrey.app.errors import CertificateError
from morrey.app.proving import spelling
from morrey.forms.language import budget
from morrey.forms.language.scaled import Scaled

_ROWS_AT_A_TIME = 4096
_SPARE_BYTES = 200_000


class Attempt(NamedTuple):
    by: str  # the method in a few words, or with no certificate, what was tried
    certificate: str | None = None  # which the verifier has accepted
    domain: str = EVERYWHERE


def accepted(kind: str, subject: Subject, **keys: Any) -> str | None:
    """A certificate of format 2, unless the verifier refuses it."""
    content = {"format": 2, "kind": kind, **subject_keys(subject), **written_key(subject), **keys}
    lines = (f'  "{key}": {json.dumps(value)}' for key, value in content.items())
    text = "{\n" + ",\n".join(lines) + "\n}\n"
    # A proof that is long to check for its size is given the room that its budget needs.
    for candidate in (text, text.ljust(2 * len(text) + _SPARE_BYTES)):
        try:
            verify.check(candidate)
        except CertificateError as error:
            if not isinstance(error.__context__, budget.ExhaustedError):
                break
        else:
            return candidate
    return None


def encode(certificate: Certificate) -> str:
    claim = certificate.claim
    is_core = spelling.is_core(claim.subject, claim.written_xi)
    head = {
        **({"format": 1} if is_core else {"format": 2, "kind": "violation"}),
        **subject_keys(claim.subject),
        "xi": plain(claim.xi),
        **written_key(claim.subject, xi=claim.written_xi),
        "bound": str(certificate.bound),
        "boundary": "periodic" if claim.periodic else "dirichlet",
        "domain": _domain(claim.mesh),
    }
    tables = {
        "points": _nodal(claim.mesh.points),
        "cells": _table(claim.mesh.cells, str),
        "field": _nodal(claim.field),
    }
    # A line for each key keeps the claim readable above the long arrays.
    lines = [f'  "{key}": {json.dumps(value)}' for key, value in head.items()]
    lines += [f'  "{key}": {text}' for key, text in tables.items()]
    return "{\n" + ",\n".join(lines) + "\n}\n"


def padded(text: str, work: int) -> str:
    """With spaces at its end, if the verifier's budget would otherwise not cover that work.

    The verifier also parses each formula as it decodes the file, which can double the work.
    """
    size = (2 * work - budget.BASE) // (budget.PER_BYTE - READING_COST) + 1
    return text.ljust(size)


def subject_keys(subject: Subject) -> dict[str, Any]:
    """The keys that every kind of certificate has."""
    return {
        "density": {"formula": subject.formula, "let": dict(subject.let), "shape": subject.shape},
        "parameters": {name: str(value) for name, value in subject.parameters.items()},
    }


def written_key(subject: Subject, **matrices: WrittenMatrix | None) -> dict[str, Any]:
    """The key `written`, or nothing if no number was rounded."""
    parts = {"parameters": dict(subject.written), **matrices}
    written = {key: part for key, part in parts.items() if part}
    return {"written": written} if written else {}


def plain(numbers: Any) -> Any:
    """An array as lists: rationals as text, and node numbers as they are."""
    if numbers.dtype == object:
        numbers = np.frompyfunc(str, 1, 1)(numbers)
    return numbers.tolist()


def _domain(mesh: Triangulation) -> dict[str, Any]:
    if mesh.facets is None:
        return {"kind": "box", "edges": plain(mesh.edges)}
    return {"kind": "polytope", "facets": plain(mesh.facets)}


def _nodal(numbers: Scaled) -> str:
    @functools.lru_cache(maxsize=4096)  # grids repeat
    def in_lowest_terms(numerator: Any) -> str:
        p, q = int(numerator.numerator), int(numerator.denominator) * numbers.denominator
        common = math.gcd(p, q)
        return f'"{p // q}"' if common == q else f'"{p // common}/{q // common}"'

    return _table(numbers.numerators, in_lowest_terms)


def _table(rows: np.ndarray, spelt: Callable[[Any], str]) -> str:
    row = f"[{', '.join(['%s'] * rows.shape[1])}]"
    # In parts, since as Python lists they would take ten times the memory of their text.
    parts = np.array_split(rows, len(rows) // _ROWS_AT_A_TIME + 1)
    texts = (", ".join([row] * len(x)) % tuple(map(spelt, x.ravel().tolist())) for x in parts)
    return f"[{', '.join(texts)}]"
