"""Every backend gives a formula the same domain, and UFL takes every formula."""

import math

import numpy as np
import pytest
from formula_support import in_flint, through_ufl

from morrey.app.errors import InputError
from morrey.app.studies.registry import load
from morrey.forms.backends import kernels
from morrey.forms.density import Density
from morrey.forms.language import exact
from support import EVALUATE, one

F = np.array([[0.0, -0.25], [1.0, 2.0]])
UNDEFINED = [
    *("1/(1/F11)", "min(1/F11, 3)", "exp(log(F11))", "atan(F22/F11)", "tanh(F11^-2)"),
    *("sqrt(F12)^0", "sqrt(F12)^F11", "F21^sqrt(F12)", "1^log(F12)", "(1/F11)^0", "2^log(F11)"),
    *("1/F11^F12", "1/F11^-0.5", "0 * log(F12)", "0/F11", "sinh(0/F11)", "F22/0", "0^F12"),
    *("(-2)^F12", "1 if 1/F11 > 0 else 2", "log(0/F22)"),
]
DEFINED = {
    "F11^F11": 1,
    "0^F11": 1,
    "F12^2 + 0^F22": 0.0625,
    "(-2)^F22": 4,
    "sinh(0/F22)": 0,
    "1/(1/F22)": 2,
    "F22 if F11 == 0 else F22/0": 2,
    "acos(sqrt(F22)^0)": 0,
}


@pytest.mark.parametrize("text", [*UNDEFINED, *DEFINED])
def test_numpy_ufl_and_exact_arithmetic_agree(text):
    density = Density(text, (2, 2))
    value = in_flint(density, F)
    assert exact.is_defined(value) == (text in DEFINED)
    for number in (density(F, {}), through_ufl(density, F), value):
        if text in DEFINED:
            assert float(number) == pytest.approx(DEFINED[text], abs=1e-15)
        else:
            assert not math.isfinite(number)


def test_the_c_kernel_agrees():
    # The parameter picks one formula, so that one kernel serves for all.
    texts = [*UNDEFINED, *DEFINED]
    picked = " else ".join(f"({text}) if k == {k}" for k, text in enumerate(texts))
    density = Density(f"F21^2 * ({picked} else 0)", (2, 2), ("k",))
    found = [kernels.hessian(density, F, {"k": k})[1, 0, 1, 0] / 2 for k in range(len(texts))]
    values = dict(zip(texts, found, strict=True))
    assert [text for text in UNDEFINED if math.isfinite(values[text])] == []
    assert {text: values[text] for text in DEFINED} == pytest.approx(DEFINED)


def test_dolfinx_takes_a_power_of_zero():
    density = {"formula": "norm(F)^2 + 0^F11 + sinh(0/F22)"}
    case = one(density=density, xi=[[9, 0], [0, 9]], solver=EVALUATE)
    assert case.gap > 0
    assert case.summary["dolfinx_gap"] == pytest.approx(case.gap)


@pytest.mark.parametrize(
    ("density", "name", "cause"),
    [
        ({"formula": "1/2mu * norm(F)^2"}, "mu", r"is a '\*' missing"),
        ({"formula": "E * norm(F)^2", "let": {"E": "2"}}, "E", "also defined under let"),
    ],
)
def test_a_parameter_that_is_there_is_not_called_missing(density, name, cause):
    with pytest.raises(InputError, match=cause) as raised:
        load({"density": density, "parameters": {name: 1}})
    assert "no such parameter" not in str(raised.value)


@pytest.mark.parametrize(
    "let", [{"T": "tr(F.T)"}, {"T": "TRACE", "trace": "tr(F)"}, {"Tr": "TR(F)", "T": "Tr"}]
)
def test_definitions_are_ordered_by_the_names_that_they_use(let):
    assert Density("T", (2, 2), let=tuple(let.items()))(F, {}) == 2
