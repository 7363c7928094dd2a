"""Rationals over one denominator, against Python's fractions and against lowest terms."""

import random
from fractions import Fraction

import numpy as np
import pytest
from flint import arb, fmpq

from morrey.forms.language import exact, scaled
from morrey.forms.language.parser import parse_scalar

DENOMINATORS = {
    "decimal": lambda rng: 10 ** rng.randrange(16),
    "unrelated": lambda rng: rng.randrange(1, 10**12),
}


def column(rng, kind):
    pairs = [(rng.randrange(-(10**20), 10**20), DENOMINATORS[kind](rng)) for _ in range(40)]
    return np.array([fmpq(*pair) for pair in pairs], dtype=object)


def fractions(numbers):
    return np.array([exact.fraction(x) for x in scaled.plain(numbers)])


@pytest.mark.parametrize("first", DENOMINATORS)
@pytest.mark.parametrize("second", DENOMINATORS)
def test_arithmetic_is_that_of_fractions(first, second):
    rng = random.Random(0)
    x, y = scaled.of(column(rng, first)), scaled.of(column(rng, second))
    assert (type(x.numerators[0]) is int) == (first == "decimal")
    a, b = fractions(x), fractions(y)
    found = (x - y) ** 3 * fmpq(-2, 7) + -(x * y.reciprocal()) + fmpq(1, 3)
    expected = (a - b) ** 3 * Fraction(-2, 7) - a / b + Fraction(1, 3)
    assert (fractions(found) == expected).all()
    assert exact.fraction(exact.total(x * y)) == a @ b


def test_the_reciprocal_of_equal_negative_numbers():
    x = scaled.of(np.array([fmpq(-3, 8)] * 4))
    assert list(fractions(x * x * x.reciprocal())) == [Fraction(-3, 8)] * 4


def test_a_ball_ends_the_common_denominator():
    x = scaled.of(np.array([fmpq(1, 3), fmpq(1, 2)]))
    assert [float(ball) for ball in x * arb(6) + 1] == pytest.approx([3, 4])
    assert all(isinstance(ball, arb) for ball in x + arb(1))


@pytest.mark.parametrize(
    "text",
    [
        "(x^2 + y^2/3)^2 - 5/2*x*y",
        "x/y + x/7",
        "max(x, y)^2 * x - abs(x*y)",
        "x^40 * y^41 + x",  # too long to stay over one denominator
        "(x/y)^0 + y^-2",
    ],
)
def test_a_formula_has_the_same_values_either_way(text):
    rng, node = random.Random(1), parse_scalar(text, "xy")
    plain = {"x": column(rng, "decimal"), "y": column(rng, "decimal")}
    found = exact.evaluate(node, {name: scaled.of(x) for name, x in plain.items()})
    assert (fractions(found) == fractions(exact.evaluate(node, plain))).all()


def test_heights_pass_over_balls():
    mixed = np.array([fmpq(5, 3), *(arb(k).sqrt() for k in range(2, 50))], dtype=object)
    assert exact.bits(mixed) == 3
    assert exact.bits(mixed[1:]) == 0
    assert exact.bits(mixed, scaled.of(np.array([fmpq(-255), fmpq(1, 2)]))) == 9


def test_a_sum_ends_in_balls_by_its_value_and_not_by_its_spelling():
    terms = np.array([fmpq(1, 2**3000 + 1), fmpq(1, 2**3000 + 3)])
    assert exact.total(scaled.Scaled(terms * 7**2000, 7**2000)) == terms.sum()
