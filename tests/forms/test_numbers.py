import copy
import math
import pickle
from fractions import Fraction

import pytest
from flint import arb, ctx

from morrey.app.certify.subject import constant
from morrey.forms import numbers
from morrey.forms.language import exact
from morrey.forms.numbers import Approximate, Rounded

ROOT = Rounded(numbers.decimal(2**0.5), "sqrt(2)")


def value_of(number):
    with ctx.workprec(2048):
        return exact.evaluate(constant(numbers.formula_of(number)), {})


@pytest.mark.parametrize(
    "clone", [copy.copy, copy.deepcopy, lambda x: pickle.loads(pickle.dumps(x))]
)
def test_a_copy_keeps_what_is_known(clone):
    assert (clone(ROOT), clone(ROOT).formula) == (ROOT, "sqrt(2)")
    assert clone(Approximate(Fraction(1), Fraction(1, 4))).ends == (0.75, 1.25)


def test_a_point_between_irrational_ends_has_a_formula():
    third = numbers.between(ROOT, Fraction(-1, 2), Fraction(1, 3))
    with ctx.workprec(2048):
        assert abs(value_of(third) - (4 * arb(2).sqrt() - 1) / 6) < 1e-300


def test_a_long_rational_reads_back():
    long = Fraction(-(7**600), 3**900)
    assert exact.fraction(value_of(long)) == long


def test_the_formula_of_a_ball_holds_the_whole_ball():
    number = numbers.from_double(-math.pi)
    ball = value_of(number.ball)
    with ctx.workprec(4096):
        assert all(ball.contains(exact.rational(end)) for end in number.ends)
        assert ball.contains(-arb.pi())
    assert ball.rad() < 1e-14


@pytest.mark.parametrize("text", ["1/3", "-22/7", "0.1", "2.3094010768", "1e-30", "2.1e11"])
def test_an_evident_constant_is_exact(text):
    number = numbers.from_folded(float(Fraction(text)))
    assert (type(number), number) == (Fraction, Fraction(text))


@pytest.mark.parametrize(
    ("double", "true"),
    [(0.1 * 3, "3/10"), (math.cos(math.pi / 2), 0), ((2**0.5 * 2**0.5 - 2) * 1e6, 0)],
)
def test_a_computed_constant_holds_the_true_one(double, true):
    low, high = numbers.from_folded(double).ends
    assert low < Fraction(true) < high
