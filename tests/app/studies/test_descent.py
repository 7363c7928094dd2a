from xml.etree import ElementTree

import meshio
import numpy as np
import pytest
import pyvista

import morrey
from support import CRITICAL, EVALUATE, F_GAMMA, XI, f_gamma, gap_of, one

SOLVERS = [
    {"metric": "h1"},
    {"metric": "h1", "line_search": "newton"},
    {"method": "lbfgs"},
    {"method": "lbfgs", "metric": "l2"},
]


@pytest.mark.parametrize("solver", SOLVERS, ids=str)
def test_descent_tells_the_two_sides_apart_and_never_rises(solver):
    safe, violating = morrey.run(
        density=F_GAMMA, parameters={"gamma": [2.25, 2.5]}, xi=XI, solver=solver
    ).cases
    assert (safe.verdict, safe.stop_reason) == ("no-violation-found", "converged")
    assert safe.history["gap"].min() > -1e-14
    assert 0 <= safe.gap < 1e-10
    assert (violating.verdict, violating.gap < -0.1) == ("certified-violation", True)
    assert violating.rank_one_violation["value"] < 0
    for case in (safe, violating):
        assert (np.diff(case.history["gap"]) < 0).all()


@pytest.mark.parametrize("solver", SOLVERS[:3], ids=str)
def test_an_unbounded_gap_is_named_and_leaves_a_finite_state(solver):
    case = one(density=F_GAMMA, parameters={"gamma": 5}, xi=XI, solver=solver)
    assert (case.stop_reason, case.verdict) == ("unbounded", "certified-violation")
    assert np.isfinite(case.field.energy).all()


def test_the_other_stops_have_their_names():
    assert one(density=F_GAMMA, solver={"iterations": 2}).stop_reason == "iteration-limit"
    assert one(density=F_GAMMA, solver={"stop_below": 1e-3}).stop_reason == "target-reached"
    assert one(density=F_GAMMA, mesh={"n": 1}).stop_reason == "no-unknowns"
    # Every direction that the gradient offers leads straight out of this domain.
    walled = {"formula": "-norm(F)^2 if norm(F) <= 1 else inf"}
    assert (
        one(density=walled, xi=np.zeros((2, 2)), solver={"method": "lbfgs"}).stop_reason
        == "stalled"
    )


def test_lbfgs_needs_few_iterations_on_any_mesh():
    keys = {"density": F_GAMMA, "xi": XI, "mesh": {"n": [32, 128]}}
    first = morrey.run(**keys, solver=EVALUATE).cases[0].gap
    for case in morrey.run(**keys, solver={"method": "lbfgs", "stop_below": 1e-8 * first}).cases:
        assert (case.stop_reason, case.iterations <= 20) == ("target-reached", True)


def test_schedules_and_random_xi():
    case = morrey.run("descent").cases[0]
    history = case.history
    assert history["gamma"] == pytest.approx(np.linspace(CRITICAL, 2, 1001))
    assert len(set(history["xi12"])) == 1001
    assert 0 < history["xi21"].min() < 0.01 < 0.99 < history["xi21"].max() < 1
    best = history["gap"].argmin()
    assert (case.parameters["gamma"], case.xi[1, 0]) == (
        history["gamma"][best],
        history["xi21"][best],
    )
    assert case.f_xi == pytest.approx(f_gamma(case.xi, case.parameters["gamma"]))
    assert case.verdict == "no-violation-found"


def test_the_files_give_back_the_reported_gap(tmp_path):
    keys = {
        "parameters": {"gamma": {"from": 2.3, "to": 2}},
        "xi": {"random": {"low": 0, "high": 1}},
    }
    case = one(
        density=F_GAMMA, solver={"iterations": 21}, out="out", output={"figures": "none"}, **keys
    )
    path = tmp_path / "out" / case.summary["field"]
    grid = pyvista.read(path)
    cells, phi = grid.cells.reshape(-1, 4)[:, 1:], grid.point_data["phi"]
    f = lambda F: f_gamma(F, case.parameters["gamma"])  # noqa: E731
    assert gap_of(f, case.xi, grid.points[:, :2], cells, phi[:, :2]) == pytest.approx(
        case.gap, abs=1e-13
    )
    assert grid["energy"].mean() - case.f_xi == pytest.approx(case.gap, abs=1e-13)
    assert grid["det"] == pytest.approx(np.linalg.det(grid["F"].reshape(-1, 2, 2)))
    assert grid.warp_by_vector("phi").points == pytest.approx(grid.points + phi)
    assert (meshio.read(path).point_data["phi"] == phi).all()
    series = tmp_path / "out" / case.summary["series"]
    reader = pyvista.get_reader(series)
    assert reader.time_values == [0, 1, 2, 4, 8, 16, 21]
    for entry in ElementTree.parse(series).iter("DataSet"):
        assert pyvista.read(series.parent / entry.get("file"))["phi"].shape == (121, 3)
