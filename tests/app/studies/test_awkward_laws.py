"""Laws whose formulas hide a pole, show a cusp that is not there, or are very stiff."""

import numpy as np
import pytest

import morrey
from morrey.app.pointwise.probe import Probe
from morrey.app.studies.registry import load
from morrey.forms.features import curvature
from support import F_GAMMA, XI, one, paragraphs

EYE, ZERO = np.eye(2), np.zeros((2, 2))
SMALL = {"mesh": {"n": 4}, "search": {"starts": 6}}
HENCKY = {"formula": "log(smax(F))^2 + log(smin(F))^2 + k * log(det(F))^2"}


def density_at(formula, xi):
    return load({"density": {"formula": formula}, "xi": xi}).cases[0].density


@pytest.mark.parametrize(
    ("formula", "factor"), [("smin(F)^2 + smax(F)^2", 2), ("cosh(norm(F - I))", 1)]
)
@pytest.mark.parametrize("offset", [0, 1e-13, 1e-7])
def test_the_hessian_at_a_cusp_that_only_the_formula_has(formula, factor, offset):
    A = curvature.hessian(density_at(formula, EYE), np.diag([1, 1 + offset]), {})
    assert A.reshape(4, 4) == pytest.approx(factor * np.eye(4), abs=1e-8)


def test_a_cusp_whose_hessian_is_zero_stays_exact():
    assert not curvature.hessian(density_at("norm(F)^3", ZERO), ZERO, {}).any()


def test_henckys_law_at_the_identity_is_linear_elasticity():
    # With μ = 1 and λ = 2k, the wave speeds squared are μ and λ + 2μ.
    cases = [{"parameters": {"k": 1}}, {"parameters": {"k": {"from": 1, "to": -2}}}]
    stable, onset = morrey.run(study="ellipticity", density=HENCKY, xi=EYE, cases=cases).cases
    assert stable.summary["ellipticity"]["value"] == pytest.approx(1, abs=1e-8)
    assert onset.threshold == pytest.approx(-1, abs=1e-7)


@pytest.mark.parametrize(
    "formula",
    [
        "smax(F) / smin(F)",
        "norm(F)^2 / abs(det(F))",
        "tr(F.T @ F) / sqrt(det(F.T @ F))",
        "1e4 * (smax(F) * smin(F) - 1)^2 - log(smax(F) * smin(F))",
    ],
)
@pytest.mark.parametrize("side", [1, -1])
def test_a_hidden_pole_keeps_the_orientation_of_xi(formula, side):
    xi = np.diag([2.0 * side, 1])
    same, mirrored = density_at(formula, xi)(np.array([xi, np.diag([-1, 1]) @ xi]), {})
    assert np.isfinite(same)
    assert np.isnan(mirrored)


@pytest.mark.parametrize(
    "formula", ["smin(F)^(1/2)", "smin(F) * log(smin(F))", "log(1 + det(F)^2)", "1 / smax(F)"]
)
def test_a_law_that_stays_bounded_may_invert(formula):
    assert np.isfinite(density_at(formula, EYE)(np.diag([-1.0, 1]), {}))


def test_a_polyconvex_law_in_singular_values_shows_no_violation():
    law = {"formula": "smax(F) / smin(F)"}
    case = one(study="search", density=law, xi=np.diag([2, 1]), **SMALL)
    assert case.verdict == "no-violation-found"


def test_a_laminate_across_a_pole_is_no_candidate_for_morreys_problem():
    law = {"formula": "norm(F)^2 + 1 / abs(F11)"}
    case = one(study="search", density=law, xi=EYE / 2, **SMALL)
    F, a, b, value, step = (np.array(x) for x in case.rank_one_violation.values())
    lower, middle, upper = (
        np.sum(G**2) + 1 / abs(G[0, 0]) for G in (F + t * step * np.outer(a, b) for t in (-1, 0, 1))
    )
    assert (lower - 2 * middle + upper) / step**2 == pytest.approx(value)
    assert value < 0


def test_a_stiff_quadratic_is_no_candidate_either():
    law = {"formula": "norm(F)^2 - c * F12^2 + K * tr(F)^2"}
    parameters = {"c": {"from": 0, "to": 2}, "K": [1e3, 1e9]}
    results = morrey.run(study="threshold", density=law, parameters=parameters, xi=EYE, **SMALL)
    for case in results.cases:
        assert case.threshold == pytest.approx(1, abs=1e-9)
        expected = 2 * (1 - case.threshold)
        assert case.rank_one_violation["value"] == pytest.approx(expected, rel=1e-3, abs=0)
    assert "candidate" not in " ".join(paragraphs(results.folder, results.summary))


def sverak_of(G):
    """Šverák's density of the first two columns of G. It is rank-one convex for k ≥ 2.1043578."""
    picks = {"r": (0, 0), "s": (1, 1), "u": (2, 0), "v": (2, 1)}
    d = 3 if G == "F" else 2
    let = {"G": G}
    for name, place in picks.items():
        pick = np.zeros((3, d), dtype=int)
        pick[place] = 1
        let[name] = f"inner(G, {pick.tolist()})"
    more = ", 0" * (d - 2)
    let |= {"t": "(u + v) / 2", "P": f"[[r, 0{more}], [0, s{more}], [t, t{more}]]"}
    formula = "-r*s*t + (norm(G)^2 + norm(G)^4) / 30 + k * norm(G - P)^2"
    return {"formula": formula, "let": let, "shape": [3, d]}


@pytest.mark.parametrize("G", ["F", "1000 * (F - [[1, 0], [0, 1], [0, 0]])"])
def test_a_narrow_valley_beyond_a_wide_basin(G):
    keys = {"density": sverak_of(G), "parameters": {"k": [2.1, 2.11]}}
    below, above = morrey.run(study="ellipticity", **keys).cases
    assert (below.verdict, above.verdict) == ("certified-violation", "no-violation-found")


def test_a_violation_survives_a_stretch_of_the_domain():
    keys = {"density": sverak_of("F @ [[1, 0], [0, 30]]"), "parameters": {"k": 3}}
    case = one(study="search", xi=np.zeros((3, 2)), mesh={"n": 8}, **keys)
    assert case.verdict == "certified-violation"


def test_a_fibre_buckles_although_rounding_error_rules_near_collapse():
    # Across the fibre the form is μ (1 + 2g (I₄ − 1)), and I₄ can come near zero.
    law = {
        "formula": "4e5 * (norm(F)^2 / 2 - log(det(F)) + g/2 * (I4 - 1)^2) + 1e8 * (det(F) - 1)^2",
        "let": {"I4": "norm(F @ [[0.6], [0.8], [0]])^2"},
        "shape": [3, 3],
    }
    cases = [{"parameters": {"g": g}} for g in (100, {"from": 0, "to": 100})]
    fixed, onset = morrey.run(study="ellipticity", density=law, cases=cases).cases
    assert fixed.rank_one_violation["value"] == pytest.approx(4e5 * (1 - 200), rel=1e-4)
    assert onset.threshold == pytest.approx(0.5, abs=1e-4)


def test_an_envelope_at_a_small_strain_needs_a_thin_laminate():
    # F₁₁ = ±1 costs nothing.
    strained = [np.diag([0.999, 1]), np.diag([0.9, 1])]
    results = morrey.run(study="envelope", density="saint-venant-kirchhoff", xi=strained, **SMALL)
    for case in results.cases:
        assert 0 <= case.envelope < 1e-9 * case.f_xi


def test_exact_bisection_finds_an_onset_that_floating_point_missed(monkeypatch):
    monkeypatch.setattr(Probe, "onsets", lambda self, bracket: [])
    keys = {"density": {"formula": "norm(F)^2 - c * F12^2"}, "xi": EYE}
    case = one(study="ellipticity", parameters={"c": {"from": 0, "to": 3}}, **keys)
    assert 0 < case.threshold - 1 < 1e-9


def test_the_rounding_of_a_critical_parameter_is_no_violation():
    cases = [{"study": "search", **SMALL}, {"study": "ellipticity"}]
    results = morrey.run(density=F_GAMMA, parameters={"gamma": "4/sqrt(3)"}, xi=XI, cases=cases)
    assert {case.verdict for case in results.cases} == {"no-violation-found"}
