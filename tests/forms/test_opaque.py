"""Python cannot branch on a symbol in a user's function."""

import contextlib

import numpy as np
import pytest
import ufl

from morrey.app.errors import InputError
from morrey.app.studies.registry import load


def swallowed(F, p):
    with contextlib.suppress(Exception):
        return p == 2
    return False


@pytest.mark.parametrize(
    "test",
    [
        lambda F, p: p == 2,
        lambda F, p: 2 * p != 4,
        lambda F, p: ufl.as_ufl(2) == p,
        lambda F, p: F[0, 0],
        lambda F, p: not ufl.det(F),
        lambda F, p: F[0, 0] == 0,
        lambda F, p: F == F.T,
        lambda F, p: p > 1,
        lambda F, p: ufl.eq(p, 2),
        lambda F, p: ufl.ne(p, 2),
        lambda F, p: p in (1, 2),
        lambda F, p: {2: True}.get(p),
        lambda F, p: max(p, 1) is p,
        lambda F, p: np.any(np.array([p, p], dtype=object) == 2),
        lambda F, p: isinstance(p, float),
        swallowed,
    ],
)
def test_a_python_test_of_a_symbol_is_refused(test):
    def energy(F, p=2):
        return (1 if test(F, p) else -1) * ufl.inner(F, F)

    with pytest.raises(InputError, match=r"use ufl\.conditional"):
        load({"density": energy})
    one = ufl.variable(ufl.as_ufl(1))  # and UFL is as it was
    assert one
    assert one != 2


def test_a_function_that_fails_on_numbers_is_refused():
    def energy(F, p=2):
        return p.count() * ufl.inner(F, F)

    with pytest.raises(InputError, match="fails when its parameters are numbers: AttributeError"):
        load({"density": energy})


def test_sound_functions_still_load():
    def energy(F, p=0):
        J, I = ufl.det(F), ufl.Identity(2)
        strain = ufl.conditional(ufl.eq(p, 0), ufl.ln(J), (J**p - 1) / p)
        stress = ufl.diff(ufl.inner(F, F), F)
        moved = ufl.replace(ufl.tr(F), {F: F + I})
        fixed = 1 if F.ufl_shape == (2, 2) and I[0, 0] == 1 and p is not None else 0
        return strain + ufl.conditional(p > 1, 0, ufl.tr(stress)) + moved + fixed

    (case,) = load({"density": energy}).cases
    assert case.density(np.diag([1.0, 3.0]), {"p": 0}) == pytest.approx(np.log(3) + 8 + 6 + 1)
