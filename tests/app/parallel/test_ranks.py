import json
import os
from pathlib import Path

import numpy as np
import pytest

import morrey
from morrey.app.parallel.layout import team_size
from morrey.app.studies.registry import STUDIES, load
from support import (
    EVALUATE,
    F_GAMMA,
    MESHES,
    ROOT,
    SHARED,
    XI,
    command,
    execute,
    gradients,
    python,
    run_on_ranks,
    write,
)

ROUGH = ["sin(37*x*x + 91*y)", "cos(53*x*y + 11*x)", "sin(71*x*z + 29*y*y)"]
TEN = {"iterations": 10}
PAPER = {
    "parameters": {"gamma": {"from": "4/sqrt(3)", "to": 2}},
    "xi": {"random": {"low": 0, "high": 1}},
    "solver": TEN,
}
NULL = {"density": {"formula": "det(F)"}, "solver": EVALUATE}
FLAT, SOLID = (
    {"xi": [[1, 2], [3, 4]], "start": ROUGH[:2]},
    {"xi": np.eye(3).tolist(), "start": ROUGH},
)
SEARCH = {"study": "search", "parameters": {"gamma": 2.6}, "search": {"starts": 4}}
CASES = {
    "paper": PAPER,
    "paper's scheme": PAPER | {"scheme": "finite-difference"},
    "newton": {"xi": XI, "solver": TEN | {"line_search": "newton", "metric": "h1"}},
    "dolfinx": {"xi": XI, "assembly": "dolfinx", "solver": TEN},
    "periodic": {
        "xi": XI,
        "mesh": {"n": 7, "boundary": "periodic"},
        "solver": TEN | {"method": "lbfgs"},
    },
    "crossed": {
        "xi": XI,
        "mesh": {"n": 5, "boundary": "periodic", "diagonal": "crossed"},
        "solver": TEN | {"metric": "h1"},
    },
    "file": {
        "xi": XI,
        "mesh": {"file": MESHES / "l-41-binary.msh"},
        "solver": TEN | {"method": "lbfgs"},
    },
    "3D": {
        "density": "neo-hookean",
        "xi": np.eye(3).tolist(),
        "mesh": {"n": 4},
        "solver": TEN | {"metric": "h1"},
    },
    "3D periodic": {
        "density": "neo-hookean",
        **SOLID,
        "mesh": {"n": 4, "boundary": "periodic"},
        "solver": TEN | {"metric": "h1"},
    },
    "random starts": SEARCH
    | {"xi": XI, "mesh": {"n": 4}, "search": {"starts": 8}, "solver": EVALUATE},
    "violation": {
        "parameters": {"gamma": 2.5},
        "xi": XI,
        "solver": {"metric": "h1", "iterations": 20},
    },
    "free": SEARCH
    | {
        "xi": "free",
        "mesh": {"n": 2, "diagonal": "right"},
        "search": {"starts": 2},
        "solver": {"iterations": 15},
    },
    "threshold": {
        "study": "threshold",
        "parameters": {"gamma": {"from": 2, "to": 2.5}},
        "xi": XI,
        "mesh": {"n": 6, "boundary": "dirichlet", "diagonal": "right"},
        "search": {"starts": 1},
        "solver": TEN,
    },
    "det": NULL | FLAT,
    "det, periodic": NULL | FLAT | {"mesh": {"n": 5, "boundary": "periodic", "diagonal": "left"}},
    "det, 3D": NULL | SOLID | {"mesh": {"n": 3}},
    "det, 3D periodic": NULL | SOLID | {"mesh": {"n": 3, "boundary": "periodic"}},
    "det, file": NULL | FLAT | {"mesh": {"file": MESHES / "l-22-binary.msh"}},
}


def script(name, *arguments, ranks, **more):
    return execute(python(ROOT / "tests" / "on_ranks.py", name, *arguments, ranks=ranks), **more)


def test_a_shared_mesh_gives_the_same_results_on_1_2_and_3_ranks(tmp_path):
    experiment = {"density": F_GAMMA, "parallel": SHARED, "cases": list(CASES.values())}
    runs = [run_on_ranks(tmp_path, experiment, ranks) for ranks in (1, 2, 3)]
    assert [run.summary["ranks_per_mesh"] for run in runs] == [1, 2, 3]
    for name, serial, *others in zip(CASES, *(run.cases for run in runs), strict=True):
        for case in (serial, *others):
            assert case.verdict == serial.verdict, name
            if case.certificate:
                assert "is not quasiconvex" in morrey.verify(case.certificate)
            if name == "threshold":
                assert case.threshold == pytest.approx(serial.threshold, abs=1e-9)
            elif (
                name == "random starts"
            ):  # the first two are eigenvectors, of a multiple eigenvalue
                assert case.summary["search"]["gaps"][2:] == pytest.approx(
                    serial.summary["search"]["gaps"][2:]
                )
            elif name == "free":
                assert case.gap == pytest.approx(serial.gap, rel=1e-3)
            else:
                assert case.history["gap"] == pytest.approx(
                    serial.history["gap"], abs=1e-9, rel=1e-9
                ), name
                assert case.field.phi == pytest.approx(serial.field.phi, abs=1e-9), name
            if name.startswith("det"):
                assert np.abs(case.field.F - case.xi).max() > 1
                assert max(abs(case.history["gap"][0]), abs(case.summary["dolfinx_gap"])) < 1e-12
            if name.endswith(("periodic", "crossed")):
                assert_periodic(case.field)
    assert runs[2].cases[list(CASES).index("violation")].verdict == "certified-violation"


def assert_periodic(field):
    images = {}
    for point, value in zip(np.round(field.points, 9) % 1, field.phi, strict=True):
        assert (images.setdefault(tuple(point), value) == value).all()
    G, weights = gradients(field.points, field.cells, field.phi)
    assert np.abs(np.tensordot(weights, G, 1)).max() < 1e-13
    assert np.abs(np.mean(list(images.values()), axis=0)).max() < 1e-13


@pytest.mark.parametrize("ranks", [1, 3])
def test_both_assemblies_agree(ranks):
    script("assemblies", ranks=ranks)


@pytest.mark.parametrize("ranks", [1, 3])
def test_the_h1_map_of_a_box_is_exact(ranks):
    script("laplacians", ranks=ranks)


def test_ranks_with_no_cells(tmp_path):
    cases = [
        {"mesh": {"n": [1, 2], "boundary": boundary}} for boundary in ("dirichlet", "periodic")
    ]
    cases += [{"mesh": {"n": 2}, "assembly": "dolfinx", "solver": {"metric": "l2"}}]
    experiment = {
        "density": F_GAMMA,
        "solver": {"iterations": 2, "metric": "h1"},
        "parallel": SHARED,
        "cases": cases,
    }
    serial, spread = (run_on_ranks(tmp_path, experiment, ranks).cases for ranks in (1, 4))
    assert spread[0].stop_reason == "no-unknowns"
    for a, b in zip(serial, spread, strict=True):
        assert b.history["gap"][:2] == pytest.approx(a.history["gap"][:2], abs=1e-12)


def test_spread_starts_and_cases_give_the_very_same_results(tmp_path):
    search = {
        "study": "search",
        "density": "sverak",
        "xi": [[0, 0]] * 3,
        "mesh": {"n": 8},
        "search": {"starts": 16},
    }
    experiment = {"density": F_GAMMA, "cases": [search, {"mesh": {"n": [3, 4, 5]}, "solver": TEN}]}
    serial, spread = (run_on_ranks(tmp_path, experiment, ranks) for ranks in (1, 3))
    assert spread.summary["ranks_per_mesh"] == 1
    for a, b in zip(serial.cases, spread.cases, strict=True):
        assert a.summary | {"seconds": 0} == b.summary | {"seconds": 0}


def test_the_choice_between_the_two_levels():
    def choice(ranks, **keys):
        cases = load({"density": F_GAMMA, **keys}).cases
        return team_size([[STUDIES[case.study].load(case)] for case in cases], ranks, 2)

    assert (
        choice(4)
        == choice(2, mesh={"n": [512, 512, 512]})
        == choice(64, study="search", mesh={"n": 128})
        == 1
    )
    assert (
        choice(4, mesh={"n": 1024})
        == choice(4, mesh={"n": [8, 16, 1024]})
        == choice(8, mesh={"n": [512, 512]})
        == 4
    )


def test_a_long_sweep_on_a_shared_mesh(tmp_path):
    assert script("sweep", ranks=2).stderr == ""
    assert len(list(tmp_path.glob("out/figures/*"))) < 8
    assert (tmp_path / "out/report.html").stat().st_size < 3e6


def test_an_exception_on_one_rank_ends_the_job():
    done = script("fail_on_rank_1", ranks=2, status=None)
    assert done.returncode != 0
    assert "ZeroDivisionError" in done.stderr


@pytest.mark.parametrize("sharing", ["1", "all"])
def test_a_failed_case_is_recorded_the_rest_go_on_and_it_is_tried_again(sharing, tmp_path):
    path = write(tmp_path, {"density": F_GAMMA, "mesh": {"n": [3, 4, 5]}, "solver": TEN})
    arguments = path, "--out", "out", "--set", f"parallel.ranks_per_mesh={sharing}"
    assert "no result for case 2" in script("fail_everywhere", *arguments, ranks=2, status=1).stdout
    errors = [case.error for case in morrey.load("out").cases]
    assert errors == [None, "ZeroDivisionError: division by zero", None]
    assert [case.error for case in morrey.run(path, out="out").cases] == [None] * 3


def test_an_unwritable_folder_ends_the_job_with_one_message():
    Path("file").touch()
    done = execute(command("run", "--out", "file/out", ranks=2), status=2)
    assert done.stderr.count("cannot write results there") == 1


def test_another_mpis_launcher_is_named(tmp_path):
    done = execute(command("run"), status=2, OMPI_COMM_WORLD_SIZE="4")
    assert "bin/mpirun" in done.stderr
    assert not list(tmp_path.iterdir())


def test_the_api_on_two_ranks():
    first, second = json.loads(script("function_density", ranks=2).stdout)
    assert first == second
    assert len(first) == 2


@pytest.mark.parametrize("wanted", [None, "2"])
def test_one_thread_a_rank_unless_the_user_says_otherwise(wanted, monkeypatch):
    for name in [name for name in os.environ if name.endswith("_NUM_THREADS")]:
        monkeypatch.delenv(name)
    count = "import morrey, os, numpy; numpy.ones((300, 300)) @ numpy.ones((300, 300)); "
    count += "print(len(os.listdir('/proc/self/task')))"
    threads = execute(python("-c", count), **({"OMP_NUM_THREADS": wanted} if wanted else {})).stdout
    assert int(threads) == min(int(wanted or 1), len(os.sched_getaffinity(0)))
