"""Whole runs of `study: envelope`."""

import csv
import json
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

import morrey
from morrey.app.proving import lower_bounds
from morrey.app.report import terminal
from morrey.app.studies.registry import load, showing
from support import NO_FIGURES, one, run_on_ranks

MESHLESS = {"study": "envelope", "search": {"fields": False}, "prove": False}
TINY_MESH = {"study": "envelope", "mesh": {"n": 4}, "search": {"starts": 2}, "prove": False}
PATH = {"from": [[0.1, 0], [0, 0.1]], "to": [[0.7, 0], [0, 0.6]], "points": 4}
NEW_KEYS = ("upper_", "lower_", "laminate", "tree", "stress")


def printed(folder="out"):
    summary = json.loads(Path(folder, "summary.json").read_text())
    return " ".join(terminal.text(showing(Path(folder), summary)).split())


def statement(case, key):
    return morrey.verify(Path("out", case.summary[key]))


def test_both_bounds_with_no_mesh(monkeypatch):
    monkeypatch.delattr("morrey.app.assembly.spaces.Spaces.gap")
    case = one(**MESHLESS, density="saint-venant-kirchhoff", xi=[[0.4, 0], [0, 1.4]], out="out")
    found = case.summary
    assert found["lower_bound"] <= Fraction("0.12288") <= found["upper_bound"]
    assert found["upper_bound"] - found["lower_bound"] < 1e-6
    assert (case.envelope, case.gap, found["field"], found["lower_estimate"]) == (None,) * 4
    assert "Qf(ξ) ≤" in statement(case, "upper_certificate")
    assert "Qf(ξ) ≥" in statement(case, "lower_certificate")
    assert case.verdict == "certified-violation"
    assert json.loads(case.certificate.read_text())["format"] == 1
    assert "not quasiconvex at ξ = [[2/5, 0], [0, 7/5]]" in statement(case, "certificate")
    assert np.abs(found["tree"]["normal"]) == pytest.approx([1, 0], abs=1e-6)
    assert "Qf lies in [0.12287999, 0.12288001]" in printed()
    assert {path.stem for path in Path("out/figures").iterdir()} == {"envelope-1", "laminate-1"}
    (row,) = csv.DictReader(Path("out/envelope.csv").read_text().splitlines())
    assert (float(row["xi22"]), float(row["upper_bound"])) == (1.4, found["upper_bound"])
    assert float(row["stress22"]) == pytest.approx(0.96 * 1.4 * 8 / 15, abs=1e-6)


def test_a_tree_proves_what_no_field_finds():
    case = one(
        **TINY_MESH, density="kohn-strang", xi=[[0.5, 0], [0, 0.49]], out="out", output=NO_FIGURES
    )
    assert (case.gap, case.verdict) == (0, "certified-violation")
    assert case.summary["upper_bound"] == pytest.approx(1.49, abs=1e-10)
    assert case.summary["lower_estimate"] == pytest.approx(1.49, abs=1e-8)
    assert case.summary["lower_bound"] is None
    assert "is not quasiconvex at ξ" in statement(case, "certificate")
    assert {entry["status"] for entry in case.properties.values()} == {"refuted"}
    assert "only one side is proved" in printed()
    assert "candidate" not in printed()


def test_a_field_sees_what_no_tree_can():
    keys = TINY_MESH | {"mesh": {"n": 8}, "search": {"starts": 8}}
    case = one(**keys, density="sverak", xi=np.zeros((3, 2)), output=NO_FIGURES, out="out")
    found = case.summary
    assert found["lower_bound"] < found["upper_bound"] == case.envelope < 0
    assert found["upper_certificate"] == found["certificate"]
    assert (found["laminate_bound"], len(found["laminate"])) == (0, 1)
    assert case.properties["rank_one_convex"]["status"] == "open"
    assert "a field on the mesh is lower" in printed()


def test_layers_across_a_hole_bound_only_the_rank_one_envelope():
    holed = {"formula": "(F11^2 - 1)^2 + F12^2 if abs(F11) > 1/10 else inf", "shape": [1, 2]}
    case = one(**MESHLESS, density=holed, xi=[[0.5, 0]], output=NO_FIGURES, out="out")
    assert case.summary["laminate_bound"] < 1e-12
    assert "Rf(ξ) ≤" in statement(case, "laminate_certificate")
    assert case.summary["upper_bound"] == 9 / 16
    assert "only for the rank-one convex envelope" in printed()


def test_a_law_on_positive_determinants_at_an_irrational_point():
    xi = [["sqrt(5)", 0], [0, 2]]
    case = one(**MESHLESS, density="neo-hookean", xi=xi, output=NO_FIGURES, out="out")
    assert "at ξ = [[sqrt(5), 0], [0, 2]]" in statement(case, "upper_certificate")
    assert case.summary["lower_estimate"] < case.summary["upper_bound"] < case.f_xi - 1
    assert all(np.linalg.det(leaf["F"]) > 0 for leaf in case.summary["laminate"])


def test_bounds_that_cross_are_an_internal_error(monkeypatch):
    crossing = lower_bounds.LowerBound(1.0, "", "")
    monkeypatch.setattr(lower_bounds, "prove", lambda given, upper: crossing)
    (case,) = morrey.run(**MESHLESS, density="kohn-strang", xi=np.eye(2) / 10).cases
    assert "INTERNAL ERROR" in case.error


def test_a_path_is_the_same_on_two_ranks_and_after_a_loss(tmp_path):
    def results(run):
        return [case.summary | {"seconds": 0} for case in run.cases]

    experiment = MESHLESS | {"density": "kohn-strang", "xi": PATH, "output": NO_FIGURES}
    alone = results(morrey.run(**experiment, out="out"))
    assert results(run_on_ranks(tmp_path, experiment, 2)) == alone
    Path("out/cases/0003/case.json").unlink()
    assert results(morrey.run(**experiment, out="out")) == alone


def test_points_are_tied_only_by_their_fields():
    keys = {"density": "kohn-strang", "xi": PATH | {"points": 10}}
    assert {case.follows for case in load(MESHLESS | keys).cases} == {None}
    follows = [case.follows for case in load(TINY_MESH | keys).cases]
    assert follows == [None, *range(7), None, 8]
    assert "fields" not in load(TINY_MESH | keys).identity["search"]


def test_a_case_that_an_earlier_release_stored_is_shown():
    experiment = TINY_MESH | {"density": "kohn-strang", "xi": PATH | {"points": 2}, "out": "out"}
    morrey.run(**experiment, output=NO_FIGURES)
    path = Path("out/cases/0001/case.json")
    record = json.loads(path.read_text())
    old = {key: record[key] for key in record if not key.startswith((*NEW_KEYS, "properties"))}
    path.write_text(json.dumps(old))
    morrey.run(**experiment)
    first, _ = csv.DictReader(Path("out/envelope.csv").read_text().splitlines())
    assert (float(first["upper_bound"]), first["stress11"]) == (old["envelope"], "")
    assert "only one side is proved" in printed()
    assert Path("out/figures/envelope-1.png").exists()
