import numpy as np
import pytest

import morrey
from morrey.app.studies.threshold.convergence import extrapolate
from support import CRITICAL, F_GAMMA, XI, f_gamma, one

ZERO, ZERO_3X2, SKEW = np.zeros((2, 2)), np.zeros((3, 2)), [[0.2, 0.1], [0.1, 0.3]]
GAMMA = {"gamma": {"from": 2, "to": 2.5}}
FEW = {"starts": 8}
ASKEW = {"formula": "norm(F)^2 + norm(F)^4 - c * (F11 * cos(0.3) + F12 * sin(0.3))^2"}
WELLS = {"formula": "min(norm(F)^2, norm(F - A)^2 + c)", "let": {"A": [[3, 4], [6, 8]]}}


def certified(case):
    assert case.verdict == "certified-violation"
    assert "is not quasiconvex" in morrey.verify(case.certificate)
    return case


def test_the_sverak_example():
    case = certified(one(experiment="sverak"))
    assert case.gap <= -0.064
    assert case.rank_one_violation is None
    assert 1 <= case.summary["search"]["found_best"] <= case.summary["search"]["starts"] == 48


def test_sverak_on_the_unfavourable_diagonal():
    case = one(experiment="sverak", mesh={"n": 32, "diagonal": "right"}, seed=1)
    assert certified(case).gap <= -0.043


def test_sverak_in_other_coordinates_is_found_on_a_turned_box():
    formula = "-G1*G2*t + (norm(G)^2 + norm(G)^4) / 30 + 3 * (norm(G)^2 - G1^2 - G2^2 - 2*t^2)"
    rows = {"G1": "0.8*F11 - 0.6*F12", "G2": "0.6*F21 + 0.8*F22", "t": "0.7*F31 + 0.1*F32"}
    density = {"formula": formula, "let": {"G": "F @ [[0.8, 0.6], [-0.6, 0.8]]", **rows}}
    case = certified(one(study="search", density=density, xi=ZERO_3X2))
    assert case.gap <= -0.064
    assert "periods" in case.summary["mesh"]
    assert case.rank_one_violation is None


def test_annealing_finds_it_too():
    case = one(experiment="sverak", search={"strategy": "annealing", "starts": 16})
    assert certified(case).gap <= -0.064


def test_the_search_example_finds_the_best_laminate():
    case = certified(one(experiment="search"))
    gamma = case.parameters["gamma"]
    assert np.linalg.norm(case.xi) == pytest.approx(1)
    assert case.gap <= 0.999 * -((3 * gamma**2 - 16) ** 2) / 256 / (1 + gamma**2 / 16) ** 2
    F, a, b = (np.array(case.rank_one_violation[key]) for key in "Fab")
    step = 1e-3 * np.outer(a, b)
    second = (f_gamma(F + step, gamma) + f_gamma(F - step, gamma) - 2 * f_gamma(F, gamma)) / 1e-6
    assert case.rank_one_violation["value"] == pytest.approx(second, abs=1e-5)
    assert second < 0


@pytest.mark.parametrize(
    ("density", "parameters"),
    [(F_GAMMA, {"gamma": 2.3094}), ("burkholder", {"p": [3, 4]}), ({"formula": "det(F)"}, {})],
)
def test_searches_find_nothing_where_nothing_is(density, parameters):
    for case in morrey.run(
        study="search", density=density, parameters=parameters, search=FEW, mesh={"n": 8}
    ).cases:
        assert (case.verdict, case.gap, case.rank_one_violation) == ("no-violation-found", 0, None)


def test_a_violation_below_rounding_error_is_found():
    keys = {"parameters": {"gamma": 2.30940108}, "xi": XI, "mesh": {"n": 4, "diagonal": "right"}}
    assert -1e-14 < certified(one(study="search", density=F_GAMMA, search=FEW, **keys)).gap < 0


def test_laminates_that_misfit_the_mesh_are_found():
    keys = {"study": "search", "xi": ZERO, "search": FEW}
    assert certified(one(density=ASKEW, parameters={"c": 1.002}, **keys)).gap == pytest.approx(
        -1e-6, rel=1e-3
    )
    # A layer of share s in the far well gives -s + 125 s² / (1 - s), which is least near s = 1/250.
    thin = certified(one(density=WELLS, parameters={"c": -1}, **keys))
    assert thin.gap == pytest.approx(-0.002, rel=0.01)
    assert thin.rank_one_violation["step"] > 0
    fixed = one(density=WELLS, parameters={"c": -1}, mesh={"diagonal": "right"}, **keys)
    assert (fixed.verdict, fixed.rank_one_violation["value"] < 0) == ("no-violation-found", True)


def test_the_threshold_example():
    results = morrey.run("threshold", search=FEW)
    found = [certified(case).threshold for case in results.cases]
    assert found == pytest.approx([2.32829390, 2.31414153, 2.31125464], abs=1e-8)
    assert [case.parameters["gamma"] for case in results.cases] == found
    (estimate,) = results.summary["convergence"]
    assert estimate["rate"] == pytest.approx(2, abs=0.05)
    assert estimate["estimated_limit"] == pytest.approx(CRITICAL, abs=1e-4)


def test_a_threshold_from_far_past_it_where_the_softest_modes_cluster():
    walls = {"n": 64, "diagonal": "right", "boundary": "dirichlet"}
    keys = {"parameters": {"gamma": {"from": 2, "to": 3}}, "search": {"starts": 2}}
    case = one(study="threshold", density=F_GAMMA, xi=XI, mesh=walls, **keys)
    assert case.threshold == pytest.approx(2.30986471, abs=1e-8)
    assert case.stop_reason == "converged"


def test_a_threshold_settles_where_the_violating_fields_run_away():
    walls = {"n": 20, "diagonal": "right", "boundary": "dirichlet"}
    keys = {"parameters": {"gamma": {"from": 0, "to": 3}}, "search": FEW}
    case = certified(one(study="threshold", density=F_GAMMA, xi=ZERO, mesh=walls, **keys))
    assert case.stop_reason == "converged"
    assert np.abs(case.field.F).max() < 1e4


def test_thresholds_over_xi():
    keys = {"study": "threshold", "density": F_GAMMA, "parameters": GAMMA, "search": {"starts": 4}}
    assert 0 < certified(one(mesh={"n": 4}, **keys)).threshold - CRITICAL < 1e-9
    walls = {"n": 10, "diagonal": "right", "boundary": "dirichlet"}
    assert certified(one(mesh=walls, **keys)).threshold == pytest.approx(2.31522207, abs=1e-7)


def test_a_threshold_of_finite_amplitude_by_ratio_and_by_bisection():
    keys = {
        "study": "threshold",
        "xi": ZERO_3X2,
        "mesh": {"n": 8, "diagonal": "left"},
        "search": {"starts": 24},
    }
    affine = certified(
        one(density="sverak", parameters={"epsilon": {"from": "1/10", "to": "1/30"}}, **keys)
    )
    squared = (
        "-F11*F22*(F31+F32)/2 + e^2 * (norm(F)^2 + norm(F)^4) + 3 * (F12^2 + F21^2 + (F31-F32)^2/2)"
    )
    bisected = certified(
        one(density={"formula": squared}, parameters={"e": {"from": 0.3, "to": 0.18}}, **keys)
    )
    assert 1 / 30 < affine.threshold < 1 / 10
    assert bisected.threshold**2 == pytest.approx(affine.threshold, rel=1e-6)
    assert np.abs(affine.field.F).max() > 0.5
    assert affine.rank_one_violation is None


def test_a_threshold_askew_to_the_mesh_and_at_the_brackets_ends():
    brackets = [{"from": 0, "to": 2}, {"from": 0, "to": 0.5}, {"from": 1.5, "to": 2}]
    cases = [{"parameters": {"c": bracket}} for bracket in brackets]
    inside, none, at_once = morrey.run(
        study="threshold", density=ASKEW, xi=ZERO, search=FEW, cases=cases
    ).cases
    assert 0 < certified(inside).threshold - 1 < 1e-9
    assert (none.threshold, none.verdict) == (None, "no-violation-found")
    assert certified(at_once).threshold == 1.5


def test_extrapolation():
    assert extrapolate({n: 5 - 3 * n**-1.5 for n in (7, 10, 32)}) == pytest.approx((1.5, 5))
    assert extrapolate({4: 1.0, 8: 2.0, 16: 1.5}) is None


@pytest.mark.parametrize(
    ("density", "xi", "n", "true", "allowed"),
    [
        ("double-well", SKEW, 32, 0, 1e-6),
        ("two-wells", ZERO, 32, 1, 1e-6),
        ("kohn-strang", SKEW, 128, 0.9, 0.015),
    ],
)
def test_envelopes(density, xi, n, true, allowed):
    case = certified(one(study="envelope", density=density, xi=xi, mesh={"n": n}))
    assert true <= case.envelope <= true + allowed
    assert abs(case.envelope - (case.f_xi + case.gap)) < 1e-15  # each is rounded once
    assert case.summary["known_envelope"] == pytest.approx(true)
    assert case.rank_one_violation["value"] < 0


def test_the_envelope_example():
    cases = morrey.run("envelope", search={"starts": 16}).cases
    assert [case.xi[0, 0] for case in cases] == [0.2, 0.4, 0.6, 0.8, 1, 1.2]
    assert 0.12288 <= cases[1].envelope <= 1.001 * 0.12288
    assert cases[1].summary["search"]["starts"] == 17  # one is the field of the point before
    for case in cases:
        assert 1 - 1e-12 <= case.envelope / case.summary["known_envelope"] < 1.002


def test_the_ellipticity_example_and_sveraks_k():
    assert 0 < certified(one(experiment="ellipticity")).threshold - CRITICAL < 1e-9
    sverak = one(study="ellipticity", density="sverak", parameters={"k": {"from": 3, "to": 1}})
    assert certified(sverak).threshold == pytest.approx(2.1043578, abs=1e-6)


def test_neo_hookean_ellipticity_has_its_closed_form():
    stretches = np.array([2.21525, 2.21526])
    before, after = morrey.run(
        study="ellipticity", density="neo-hookean", xi=[s * np.eye(2) for s in stretches]
    ).cases
    expected = 1 + (11 - 20 * np.log(stretches)) / stretches**2
    assert [case.summary["ellipticity"]["value"] for case in (before, after)] == pytest.approx(
        expected
    )
    assert (before.verdict, before.rank_one_violation) == ("no-violation-found", None)
    assert certified(after).rank_one_violation["value"] < 0


def test_ellipticity_in_3d_and_across_kinks():
    solid = certified(one(study="ellipticity", density="neo-hookean", xi=2 * np.eye(3)))
    assert solid.rank_one_violation["value"] == pytest.approx(1 + (11 - 30 * np.log(2)) / 4)
    # Its Hessian is positive wherever there is one.
    assert certified(one(study="ellipticity", density="two-wells")).rank_one_violation["step"] > 0


def test_narrow_wells_are_no_candidates_for_morreys_problem():
    narrow = {"formula": "min(norm(F - I)^2, 0.0001 + 4 * norm(F - [[1, 0.03], [0, 1]])^2)"}
    between = {"study": "search", "xi": [[1, 0.015], [0, 1]], "mesh": {"n": 4}, "search": FEW}
    for case in morrey.run(density=narrow, cases=[between, {"study": "ellipticity"}]).cases:
        assert certified(case).rank_one_violation["value"] < 0


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_a_search_next_to_a_pole_reports_a_true_gap():
    keys = {"study": "search", "mesh": {"n": 4}, "search": {"starts": 12}}
    assert certified(one(density={"formula": "norm(F)^2 / F11^2"}, **keys)).gap < 0
    assert one(density={"formula": "norm(F)^2 + 1 / F12^2"}, **keys).verdict == "no-violation-found"


def test_crossed_laminates_reach_a_set_of_wells():
    distance = {"formula": "(smax(F) - 1)^2 + (smin(F) - 1)^2"}  # from the orthogonal matrices
    case = one(study="envelope", density=distance, xi=np.eye(2) / 2, mesh={"n": 4}, search=FEW)
    assert case.envelope == pytest.approx(0, abs=1e-9)


def test_swapped_and_wide_brackets():
    keys = {"density": ASKEW, "xi": ZERO, "mesh": {"n": 4}, "search": {"starts": 2}}
    cases = [
        {"study": study, "parameters": {"c": bracket}}
        for study in ("threshold", "ellipticity")
        for bracket in ({"from": 2, "to": 0}, {"from": -1e9, "to": 1e9})
    ]
    results = morrey.run(cases=cases, **keys).cases
    assert [certified(case).threshold for case in results] == pytest.approx([2, 1, 2, 1], abs=1e-9)
    assert [case.summary["safe_end_violates"] for case in results] == [True, False] * 2
