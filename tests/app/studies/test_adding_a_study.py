"""A study in one file gets everything else from its registration."""

import json
from pathlib import Path

import jsonschema
import pytest
import toy_study

import morrey
from morrey.app import cli
from morrey.app.store.checkpoints import CheckpointFiles
from morrey.app.studies.registry import STUDIES
from support import EVALUATE, execute, python, write

TOY = {"study": "toy", "density": {"formula": "F11 + c"}, "parameters": {"c": [-1, 2]}}


@pytest.fixture(autouse=True)
def _registered(monkeypatch):
    monkeypatch.setitem(STUDIES, "toy", toy_study.STUDY)


def test_its_keys_have_defaults_hints_and_conflicts():
    filled = morrey.run(TOY).summary["experiment"]
    assert filled["toy"] == {"rounds": 4, "sign": "positive"}
    assert filled.keys().isdisjoint({"xi", "mesh", "solver"})
    for keys, message in (
        ({"ronds": 2}, "did you mean 'rounds'"),
        ({"rounds": 0}, "toy.rounds: expected a whole number"),
        ({"sign": "Negative"}, "toy.rounds: negative matrices take at most two"),
    ):
        with pytest.raises(morrey.InputError, match=message):
            morrey.run(TOY, toy=keys)


def test_the_schema_knows_it(capsys):
    cli.main(["schema"])
    schema = json.loads(capsys.readouterr().out)
    jsonschema.validate(TOY | {"cases": [{"toy": {"sign": "negative"}}]}, schema)
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate(TOY | {"toy": {"sign": "neutral"}}, schema)


def test_its_table_sentences_and_figures_stand_beside_another_studys(tmp_path, capsys):
    other = {"study": "descent", "density": "double-well", "solver": EVALUATE}
    path = write(tmp_path, TOY | {"cases": [{}, other], "output": {"figures": "png"}})
    assert cli.main(["run", str(path), "--out", "out"]) == 0
    printed, page = capsys.readouterr(), Path("out/report.html").read_text()
    first, second, descent = morrey.load("out").cases
    assert -1 < first.summary["least"] < -0.9 < 2 < second.summary["least"] < 2.1
    for shown in (printed.out, page):
        assert "least value" in shown
        assert f"{first.summary['least']:.4f}" in shown
        assert "The density turns negative in case 1." in shown
        assert "No violation was found in case 3" in shown
    assert "warning" not in printed.err
    assert 'href="figures/toy-2.png"' in page
    assert 'href="cases/0001/rounds.csv"' in page
    assert descent.field.phi.any()
    with pytest.raises(morrey.RunError, match="has no field"):
        _ = first.field


def test_it_resumes(monkeypatch):
    expected = [case.summary["rounds"] for case in morrey.run(TOY).cases]
    save, saved = CheckpointFiles.save, []

    def saving(files, key, content):
        save(files, key, content)
        saved.append(key)
        if len(saved) == 6:
            raise KeyboardInterrupt

    monkeypatch.setattr(CheckpointFiles, "save", saving)
    with pytest.raises(KeyboardInterrupt):
        morrey.run(TOY, out="out")
    assert [case.summary["rounds"] for case in morrey.run(TOY, out="out").cases] == expected
    assert len(saved) == len(set(saved)) == 8  # nothing was done twice
    Path("out", expected[0]["file"]).unlink()
    morrey.run(TOY, out="out")
    assert Path("out", expected[0]["file"]).exists()


def test_it_is_spread_over_ranks(tmp_path):
    script = (
        f"import sys; sys.path.append({str(Path(__file__).parent)!r}); "
        "from morrey.app import cli; from morrey.app.studies.registry import STUDIES; "
        "import toy_study; STUDIES['toy'] = toy_study.STUDY; sys.exit(cli.main())"
    )
    execute(python("-c", script, "run", write(tmp_path, TOY), "--out", "out", ranks=2))
    serial, spread = morrey.run(TOY).cases, morrey.load("out").cases
    assert [case.summary["rounds"] for case in spread] == [c.summary["rounds"] for c in serial]
