"""Refutations of convexity and polyconvexity, against thresholds that are known."""

import json
import math
from fractions import Fraction

import numpy as np
import pytest

from morrey.app.certify import verify
from morrey.app.config.experiment import Span
from morrey.app.pointwise import legendre
from morrey.app.pointwise.bracket import Bracket
from morrey.app.proving import rank_one, refuting
from morrey.app.proving.violations import Prover
from morrey.forms.backends import kernels
from morrey.forms.density import Density
from morrey.forms.numbers import Approximate, Rounded

F_GAMMA = "norm(G)^4 - g*norm(G)^2*det(G)"
SVERAK = "-F11*F22*(F31+F32)/2 + (norm(F)^2 + norm(F)^4)/30 + g*(F12^2 + F21^2 + (F31-F32)^2/2)"
CHOI = "F11^2 + F22^2 + F33^2 - 2*(F11*F22 + F22*F33 + F33*F11) + F12^2 + F23^2 + F31^2"
SERRE = "(F11-F23-F32)^2 + (F12-F31+F13)^2 + (F21-F31-F13)^2 + F22^2 + F33^2 - g*norm(F)^2"
RADIUS = 10.0


@pytest.fixture(autouse=True)
def nothing_is_compiled(monkeypatch):
    monkeypatch.setattr(kernels, "hessian", lambda *_: pytest.fail("a kernel was asked for"))


def density(formula, shape=(2, 2), G="F"):
    return Density(formula, shape, ("g",), (("G", G),))


def refute(name, law, g=0):
    g = g if isinstance(g, Fraction) else Fraction(g)
    return refuting.refute(name, law, {"g": g}, RADIUS, seed=0).certificate


def refuted(text):
    theorem = verify.check(text)
    assert not theorem.holds
    return theorem.property


@pytest.mark.parametrize(
    ("formula", "shape", "g"),
    [
        (F_GAMMA, (2, 2), "2.1"),
        (F_GAMMA, (2, 2), "2.001"),
        (SVERAK, (3, 2), 3),
        (CHOI, (3, 3), 0),
        (SERRE, (3, 3), "0.001"),
        ("(F11*F22 - 2*F12*F21)^2 + g*(F12^2 + F21^2 + F22^2)^2", (2, 2), 2),
        ("norm(F)^2/2 - log(det(F)) + 5*log(det(F))^2", (3, 3), 0),
        ("min(norm(F - I)^2, norm(F + I)^2)", (2, 2), 0),
        ("norm(F)^2 + (1 if F11 > 1 else 0)", (2, 2), 0),
        ("sqrt(1e-6 - norm(F - I)^2)", (2, 2), 0),
        ("(norm(F)^2 - 1)^2", (1, 3), 0),
        ("(norm(F)^2 - 1)^2", (4, 3), 0),
    ],
)
def test_polyconvexity_is_refuted_in_a_short_file(formula, shape, g):
    text = refute("polyconvex", density(formula, shape), g)
    assert refuted(text) == "polyconvex"
    assert len(text) < 6000


@pytest.mark.parametrize(
    ("name", "formula", "g"),
    [
        ("polyconvex", F_GAMMA, 2),
        ("polyconvex", "abs(det(F)) + norm(F)", 0),
        ("polyconvex", "exp(exp(norm(F)^2))", 0),
        ("polyconvex", "g", 0),
        ("polyconvex", "sqrt(-1 - norm(F)^2)", 0),
        ("convex", F_GAMMA, "1.8856"),
        ("convex", "norm(F - I)", 0),
        ("convex", "F11", 0),
        ("convex", "sqrt(-1 - norm(F)^2)", 0),
    ],
)
def test_nothing_is_found_where_there_is_nothing(name, formula, g):
    assert refute(name, density(formula), g) is None


@pytest.mark.parametrize(
    "formula",
    [
        "norm(F)^2/2 - log(det(F))",
        "norm(F)^2/det(F)^(2/3) + (det(F) - 1)^2",
        "norm(F)^2 + 1/det(F)",
    ],
)
def test_a_rubber_is_not_convex_on_its_own_side_of_the_pole(formula):
    text = refute("convex", density(formula, (3, 3)).confined_to(np.eye(3), {"g": 0}))
    ends = np.vectorize(lambda x: float(Fraction(x)))(json.loads(text)["matrices"])
    assert refuted(text) == "convex"
    assert (np.linalg.det([*ends, ends.mean(axis=0)]) > 0).all()


@pytest.mark.parametrize(("name", "threshold"), [("convex", 32**0.5 / 3), ("polyconvex", 2)])
@pytest.mark.parametrize(
    ("G", "power"),
    [("F", 1), ("[[1, 2], [0, 1]] @ F @ [[3, 4], [-4, 3]] - [[1, 2], [-1/2, 3]]", 2)],
)
def test_a_threshold_is_approached_from_the_failing_side(name, threshold, G, power):
    law = density(F_GAMMA.replace("g*", f"g^{power}*"), G=G)
    bracket = Bracket(law, {"g": Span(Fraction(0), Fraction(3))})
    parameters, attempt = refuting.nearest(name, bracket, RADIUS, seed=0)
    assert 0 < parameters["g"] - threshold ** (1 / power) < 3e-7
    assert verify.check(attempt.certificate).subject.parameters == parameters


def test_a_bracket_may_run_downwards_fail_throughout_or_nowhere():
    def nearest(safe, violating, start=None):
        bracket = Bracket(density(F_GAMMA), {"g": Span(Fraction(safe), Fraction(violating))})
        found = refuting.nearest("convex", bracket, RADIUS, 0, start)
        return found and found[0]["g"]

    assert 0 < -nearest(0, -3, start=-2.0) - 32**0.5 / 3 < 3e-7
    assert nearest(2, 3) == 2
    assert nearest(0, 1) is None


def test_no_claim_rests_on_how_a_number_was_rounded():
    law, tiny = density("g*norm(F)^2"), Fraction(-1, 10**20)
    assert refute("convex", law, tiny)
    assert refute("convex", law, Rounded(tiny, "sqrt(2) - sqrt(2)")) is None
    assert refute("convex", law, Approximate(tiny, -2 * tiny)) is None
    assert refute("convex", law, Approximate(tiny, -tiny / 2))


@pytest.mark.parametrize("excess", [0.1, 1e-12])
@pytest.mark.parametrize("angle", [0.0, 0.7])
def test_a_laminate_becomes_a_segment_however_faint(excess, angle):
    # At diag(1, t) the form along e₁⊗e₁ is 12 + 4t² − 6γt, which vanishes at t = √3, γ = 4/√3.
    law, parameters = density(F_GAMMA), {"g": Fraction(4 / math.sqrt(3) + excess)}
    turn = np.array([[math.cos(angle), -math.sin(angle)], [math.sin(angle), math.cos(angle)]])
    xi = np.diag([1, math.sqrt(3)]) @ turn
    mode = legendre.along(np.array([1.0, 0]), turn[0], xi, -1.0, 1.0)
    violation = rank_one.prove_wave(Prover(law), parameters, mode)
    attempt = refuting.rank_one_segment(law, violation)
    assert refuted(attempt.certificate) == "rank_one_convex"
