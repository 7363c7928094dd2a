"""What each release has stored still opens. These samples are never made again."""

import shutil
from pathlib import Path

import pytest

import morrey
from morrey.app.store.checkpoints import CheckpointFiles
from morrey.app.studies.hunt import tasks
from support import ROOT

FORMAT_1 = ROOT / "tests" / "format-1"
NEW_STUDIES = ROOT / "tests" / "release-1.1.0"


def test_a_finished_folder_of_format_1_opens():
    descent, search = morrey.load(FORMAT_1 / "finished").cases
    for case in (descent, search):
        assert case.field.energy.mean() - case.f_xi == pytest.approx(case.gap)
        assert case.history["gap"][-1] == pytest.approx(case.gap)
        assert "is not quasiconvex" in morrey.verify(case.certificate)
    assert search.gap == pytest.approx(-1)  # Qf(0) = 0 for the double well
    assert "is not quasiconvex" in morrey.verify(FORMAT_1 / "polytope-certificate.json")


def test_an_interrupted_folder_of_format_1_resumes():
    shutil.copytree(FORMAT_1 / "interrupted", "out")
    saved = CheckpointFiles(Path("out")).load("0/descent")["history"][:, 0]
    resumed = morrey.run(FORMAT_1 / "experiment.yaml", out="out").cases[0]
    assert (resumed.history["gap"][: len(saved)] == saved).all()
    assert resumed.gap == pytest.approx(morrey.load(FORMAT_1 / "finished").cases[0].gap)


def test_a_finished_folder_of_release_1_1_opens():
    results = morrey.load(NEW_STUDIES / "finished")
    hunt, neo_hooke, f_gamma, yeoh, well = results.cases
    both = hunt.certificate, hunt.properties["rank_one_convex"]["certificate"]
    assert "a counterexample to Morrey's problem" in morrey.verify(*both)
    assert "is polyconvex" in morrey.verify(neo_hooke.properties["polyconvex"]["certificate"])
    assert f_gamma.properties["quasiconvex"]["status"] == "proved"
    assert yeoh.verdict == "certified-violation"
    assert well.envelope == pytest.approx(0, abs=1e-12)
    assert "1.655" in results._repr_html_()
    stored = set(NEW_STUDIES.glob("finished/cases/*/*.json")) - set(NEW_STUDIES.rglob("case.json"))
    assert len(stored) == 19
    assert all(morrey.verify(path).startswith("Proved") for path in stored)


def test_an_interrupted_hunt_of_release_1_1_resumes(monkeypatch):
    shutil.copytree(NEW_STUDIES / "interrupted", "out")
    searched, search = [], tasks._searched

    def counted(ground, case, number):
        searched.append(number)
        return search(ground, case, number)

    monkeypatch.setattr(tasks, "_searched", counted)
    (case,) = morrey.run(NEW_STUDIES / "hunt.yaml", out="out").cases
    assert searched == [3]
    assert case.verdict == "certified-violation"
