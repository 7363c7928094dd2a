import math

import pytest

from morrey.app.solvers import line_search
from morrey.app.solvers.line_search import Line, Sample


def line(value, slope):
    return Line(
        lambda t: Sample(t, value(t), slope(t)), Sample(0, value(0), slope(0)), 1e-15, lambda: 1e6
    )


@pytest.mark.parametrize("first", [1e-9, 1.0, 1e5])
@pytest.mark.parametrize(
    ("value", "slope", "least"),
    [
        (lambda t: (t - 3) ** 2, lambda t: 2 * (t - 3), 3),
        (lambda t: t**4 / 4 - t**2 - 4 * t, lambda t: t**3 - 2 * t - 4, 2),  # concave at first
        (lambda t: -t + max(t - 5, 0) ** 2, lambda t: -1 + 2 * max(t - 5, 0), 5.5),  # flat at first
        (
            lambda t: -4 * t - math.log(1 - t) if t < 1 else math.nan,
            lambda t: -4 + 1 / (1 - t or 1),
            0.75,
        ),
        (lambda t: abs(t - 2), lambda t: math.copysign(1, t - 2), 2),
        (lambda t: -t, lambda t: -1, 1e6),
    ],
)
def test_the_secant_finds_the_minimum(value, slope, least, first):
    assert line_search.secant(line(value, slope), first).step == pytest.approx(least, rel=1e-5)


def test_no_line_search_accepts_a_rise():
    misled = line(lambda t: t, lambda t: -1)
    assert (
        line_search.secant(misled, 1)
        is line_search.wolfe(misled, 1)
        is line_search.newton(misled, 1, 1)
        is None
    )


def test_newton_takes_one_step():
    quartic = line(lambda t: (t - 3) ** 4, lambda t: 4 * (t - 3) ** 3)
    assert line_search.newton(quartic, 7, curvature=108).step == 1
