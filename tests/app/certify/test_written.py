"""The key `written`: the statement is about the numbers as the user wrote them."""

import json

import pytest

from morrey.app.certify import verify
from morrey.app.errors import CertificateError


def laminate(formula, parameters, written, xi=("0", "0")):
    """∇φ = ±(1, 0)."""
    points = [["0", "0"], ["1/2", "0"], ["1", "0"], ["0", "1"], ["1/2", "1"], ["1", "1"]]
    content = {
        "format": 1,
        "density": {"formula": formula, "let": {}, "shape": [1, 2]},
        "parameters": parameters,
        "xi": [list(xi)],
        "bound": "-1/1000000",
        "boundary": "periodic",
        "domain": {"kind": "box", "edges": [["1", "0"], ["0", "1"]]},
        "points": points,
        "cells": [[0, 1, 4], [0, 4, 3], [1, 2, 5], [1, 5, 4]],
        "field": [["0"], ["1/2"], ["0"], ["0"], ["1/2"], ["0"]],
    }
    return json.dumps(content | ({} if written == {} else {"written": written}))


def test_the_statement_is_about_the_written_numbers():
    written = {"parameters": {"a": "sqrt(2)"}, "xi": [["0", "sqrt(3)"]]}
    statement = verify.check(
        laminate("-a*F11^2*F12^2", {"a": "7/5"}, written, ("0", "7/4"))
    ).statement
    assert "a = sqrt(2)" in statement
    assert "ξ = [[0, sqrt(3)]]" in statement
    assert f"{-3 * 2**0.5:.11f}" in statement


@pytest.mark.parametrize(
    ("formula", "written"),
    [
        ("(a^2 - 2)*F11^2", {"parameters": {"a": "sqrt(2)"}}),
        ("(a^2 - 2)*F11^2", {"parameters": {"a": "2*cos(pi/4)"}}),
        ("(F12^2 - 2)*F11^2", {"xi": [["0", "sqrt(2)"]]}),
        ("-F11^2 if F12^2 < 2 else 0", {"xi": [["0", "2*sin(pi/4)"]]}),
    ],
)
def test_a_violation_that_needs_the_rounding_is_refused(formula, written):
    assert verify.check(laminate(formula, {"a": "7/5"}, {}, ("0", "7/5"))).statement.startswith(
        "Proved"
    )
    with pytest.raises(CertificateError, match="as written"):
        verify.check(laminate(formula, {"a": "7/5"}, written, ("0", "7/5")))


def test_the_claim_about_the_rationals_must_hold_too():
    with pytest.raises(CertificateError, match="not negative"):
        verify.check(laminate("a*F11^2", {"a": "1"}, {"parameters": {"a": "-sqrt(2)"}}))


@pytest.mark.parametrize(
    "written",
    [
        None,
        [],
        {"parameters": []},
        {"parameters": {"b": "1"}},
        *({"parameters": {"a": bad}} for bad in (1, [], "", "F11", "a", "log(-1)", "inf", "[1]")),
        *({"xi": bad} for bad in (None, [], [["0"]], ["00"], [["0", 0]], [["0", "1/0"]])),
    ],
)
def test_a_malformed_key_is_refused(written):
    with pytest.raises(CertificateError):
        verify.check(laminate("-F11^2", {"a": "1"}, written))
