import random

import numpy as np
import pytest
from flint import arb, fmpq
from formula_support import in_flint

from morrey.app.errors import InputError
from morrey.app.studies.registry import load
from morrey.forms.density import Density
from morrey.forms.language import exact
from morrey.forms.language.dependence import is_affine
from morrey.forms.language.parser import parse_scalar
from morrey.forms.language.tokens import FormulaError
from morrey.forms.translation import printing

F = np.array([[1.5, -0.25], [0.5, 2.0]])
S = np.linalg.svd(F, compute_uv=False)
J = np.linalg.det(F)
MEANINGS = {
    "-2^2 + 2**-1 + 2^3^2 + F11 - F12 - F21": -4 + 0.5 + 512 + 1.25,
    "F22 / 2 / 4 * 3": 0.75,
    "norm(F.T @ F - I)": np.linalg.norm(F.T @ F - np.eye(2)),
    "inner(cof(F), F) + tr(F^2)": 2 * J + np.trace(F @ F),
    "tr(inv(F)) + det(2*I)": np.trace(np.linalg.inv(F)) + 4,
    "smin(F) + 10 * smax(F)": S[1] + 10 * S[0],
    "exp(F11) * sin(pi * F12) + cos(F21) + log(F22)": np.exp(1.5) * -(0.5**0.5)
    + np.cos(0.5)
    + np.log(2),
    "tan(F21) + tanh(F21) + sinh(F21) * cosh(F21)": np.tan(0.5) + np.tanh(0.5) + np.sinh(1) / 2,
    "asin(F21) + acos(F12) + atan(F22)": np.arcsin(0.5) + np.arccos(-0.25) + np.arctan(2),
    "min(F11, F12, 3) + max(F21, 0) + abs(F12)": 0.5,
    "F11 if 0 < F21 <= 1/2 and not F12 > 0 else F22": 1.5,
    "F11 if F21 > 1 or F12 != -1/4 else 7 if F22 == 2 else 8": 7,
    "log(F12) if F12 > 0 and log(F12) < 1 else sqrt(F22)": 2**0.5,
    "inner(F, [[1, 2], [3, 4]]) + det(F)^(-2/3)": 10.5 + J ** (-2 / 3),
    "2√3 − F11² × π + 010": 2 * 3**0.5 - 2.25 * np.pi + 10,
    "DET(F) + Sqrt(F22)": J + 2**0.5,
}


@pytest.mark.parametrize(("text", "value"), MEANINGS.items())
def test_meaning_in_floats_in_balls_and_after_printing(text, value):
    density = Density(text, (2, 2))
    formula, let = printing.to_formula(density.graph, (2, 2))
    assert density(F, {}) == pytest.approx(value, rel=1e-14)
    assert float(in_flint(density, F)) == pytest.approx(value, rel=1e-14)
    assert Density(formula, (2, 2), let=tuple(let.items()))(F, {}) == pytest.approx(
        value, rel=1e-14
    )


def test_the_identity_takes_the_size_that_is_needed():
    G = np.arange(6.0).reshape(3, 2)
    density = Density("norm(F.T @ F - I)^2 + norm(F @ F.T - 2*I)^2", (3, 2))
    assert density(G, {}) == np.sum((G.T @ G - np.eye(2)) ** 2) + np.sum(
        (G @ G.T - 2 * np.eye(3)) ** 2
    )


def test_sub_expressions_may_come_in_any_order():
    assert Density("K", (2, 2), let=(("K", "tr(C)"), ("C", "F.T @ F")))(F, {}) == np.sum(F**2)
    with pytest.raises(FormulaError, match="defined by itself"):
        _ = Density("K", (2, 2), let=(("K", "L"), ("L", "K"))).graph


def test_even_powers_of_a_norm_stay_rational_and_constants_stay_exact():
    assert in_flint(Density("norm(F)^4 / 3 + 0.1", (2, 2)), F) == fmpq(105, 16) ** 2 / 3 + fmpq(
        1, 10
    )
    assert isinstance(in_flint(Density("norm(F)^3", (2, 2)), F), arb)


@pytest.mark.parametrize(
    "text",
    [
        "log(F12)",
        "0 * log(F12)",
        "min(log(F12), 1)",
        "1 / (F22 - 2)",
        "F12^(1/3)",
        "F11 if F12 > 0 else inf",
    ],
)
def test_undefined_stays_undefined(text):
    density = Density(text, (2, 2))
    assert not np.isfinite(density(F, {}))
    assert not exact.is_defined(in_flint(density, F))


def test_a_branch_that_balls_cannot_decide_covers_both_sides():
    value = in_flint(Density("1 if sqrt(F22) * sqrt(F22 * 4) < 4 else 5", (2, 2)), F)
    assert value.contains(1)
    assert value.contains(5)


@pytest.mark.parametrize(
    ("text", "reason", "column"),
    [
        ("norm(F) + gama", "did you mean 'gamma'", 11),
        ("mu * det(F)", "give it a value under parameters", 1),
        ("1 + dett(F)", "did you mean 'det'", 5),
        ("det(F) + F", "a scalar with a 2×2 matrix", 8),
        ("tr(F * F)", "A @ B", 6),
        ("F.T @ F", "must be a scalar", 1),
        ("F11 + F31", "not an entry", 7),
        ("min(F11)", "two or more", 1),
        ("(F11", r"expected '\)'", 5),
        ("2 F11", "missing", 3),
        ("|F|^2", r"norm\(F\)", 1),
        ("F11 + 1/0", "undefined", 8),
        ("F11 if F12 else 0", "expected a condition", 5),
        ("F11 + inf", "whole branch", 7),
    ],
)
def test_an_error_points_at_its_place(text, reason, column):
    with pytest.raises(FormulaError, match=reason) as raised:
        _ = Density(text, (2, 2), ("gamma",)).graph
    assert raised.value.position + 1 == column


@pytest.mark.parametrize(
    "text",
    [
        '__import__("os")',
        "F.__class__.__mro__",
        "().x",
        "lambda: 0",
        "9^9^9^9",
        "1e999999999",
        "9" * 5000,
        "(" * 10_000 + "1" + ")" * 10_000,
        "-" * 10_000 + "1",
        "F11" + "*F12" * 5000,
        "tr(" + "+".join(["F@F"] * 10_000) + ")",
        "1+" * 200_000 + "1",
    ],
    ids=lambda text: text[:20],
)
def test_hostile_formulas_are_refused(text):
    with pytest.raises(FormulaError):
        _ = Density(text, (3, 3)).graph


@pytest.mark.parametrize("constant", ["1/0", "9^999"])
@pytest.mark.parametrize("key", ["density", "xi", "start"])
def test_an_experiment_refuses_a_constant_that_floating_point_cannot_hold(key, constant):
    text = f"2 + {constant}"
    value = {"density": {"formula": text}, "xi": [[text, 0], [0, 1]], "start": [text, "0"]}[key]
    with pytest.raises(InputError, match=r"too large for floating point \(column 6\)"):
        load({"density": "double-well", key: value})


def random_formula(rng, depth):
    if depth == 0:
        return rng.choice(["F11", "F12", "F21", "det(F)", "norm(F)", "2", "1/3", "-3", "0", "pi"])
    shapes = (
        "({})+({});({})-({});({})*({});({})/({});-({});({})^2;({})^-3;abs({})^1.5;sqrt({});log({})"
    )
    shapes += ";sin({});min({},{});max({},{});({}) if ({}) < ({}) else ({})"
    return rng.choice(shapes.split(";")).format(*(random_formula(rng, depth - 1) for _ in range(4)))


def test_floats_balls_and_printed_text_agree_on_random_formulas():
    rng, compared = random.Random(1), 0
    for _ in range(600):
        try:
            density = Density(random_formula(rng, 3), (2, 2))
            value, ball = float(density(F, {})), in_flint(density, F)
        except FormulaError:
            continue
        if np.isfinite(value) and exact.is_defined(ball) and float(arb(ball).rad()) < 1e-20:
            formula, let = printing.to_formula(density.graph, (2, 2))
            printed = in_flint(Density(formula, (2, 2), let=tuple(let.items())), F)
            assert arb(printed).overlaps(arb(ball)), density.formula
            assert abs(float(ball) - value) <= 4 * density.rounding_error(F, {}), density.formula
            compared += 1
    assert compared > 200


@pytest.mark.parametrize(
    ("text", "affine"),
    [
        ("x - p*x^2/3", True),
        ("p*x if x > 0 else 1", True),
        ("p*p*x", False),
        ("x/p", False),
        ("min(p, x)", False),
    ],
)
def test_affine_parameters_are_recognised(text, affine):
    assert is_affine(parse_scalar(text, "xp"), "p") == affine
