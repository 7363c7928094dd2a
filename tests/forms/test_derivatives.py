import numpy as np
import pytest

from morrey.forms.backends import floats
from morrey.forms.backends.long_floats import Long, Program
from morrey.forms.features.derivatives import derivative
from morrey.forms.language import graph
from morrey.forms.language.parser import parse_scalar

POINTS = {"x": np.array([0.2, 0.45, 0.7]), "y": np.array([0.9, 0.6, 0.3])}


@pytest.mark.parametrize(
    "text",
    [
        *(f"{name}(x*y + 0.1)" for name in graph.FUNCTIONS),
        "x^y / (x - y)^3 - x^(2/3)",
        "max(x - y, 0)^(3/2) + abs(x - y)",
        "x*log(x/0.45)^0",
    ],
)
def test_two_derivatives_against_differences(text):
    node = parse_scalar(text, "xy")
    for name in "xy":
        ahead, behind = (
            floats.evaluate([node], POINTS | {name: POINTS[name] + h}) for h in (1e-6, -1e-6)
        )
        node = derivative(node, name)
        found = Program([node]).values({key: x.astype(Long) for key, x in POINTS.items()})
        assert found.astype(float) == pytest.approx((ahead - behind) / 2e-6, rel=1e-6, abs=1e-8)


def test_the_running_error_covers_cancellation():
    x = np.geomspace(Long(1e-9), Long(1e9), 200)
    value, error = Program([parse_scalar("(x + 1/3)^2 - x^2 - 2*x/3", "x")]).with_errors({"x": x})
    assert (np.abs(value - Long(1) / 9) <= error).all()
    assert error[0] < 1e-15
