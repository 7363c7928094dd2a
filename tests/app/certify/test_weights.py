"""The kind "weights", on certificates that are written by hand."""

import json
from fractions import Fraction

import pytest

from morrey.app.certify import verify
from morrey.app.errors import CertificateError
from morrey.forms.language import budget

F_GAMMA = "norm(F)^4 - gamma*norm(F)^2*det(F)"


def diagonal(a, b):
    return [[str(a), "0"], ["0", str(b)]]


def certificate(formula=F_GAMMA, shape=(2, 2), **changes):
    return {
        "format": 2,
        "kind": "weights",
        "density": {"formula": formula, "let": {}, "shape": shape},
        "parameters": {"gamma": "21/10"},
        "property": "polyconvex",
        "weights": ["1/100", "1/100", "49/100", "49/100"],
        "matrices": [diagonal(7, 7), diagonal(-7, -7), diagonal(1, -1), diagonal(-1, 1)],
    } | changes


def pair(formula, name, first, second, shape=(2, 2)):
    keys = {"property": name, "weights": ["1/2", "1/2"], "matrices": [first, second]}
    return certificate(formula, shape, **keys)


def check(content):
    return verify.check(json.dumps(content))


def test_the_witness_by_hand_has_its_gap():
    theorem = check(certificate())
    assert (theorem.property, theorem.holds) == ("polyconvex", False)
    assert not theorem.proves("rank_one_convex")
    assert "exact rational arithmetic: on 2×2 matrices" in theorem.statement
    assert Fraction(theorem.statement.split()[-1].rstrip(".")) == Fraction(-196, 125)


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"parameters": {"gamma": "2"}}, "not negative"),
        ({"parameters": {"gamma": "25/12"}}, "gap is 0,"),
        ({"written": {"parameters": {"gamma": "sqrt(4.3)"}}}, "not negative"),
        ({"formula": "norm(F)^4"}, "not negative"),
        ({"formula": "gamma"}, "not negative"),
        ({"formula": F_GAMMA + " + log(det(F))"}, "not defined"),
        ({"formula": F_GAMMA + " + 1/norm(F)^2"}, "not defined"),
        ({"property": "quasiconvex"}, "can only be about"),
        ({"property": "rank_one_convex"}, "rank-one line"),
        ({"weights": ["1/50", "1/50", "49/50", "49/50"]}, "sum to 1"),
        ({"weights": ["1/50", "1/50", "12/25", "12/25"]}, "minors"),
        ({"weights": ["0", "1/50", "49/100", "49/100"]}, "not positive"),
        ({"weights": ["-1/100", "3/100", "49/100", "49/100"]}, "not positive"),
        ({"weights": [0.01, 0.01, 0.49, 0.49]}, "rationals as text"),
        ({"weights": ["1"]}, "equally long"),
        ({"weights": [], "matrices": []}, "not empty"),
        ({"weights": None}, "missing"),
        (
            {"matrices": [diagonal(8, 8), diagonal(-8, -8), diagonal(1, -1), diagonal(-1, 1)]},
            "minors",
        ),
        ({"matrices": [[["1", "0"]]] * 4}, "2 rows"),
        ({"matrices": ["1"] * 4}, "not a list"),
        ({"shape": (2, 3), "formula": "-norm(F)^2"}, "3 entries"),
    ],
)
def test_damage_is_refused(changes, reason):
    with pytest.raises(CertificateError, match=reason):
        check(certificate(**changes))


def test_a_parameter_as_written_is_checked_in_balls():
    statement = check(certificate(written={"parameters": {"gamma": "sqrt(4.41001)"}})).statement
    assert "rigorous ball" in statement
    assert "sqrt(4.41001)" in statement


def test_a_gap_of_zero_in_balls_proves_nothing():
    with pytest.raises(CertificateError, match="not negative"):
        check(pair("norm(F)", "convex", diagonal(1, 1), diagonal(3, 3)))


def test_the_determinant_is_only_not_convex():
    ends = diagonal(1, -1), diagonal(-1, 1)
    assert check(pair("det(F)", "convex", *ends)).property == "convex"
    for name, reason in [("polyconvex", "minors"), ("rank_one_convex", "rank-one line")]:
        with pytest.raises(CertificateError, match=reason):
            check(pair("det(F)", name, *ends))


def test_the_minor_of_order_three_must_average_too():
    signs = [(1, 1, 1), (1, -1, -1), (-1, 1, -1), (-1, -1, 1)]  # all smaller minors average to 0
    F = [[[str(s[i] * (i == j)) for j in range(3)] for i in range(3)] for s in signs]
    content = certificate("-det(F)", (3, 3), weights=["1/4"] * 4, matrices=F)
    assert check(content | {"property": "convex"}).property == "convex"
    with pytest.raises(CertificateError, match="minors"):
        check(content)


def test_a_rank_one_line_is_one_line():
    keys = {"property": "rank_one_convex", "weights": ["1/3"] * 3}
    line = [diagonal(0, 5), diagonal(0, 5), diagonal(3, 5)]
    assert check(certificate("-norm(F)^2", matrices=line, **keys)).property == "rank_one_convex"
    corner = [diagonal(0, 0), diagonal(1, 0), diagonal(0, 1)]  # each step has rank one
    with pytest.raises(CertificateError, match="rank-one line"):
        check(certificate("det(F)", matrices=corner, **keys))


def test_long_sums_are_charged_to_the_budget():
    def refusal(denominators):
        weights = [f"1/{q}" for q in denominators]
        content = certificate(weights=weights, matrices=[diagonal(1, 1)] * len(weights))
        with budget.at_most(30_000_000), pytest.raises(CertificateError) as caught:
            check(content)
        return str(caught.value)

    assert "sum to 1" in refusal([10**2000] * 200)
    assert "budget" in refusal([10**2000 + k for k in range(200)])
