import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import morrey
from morrey.app.hunting import starts
from morrey.app.report import terminal
from morrey.app.studies.hunt import tally, tasks
from morrey.app.studies.registry import load, showing
from morrey.forms.density import Density
from support import gap_of, run_on_ranks

# Its first start fails, and later ones succeed, so ranks have something to disagree on.
TALL = {
    "study": "hunt",
    "density": {"family": "polynomial", "shape": [3, 2]},
    "hunt": {"score": "plain"},
    "output": {"figures": "none"},
    "seed": 1,
}


@pytest.fixture(scope="module")
def found(tmp_path_factory):
    return morrey.run(TALL, out=tmp_path_factory.mktemp("hunt") / "out")


def assert_same(first, second):
    for name in ("certificate.json", "rank-one-convex.json", "scores.csv", "waves.csv"):
        one, other = (results.folder / "cases/0001" / name for results in (first, second))
        assert one.read_text() == other.read_text()


def test_a_hit_is_two_certificates_about_one_density(found):
    (case,) = found.cases
    paths = case.certificate, case.properties["rank_one_convex"]["certificate"]
    assert case.verdict == "certified-violation"
    assert morrey.verify(*paths).endswith("a counterexample to Morrey's problem.")
    first, second = (json.loads(path.read_text()) for path in paths)
    assert (first["density"], first["parameters"]) == (second["density"], second["parameters"])
    assert first["density"]["formula"] == case.summary["formula"]
    assert case.summary["score"] < 0
    assert 1 < case.summary["hunt"]["start"] == case.summary["hunt"]["starts"]
    assert case.summary["hunt"]["terms"] < 30
    f, field = Density(case.summary["formula"], (3, 2)), case.field
    gap = gap_of(lambda F: f(F, {}), case.xi, field.points, field.cells, field.phi)
    assert gap == pytest.approx(case.gap)
    further = load(found.folder / case.summary["experiment"]).cases
    assert {one.density for one in further} == {f}


def test_ranks_and_threads_change_nothing(found, tmp_path):
    assert_same(found, run_on_ranks(tmp_path, TALL, 2, OPENBLAS_NUM_THREADS="2"))


def test_a_hunt_resumes_without_repeating_a_start(found, monkeypatch):
    searched, search = [], tasks._searched

    def dying_once(ground, case, number):
        searched.append(number)
        if searched == [0, 1]:
            raise morrey.RunError("killed")
        return search(ground, case, number)

    monkeypatch.setattr(tasks, "_searched", dying_once)
    monkeypatch.setattr(tally, "BATCH", 1)
    with pytest.raises(morrey.RunError, match="killed"):
        morrey.run(TALL, out="out")
    assert_same(found, morrey.run(TALL, out="out"))
    assert searched.count(0) == 1
    assert not Path("out/checkpoints").exists()


def test_a_negative_score_with_no_exact_proof_is_never_a_hit(monkeypatch):
    """A solver's fault is played by a density that its Gram matrix does not belong to."""
    honest, faults = starts.plain, [True, False]

    def faulty(ground, rng, frequency):
        pair = honest(ground, rng, frequency)
        if not faults.pop(0):
            return pair
        cone = ground.cone
        false = cone.member(pair.density.weights - cone.norms, pair.density.Q)
        pair = replace(pair, density=false)
        return replace(pair, score=ground.read(pair, "plain").score)

    monkeypatch.setattr(starts, "plain", faulty)
    family = {"family": "polynomial", "homogeneous": True, "symmetry": ["isotropic", "objective"]}
    results = morrey.run(TALL, density=family, search={"starts": 2})
    (case,) = results.cases
    scores = np.loadtxt(results.folder / case.summary["hunt"]["scores"], delimiter=",", skiprows=1)
    assert scores[0, 1] < 0
    assert (case.verdict, case.certificate) == ("no-violation-found", None)
    assert case.summary["score"] > 0
    assert case.properties["rank_one_convex"]["status"] == "proved"
    said = " ".join(terminal.text(showing(results.folder, results.summary)).split())
    assert "no counterexample was found. That is weak evidence" in said
    assert "A score was negative in this case, but that could not be proved" in said


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("density=sverak", "hunt takes a family"),
        ("study=search", "a family is for `study: hunt`"),
        ("density.family=rational", "expected one of polynomial"),
        ("density.degree=5", "an even degree"),
        ("density.degree=2", "density.degree: expected a whole number"),
        ("density.degree=8", "too large"),
        ("density.shape=1x2", "with one row"),
        ("density.symmetry=odd", "expected one of even"),
        ("density.symmetry=[[F11, F11], [F21, F22], [F31, F32]]", "each entry of F once"),
        ("density.symmetry=[[F11, F12, F21], [F22, F31, F32]]", "a 3×2 matrix"),
        ("hunt.multiplier=c", "expected one of a, b, F"),
        ("hunt.multiplier=[F, F]", "too large"),
        ("hunt.frequency=256", "too large a grid"),
        ("parameters.k=1", "no such parameter"),
    ],
)
def test_bad_input(setting, message):
    with pytest.raises(morrey.InputError, match=message):
        load("hunt", [setting])


def test_all_options_read_back_from_the_filled_experiment():
    swap = "[[F21, F22], [-F11, -F12], [F31, F32]]"
    settings = [f"density.symmetry=[even, {swap}]", "hunt.multiplier=[b, a]", "hunt.go_on=yes"]
    experiment = load("hunt", settings)
    (case,) = experiment.cases
    assert (len(case.family.symmetry), case.multiplier, case.go_on) == (2, ("a", "b"), True)
    assert load(experiment.filled).cases == experiment.cases


def test_a_best_density_at_the_edge_of_the_cone_is_rounded_so_that_classify_can_settle_it():
    family = {"family": "polynomial", "shape": [2, 2], "symmetry": "even"}
    keys = {"hunt": {"score": "relative", "frequency": 2}, "search": {"starts": 1}, "seed": 2}
    (case,) = morrey.run(TALL | keys | {"density": family}).cases
    assert case.verdict == "no-violation-found"
    assert case.summary["hunt"]["best_start_score"] < 1.001  # so it is nearly (A : F)⁴
    assert case.properties["polyconvex"]["status"] == "proved"
