"""Certificates of format 2: stored, made by the search, and written by hand."""

import json

import pytest

from morrey.app.certify.subject import Subject
from morrey.app.certify.verify import check
from morrey.app.errors import CertificateError
from morrey.app.proving.squares.certificates import prove
from morrey.app.proving.squares.identities import QUICK
from morrey.app.proving.squares.mixtures import mixture
from support import ROOT

STORED = ROOT / "tests/format-2"


def stored(kind):
    return json.loads((STORED / f"{kind}.json").read_text())


def found(formula, name, shape=(2, 2), effort=QUICK):
    """The search's certificate, or None."""
    text = prove(mixture(Subject(formula, (), shape, {})), name, effort).certificate
    return text and json.loads(text)


def theorem(certificate):
    return check(json.dumps(certificate))


def refuse(certificate, reason):
    with pytest.raises(CertificateError, match=reason):
        theorem(certificate)


def squares(*terms):
    """The keys of an identity whose right side is Σ coefficient · polynomial²."""
    blocks = [{"basis": [polynomial], "gram": [[str(c)]]} for c, polynomial in terms]
    return {"weight": {"1": "1"}, "squares": blocks}


def part(polynomial, *terms, **keys):
    empty = {"share": "1", "minors": [], "flows": []}
    return empty | {"polynomial": polynomial} | squares(*terms) | keys


def by_hand(formula, name, *parts, shape=(2, 2), **parameters):
    return {
        "format": 2,
        "kind": "flow" if name in ("polyconvex", "quasiconvex") else "curvature",
        "density": {"formula": formula, "let": {}, "shape": shape},
        "parameters": parameters,
        "property": name,
        "parts": list(parts),
    }
