"""Polynomials at the edge of a property are proved, and those just past it are not."""

import json
from fractions import Fraction

import pytest
from proof_support import found, refuse, theorem

from morrey.app.certify.subject import Subject
from morrey.app.proving import writing
from morrey.app.proving.squares.certificates import prove
from morrey.app.proving.squares.identities import QUICK, THOROUGH
from morrey.app.proving.squares.mixtures import mixture

F_GAMMA = "norm(F)^4 - {}*norm(F)^2*det(F)"
SVERAK = "-F11*F22*(F31+F32)/2 + (norm(F)^2+norm(F)^4)/30 + {}*(F12^2+F21^2+(F31-F32)^2/2)"
TRANSPOSED = SVERAK.replace("F31", "F13").replace("F32", "F23")
CHOI = "F11^2+F22^2+F33^2 - 2*(F11*F22+F22*F33+F33*F11) + F12^2+F23^2+F31^2"
SERRE = "(F11-F23-F32)^2+(F12-F31+F13)^2+(F21-F31-F13)^2+F22^2+F33^2 - {}*norm(F)^2"
P_BETA = "(F11*F22-2*F12*F21)^2 + {}*(F12^2+F21^2+F22^2)^2"
W_TAU = "norm(F)^4 + 4*({0})*norm(F)^2*det(F) + (6*({0})^2-2)*det(F)^2"


@pytest.mark.parametrize(
    ("family", "shape", "name", "inside", "outside"),
    [
        (F_GAMMA, (2, 2), "convex", 1.885618, 1.885619),  # 4√2/3
        (F_GAMMA, (2, 2), "polyconvex", 2, 2.000001),
        (F_GAMMA, (2, 2), "quasiconvex", 2.309401, 2.309402),  # 4/√3
        (F_GAMMA, (2, 2), "rank_one_convex", 2.309401, 2.309402),
        ("norm(F)^6 - {}*norm(F)^4*det(F)", (2, 2), "quasiconvex", 1.977, 1.978),
        (P_BETA, (2, 2), "rank_one_convex", 2, 1.999),
        (SVERAK, (3, 2), "rank_one_convex", 2.10436, 2.10435),
        (TRANSPOSED, (2, 3), "quasiconvex", 2.105, 2.104),
        (SERRE, (3, 3), "rank_one_convex", 0.038, 0.039),
        (SERRE, (3, 3), "quasiconvex", 0.038, 0.039),
    ],
)
def test_a_threshold_from_both_sides(family, shape, name, inside, outside):
    assert theorem(found(family.format(inside), name, shape)).proves(name)
    assert found(family.format(outside), name, shape) is None


@pytest.mark.parametrize(
    ("formula", "shape", "name"),
    [
        ("0", (2, 2), "convex"),
        ("norm(F.T@F)^2", (2, 2), "convex"),
        ("det(F)", (3, 3), "polyconvex"),
        ("det(F)^2", (2, 2), "polyconvex"),
        ("norm(F)^4 + norm(F)^2 - norm(cof(F))^2", (3, 3), "polyconvex"),
        ("smin(F)^2 + smax(F)^2 + pi*(smin(F)*smax(F))^2/sqrt(3)", (2, 2), "polyconvex"),
        (CHOI, (3, 3), "quasiconvex"),
        (CHOI, (3, 3), "rank_one_convex"),
        (W_TAU.format("1/2"), (2, 2), "quasiconvex"),
        *((W_TAU.format(tau), (2, 2), "rank_one_convex") for tau in ("1/3", "2/5", "1")),
        (F_GAMMA.format(2.3).replace("(F)", "(F-I)"), (2, 2), "quasiconvex"),
        (F_GAMMA.format(2.3).replace("(F)", "(F@[[1,0],[0,30]])"), (2, 2), "quasiconvex"),
    ],
)
def test_a_degenerate_density_is_proved(formula, shape, name):
    assert theorem(found(formula, name, shape)).proves(name)


@pytest.mark.parametrize(
    "formula", [P_BETA.format(2) + " + F11^4/100", F_GAMMA.format(2.3) + " + 100*det(F)^2"]
)
def test_a_touching_function_proves_what_does_not_fall_itself(formula):
    assert theorem(found(formula, "quasiconvex", effort=THOROUGH)).proves("quasiconvex")


@pytest.mark.parametrize(
    ("formula", "shape", "name"),
    [
        ("det(F)^2", (2, 2), "convex"),
        (CHOI, (3, 3), "polyconvex"),
        (SERRE.format(0.001), (3, 3), "polyconvex"),
        (P_BETA.format(2), (2, 2), "polyconvex"),
        (SVERAK.format(3), (3, 2), "quasiconvex"),
    ],
)
def test_a_known_counterexample_is_not_proved(formula, shape, name):
    assert found(formula, name, shape) is None


def at(written, rounded):
    subject = Subject(F_GAMMA.format("g"), (), (2, 2), {"g": Fraction(rounded)}, {"g": written})
    text = prove(mixture(subject), "polyconvex", QUICK).certificate
    return subject, text and json.loads(text)


def test_an_irrational_parameter_is_proved_as_written():
    _, certificate = at("sqrt(3)", "1.7320508075688772")
    assert "with g = sqrt(3) is polyconvex" in theorem(certificate).statement
    del certificate["written"]
    refuse(certificate, "do not add up")


def test_a_parameter_that_only_rounds_to_the_threshold_is_not_proved():
    assert at("2 + pi/1e30", "2")[1] is None


def test_an_interval_can_have_irrational_ends():
    _, first = at("-pi/2", "-1.5707963267948966")
    subject, last = at("sqrt(3)", "1.7320508075688772")
    text = writing.accepted(
        "interval", subject, property="polyconvex", parameter="g", ends=[first, last]
    )
    assert "for every g from -pi/2 to sqrt(3):" in theorem(json.loads(text)).statement
