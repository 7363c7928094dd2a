"""Laws on det F = 1. The limits are closed forms, and det F is recomputed from each certificate."""

import json
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

import morrey
from morrey.app.errors import InputError
from morrey.app.pointwise import legendre
from morrey.app.pointwise.chart import Unimodular
from morrey.app.studies.registry import load
from morrey.forms.density import Density
from morrey.forms.language import matrices

LET = {"I1": "norm(F)^2", "I2": "norm(cof(F))^2"}
PLAIN = {"formula": "C10*(I1-3) + C01*(I2-3)", "let": LET, "shape": [3, 3]}
MOONEY = PLAIN | {"incompressible": True}
STATED = PLAIN | {"formula": PLAIN["formula"] + " if det(F) == 1 else inf"}
BAD_FIT = {"C10": 0.5, "C01": -0.05}  # which fails where the largest stretch is √10
YEOH = MOONEY | {"formula": "0.5*(I1-3) + C20*(I1-3)^2 + 0.0125*(I1-3)^3"}
UNIAXIAL = [["s", 0, 0], [0, "1/sqrt(s)", 0], [0, 0, "1/sqrt(s)"]]
QUIET = {"output": {"figures": "none"}}


def case_of(density, study="ellipticity", **keys):
    (case,) = morrey.run(study=study, density=density, **QUIET, **keys).cases
    return case


def volumes(path):
    """det ξ, and det(ξ + ∇φ) in each cell."""
    content = json.loads(Path(path).read_text())
    xi, points, field = (
        np.vectorize(Fraction, otypes=[object])(content[key]) for key in ("xi", "points", "field")
    )
    found = {matrices.det(xi)}
    for first, *others in content["cells"]:
        edges = points[others] - points[first]
        found.add(matrices.det(edges @ xi.T + field[others] - field[first]) / matrices.det(edges))
    return found


@pytest.mark.parametrize("density", [MOONEY, STATED])
def test_the_layers_of_a_certificate_keep_the_volume(density):
    case = case_of(density, parameters=BAD_FIT, xi=np.diag([4, 0.5, 0.5]))
    assert case.verdict == "certified-violation"
    assert case.summary["ellipticity"]["value"] == pytest.approx(2 * (0.5 - 16 * 0.05))
    assert min(case.summary["ellipticity"]["by_angle"]) == pytest.approx(-0.6)
    assert volumes(case.certificate) == {1}
    assert "if det(F) == 1 else inf" in morrey.verify(case.certificate)
    assert case.summary["properties"]["rank_one_convex"]["status"] == "refuted"


def test_an_irrational_xi_has_a_rational_one_beside_it():
    case = case_of(MOONEY, parameters=BAD_FIT | {"s": 3.2}, xi=UNIAXIAL)
    assert volumes(case.certificate) == {1}
    assert "written" not in json.loads(case.certificate.read_text())
    assert case.xi == pytest.approx(np.diag([3.2, 3.2**-0.5, 3.2**-0.5]))


def test_a_law_of_high_degree_is_proved_too():
    formula = "(I1-3)/2 - (I2-3)/20 + (I1/100)^120"  # which is evaluated in balls
    case = case_of({"formula": formula, "incompressible": True}, xi=np.diag([4, 0.5, 0.5]))
    assert case.verdict == "certified-violation"


def test_the_threshold_along_a_path():
    case = case_of(MOONEY, parameters=BAD_FIT | {"s": {"from": 1, "to": 5}}, xi=UNIAXIAL)
    assert case.threshold == pytest.approx(10**0.5, abs=1e-8)
    assert volumes(case.certificate) == {1}


def test_the_nearest_unstable_state_of_a_bad_fit_is_uniaxial():
    case = case_of(MOONEY, parameters=BAD_FIT)
    state = case.summary["nearest_unstable"]
    assert state["stretches"] == pytest.approx([10**0.5, 10**-0.25, 10**-0.25], rel=1e-5)
    assert volumes(case.certificate.with_name("nearest-unstable.json")) == {1}
    assert volumes(case.certificate) == {1}


def test_how_negative_yeohs_second_constant_may_be():
    case = case_of(YEOH, parameters={"C20": {"from": 0, "to": -0.2}})
    assert case.threshold == pytest.approx(-((5 * 0.5 * 0.0125 / 3) ** 0.5), abs=1e-8)


@pytest.mark.parametrize("xi", ["free", [[1.4, 0, 0], [0, 1, 0], [0, 0, "1/1.4"]]])
def test_a_failure_that_changes_the_volume_does_not_count(xi):
    assert case_of(YEOH, parameters={"C20": -0.08}, xi=xi).verdict == "no-violation-found"


def test_in_the_plane():
    # Every state is a simple shear γ, and γ²/2 + kγ⁴ + γ⁶/80 is convex just if k² ≤ 1/96.
    formula = "(norm(F)^2-2)/2 + k*(norm(F)^2-2)^2 + (norm(F)^2-2)^3/80"
    density = {"formula": formula, "incompressible": True}
    case = case_of(density, parameters={"k": {"from": 0, "to": -0.2}})
    assert case.threshold == pytest.approx(-(96**-0.5), abs=1e-8)
    assert volumes(case.certificate) == {1}


def test_a_jump_on_the_constraint():
    formula = "norm(F)^2 + (0.001 if F11^2 + F21^2 > 2 else 0)"
    assert volumes(case_of({"formula": formula, "incompressible": True}).certificate) == {1}


def test_the_slope_of_the_margin_follows_the_constraint():
    density = Density("norm(F)^4 + F12^2*F31^2", (3, 3), incompressible=True)
    chart, rng = Unimodular(10, False), np.random.default_rng(0)
    v, move = np.eye(3) + 0.3 * rng.normal(size=(3, 3)), 1e-5 * rng.normal(size=(3, 3))
    behind, here, ahead = (
        legendre.softest_wave(density, {}, chart.xi(v + k * move)) for k in (-1, 0, 1)
    )
    slope = chart.pull_back(v, here.sensitivity(density, {}))
    assert np.vdot(slope, move) == pytest.approx((ahead.value - behind.value) / 2, rel=1e-4)


def statuses(case):
    return [entry["status"] for entry in case.summary["properties"].values()]


@pytest.mark.parametrize(
    ("density", "parameters", "expected"),
    [
        (MOONEY, {"C10": 1, "C01": 0}, ["open", "proved", "proved", "proved"]),
        (STATED, {"C10": 0.01, "C01": 1}, ["refuted", "proved", "proved", "proved"]),
        (MOONEY, BAD_FIT, ["refuted"] * 4),
    ],
)
def test_classifying(density, parameters, expected):
    assert statuses(case_of(density, "classify", parameters=parameters)) == expected


def test_what_fails_only_off_the_constraint_is_not_refuted():
    density = {"formula": "norm(F)^2 - (det(F) - 1)^2", "incompressible": True}
    assert "refuted" not in statuses(case_of(density, "classify"))


def test_classifying_along_a_range():
    density = {"formula": "k*norm(F)^2", "incompressible": True}
    case = case_of(density, "classify", parameters={"k": {"from": 1, "to": -1}})
    polyconvex = case.summary["properties"]["polyconvex"]
    assert polyconvex["holds_to"] == pytest.approx(0, abs=1e-6)
    assert polyconvex["fails_from"] == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        *(
            ({"study": study}, "cannot keep det F = 1")
            for study in ("descent", "search", "envelope")
        ),
        ({"xi": np.diag([2, 0.7071, 0.7071])}, "det ξ is 0.99998"),
        ({"xi": [[-1, 0, 0], [0, 1, 0], [0, 0, 1]]}, "det ξ is -1"),
        (
            {"density": {"formula": "C10*C01*F11", "shape": [3, 2], "incompressible": True}},
            "square",
        ),
        (
            {
                "xi": [["s", 0, 0], [0, "1.5 - s/2", 0], [0, 0, 1]],
                "parameters": BAD_FIT | {"s": {"from": 1, "to": 2}},
            },
            r"det ξ is 1.01.*\(s = 1.03",
        ),
    ],
)
def test_bad_input(keys, message):
    with pytest.raises(InputError, match=message):
        load({"study": "ellipticity", "density": MOONEY, "parameters": BAD_FIT} | keys)


def test_only_the_key_changes_the_identity_of_a_folder():
    def identity(density):
        return load({"study": "ellipticity", "density": density, "parameters": BAD_FIT}).identity

    assert identity(PLAIN | {"incompressible": False})["density"] == PLAIN
    assert identity(STATED)["density"] == STATED
    assert identity(MOONEY)["density"] == MOONEY
