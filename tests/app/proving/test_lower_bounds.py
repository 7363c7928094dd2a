import json
from fractions import Fraction

import numpy as np
import pytest

from morrey.app.certify.verify import check
from morrey.app.errors import CertificateError
from morrey.app.proving import lower_bounds
from morrey.app.proving.given import Given
from morrey.app.studies.registry import load
from support import F_GAMMA, ROOT

WELLS = {
    "formula": "min(norm(F - A)^2, norm(F - B)^2 + 1/10)",
    "let": {"A": [[1, 0.2], [0, 0.9]], "B": [[-0.5, 0], [0.4, -1]]},
}


def saint_venant(xi):
    """Le Dret and Raoult's formula, for E = 1 and ν = 1/4."""
    nu, squares = 0.25, np.sort(np.linalg.svd(xi, compute_uv=False) ** 2)
    if len(xi) == 2:
        small, large = squares
        second = max((1 - nu) * small + nu * large - 1, 0) ** 2 / (1 - 2 * nu)
        return (max(large - 1, 0) ** 2 + second) / (8 * (1 - nu**2))
    a, b, c = squares
    second = max(b + nu * c - 1 - nu, 0) ** 2 / (1 - nu**2)
    third = max((1 - nu) * a + nu * (b + c) - 1 - nu, 0) ** 2 / ((1 - nu**2) * (1 - 2 * nu))
    return (max(c - 1, 0) ** 2 + second + third) / 8


def two_wells(xi):
    """Kohn's formula, which is a parabola in the share."""
    A, B = (np.array(WELLS["let"][name]) for name in "AB")
    h = np.sum((A - B) ** 2) - np.linalg.norm(A - B, 2) ** 2

    def energy(s):
        return np.sum((xi - s * A - (1 - s) * B) ** 2) + (1 - s) / 10 + s * (1 - s) * h

    square, slope, _ = np.polyfit([0, 0.5, 1], [energy(s) for s in (0, 0.5, 1)], 2)
    return energy(np.clip(-slope / (2 * square), 0, 1))


def bound(density, xi, upper, **keys):
    (case,) = load({"study": "envelope", "density": density, "xi": xi, **keys}).cases
    given = Given(case.density, case.parameters, case.xi)
    return lower_bounds.prove(given, upper), float(
        case.density(np.array(case.xi, float), case.parameters)
    )


@pytest.mark.parametrize(
    ("density", "size", "envelope", "count"),
    [
        ("double-well", 2, lambda xi: max(np.sum(xi**2) - 1, 0) ** 2, 4),
        ("saint-venant-kirchhoff", 2, saint_venant, 6),
        ("saint-venant-kirchhoff", 3, saint_venant, 1),
        (WELLS, 2, two_wells, 6),
    ],
)
def test_bounds_meet_the_closed_forms_from_below(density, size, envelope, count):
    rng = np.random.default_rng(1)
    for _ in range(count):
        xi = rng.uniform(-0.9, 0.9, (size, size)) * (0.5 if density == "double-well" else 1)
        found, f = bound(density, xi, envelope(xi))
        assert -1e-14 < envelope(xi) - found.value < 1e-4 * max(f - envelope(xi), 1e-4)
        assert "Qf(ξ) ≥" in check(found.certificate).statement


def test_a_flow_gives_a_bound_where_no_function_of_the_minors_lies_below():
    xi = np.diag([1.0, 2])  # there f = 25 − 2.3 · 10
    found, _ = bound(F_GAMMA, xi, 2.0, parameters={"gamma": 2.3})
    assert 2 - 1e-6 < found.value <= 2
    assert "flow" in found.by


def test_no_bound_where_the_envelope_is_minus_infinity_or_f_is_no_polynomial():
    assert bound({"formula": "norm(F)^2 - 2*F11^2"}, np.eye(2), -1.0)[0] is None
    assert bound("kohn-strang", np.eye(2), 3.0)[0] is None


@pytest.mark.parametrize(
    ("formula", "xi", "envelope", "keys"),
    [
        ("(norm(F)^2 + c)^2 - c^2 - 2*c*norm(F)^2", [[1, 0], [0, 1]], 4, {"c": "1e17"}),
        ("c * (norm(F)^2 - 1)^2", [["sqrt(2)", 0], [0, "1/sqrt(2)"]], 2.25 * np.pi, {"c": "pi"}),
        ("c * (norm(F)^2 - 1)^2", [[2, 0], [0, 0]], 9 * np.e, {"c": np.e}),
        ("norm(F)^2 + c - 2*abs(tr(F))", [[0, 0], [0, 0]], 1, {"c": 2}),
        ("c * min(norm(F - I/1000)^2, norm(F + I/1000)^2)", [[0, 0], [0, 0]], 1e5, {"c": 1e11}),
        ("(det(F) - c)^2 + (F11 - F22)^2", [[0, 0], [0, 1]], 2, {"c": 1}),
        ("c*F11 + det(F)", [[3, 0], [0, 1]], 9, {"c": 2}),
    ],
)
def test_awkward_formulas_and_irrational_numbers(formula, xi, envelope, keys):
    found, _ = bound({"formula": formula}, xi, envelope, parameters=keys)
    assert envelope * (1 - 1e-4) < found.value <= envelope * (1 + 1e-15)


def raised(content, key):
    content[key] = str(Fraction(content[key]) + Fraction(1, 1000))


def first_part(content):
    return content["pieces"][0]["parts"][0]


def halved_twice(content):
    """Half of twice a piece is that piece, but lying above g does not carry over to it."""
    part = first_part(content)
    part["share"] = "1/2"
    part["polynomial"] = {m: str(2 * Fraction(c)) for m, c in part["polynomial"].items()}


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda c: raised(c, "bound"), "not known to reach the bound"),
        (lambda c: [raised(c, "bound"), raised(c, "constant")], "not the stated sum"),
        (lambda c: c["pieces"].pop(), "do not add up to the density"),
        (lambda c: c["xi"][0].__setitem__(0, "1/2"), "not the stated sum"),
        (
            lambda c: c.update(written={"xi": [["-sqrt(2)", "0"], ["0", "-1"]]}),
            "not known to reach",
        ),
        (lambda c: c["slope"][0].__setitem__(0, "7"), "not the stated sum"),
        (lambda c: c["minors"][0].update(c={"G11": "1"}), "may only hold X"),
        (lambda c: c["density"].update(formula="min(norm(F - I)^2, 0)"), "do not add up"),
        (lambda c: first_part(c)["squares"][0]["gram"][0].__setitem__(0, "-1"), "semidefinite"),
        (halved_twice, "shares do not add up to 1"),
    ],
)
def test_damage_is_refused(damage, cause):
    content = json.loads((ROOT / "tests/format-2/lower-bound.json").read_text())
    assert "Qf(ξ) ≥" in check(json.dumps(content)).statement
    damage(content)
    with pytest.raises(CertificateError, match=cause):
        check(json.dumps(content))


@pytest.mark.parametrize(
    ("formula", "has_holes"),
    [
        ("2 - (1 if F11 > 0 else inf)", True),
        ("1 if log(F11) > 0 else 2", True),
        ("1 if F11 > 0 else 2", False),
    ],
)
def test_the_statement_says_what_stands_for_an_undefined_value(formula, has_holes):
    def constant(c):
        squares = [{"basis": [{"1": "1"}], "gram": [[str(c - 1)]]}]
        part = {"share": "1", "polynomial": {"1": str(c)}, "weight": {"1": "1"}, "squares": squares}
        return {"parts": [part]}

    content = json.loads((ROOT / "tests/format-2/lower-bound.json").read_text())
    content["density"]["formula"] = formula
    content.update(bound="1", constant="1", slope=[["0", "0"]] * 2, minors=[])
    content["pieces"] = [constant(1), constant(2)]
    assert ("taken to be +∞" in check(json.dumps(content)).statement) == has_holes
