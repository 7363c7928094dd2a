"""The generated C: its roots, and its gradients by the chain rule."""

import ctypes

import numpy as np
import pytest
from flint import arb, ctx

from morrey.forms.backends import differentiation, kernels
from morrey.forms.density import Density
from morrey.forms.language import matrices
from morrey.forms.translation import from_ufl

EXPONENTS = ["1/3", "2/3", "-1/3", "-2/3", "-7/3", "5/3", "3/2", "-1/2", "-5/2", "13/10", "-13/10"]
DRIVER = """void powers(long count, const double *x, const double *p, double *values)
{
    for (long k = 0; k < count; k++) {
        double F[4] = {x[k]}, out[5];
        evaluate(F, p, out);
        values[k] = out[0];
    }
}"""


def power(x, exponent):
    # The parameter picks one exponent, so that one kernel serves for all.
    picked = " else ".join(f"F11^({text}) if k == {k}" for k, text in enumerate(EXPONENTS))
    library = kernels.with_driver(Density(f"{picked} else 0", (2, 2), ("k",)), DRIVER)
    x, k = np.array(x, dtype=float), np.array([float(EXPONENTS.index(exponent))])
    values = np.empty_like(x)
    library.powers(ctypes.c_long(len(x)), *(ctypes.c_void_p(a.ctypes.data) for a in (x, k, values)))
    return values


@pytest.mark.parametrize("exponent", EXPONENTS)
def test_fractional_powers_are_right_to_the_last_places(exponent):
    x = 2 ** np.random.default_rng(0).uniform(-6, 6, 500)
    if exponent in EXPONENTS[:4]:
        x = np.append(x, [5e-324, 1e-310, 2.0**-1000, 1e-200, 1e200, 1.7e308])
    p, q = map(int, exponent.split("/"))
    with ctx.workprec(200):
        exact = np.array([float(arb(one) ** (arb(p) / q)) for one in x])
    assert np.abs(power(x, exponent) / exact - 1).max() < 3 * np.finfo(float).eps
    at_zero, *outside = power([0, -1, -1e-300, np.nan], exponent)
    assert at_zero == (0 if p > 0 else np.inf)
    assert np.isnan(outside).all()


@pytest.mark.parametrize(
    "text",
    [
        "F12",
        "p^2",
        "(norm(F)^2 - p)^3/7 - det(F)*F11",
        "det(F)^(-2/3)*norm(F)^2 + log(det(F))^2/p + det(F)",
        "min(norm(F - I), sqrt(F11 + 1)*F11, log(F12)) + abs(F22)^p",
        "(sqrt(F11) if F11 > 0 else F11^2) + F12*log(p - 3)^0",
        "norm(F)^3 + F12/F21",
    ],
)
def test_the_chain_rule_agrees_with_ufl_alone(text):
    density, names = Density(text, (2, 2), ("p",)), matrices.entry_names((2, 2))
    rng = np.random.default_rng(0)
    F = np.concatenate([rng.normal(size=(200, 2, 2)), rng.integers(-1, 2, (200, 2, 2))])
    ours, theirs = (
        density.evaluate(module.derivatives(density.graph, names, 1), F, {"p": 3.5})
        for module in (differentiation, from_ufl)
    )
    inside = np.isfinite(theirs[:, 0])
    assert inside.sum() > 50
    assert (np.isfinite(ours[:, 0]) == inside).all()
    assert ours[inside] == pytest.approx(theirs[inside], rel=1e-11, abs=1e-12, nan_ok=True)
