import json
import random
import re
import time
from fractions import Fraction
from pathlib import Path

import jsonschema
import pytest
from ruamel.yaml import YAML

from morrey.app.config.load import examples
from morrey.app.errors import InputError
from morrey.app.studies.registry import load, vocabulary
from support import MESHES, command, execute

CLEAN = """\
# Šverák's café
study: descent
density: dacorogna-marcellini
parameters:
  gamma: {from: 4/sqrt(3), to: -2}
xi: [[1, 0], [0, sqrt(3)]]
mesh:
  n: 10
solver:
  line_search: newton
  stop_below: 0.000001
start: small-sines
"""
AS_JSON = json.dumps(YAML(typ="safe").load(CLEAN), indent="\t")
XI = "[[1, 0], [0, sqrt(3)]]"


def loaded(content, *settings):
    Path("e.yaml").write_bytes(content if isinstance(content, bytes) else content.encode())
    return load("e.yaml", settings)


def problems(content, *settings):
    with pytest.raises(InputError) as raised:
        loaded(content, *settings)
    return raised.value.problems


VARIANTS = {
    **{
        code: CLEAN.encode(code)
        for code in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")
    },
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "trailing tabs": CLEAN.replace("\n", "\t\n\t\n"),
    "tab after a colon": CLEAN.replace(": ", ":\t"),
    "non-breaking spaces": CLEAN.replace(" ", "\u00a0"),
    "upper case": CLEAN.upper(),
    "dashes and underscores": re.sub("(?<=[a-z])[-_]", lambda m: "_-"[m[0] == "_"], CLEAN),
    "quoted numbers": CLEAN.replace("10", '"10"').replace("-2", "'-2'"),
    "curly quotes": CLEAN.replace("10", "“10”").replace("-2", "‘-2’"),
    "1e-6": CLEAN.replace("0.000001", "1e-6"),
    "010": CLEAN.replace("10", "010"),
    "YAML 1.1": "%YAML 1.1\n---\n" + CLEAN.replace("10", "010") + "...\n",
    "anchors": "x-fine: &m {n: 10}\n" + CLEAN.replace("  n: 10", "  <<: [*m, {n: 5}]"),
    "JSON": AS_JSON,
    "in a Markdown fence": f"```yaml\n{CLEAN}```",
    "dotted keys": CLEAN.replace("mesh:\n  n", "mesh.n"),
    "from a paper": CLEAN.replace("-2", "−2")
    .replace("gamma", "γ")
    .replace("xi", "ξ")
    .replace("sqrt(3)", "√3"),
    "MATLAB": CLEAN.replace(XI, '"[1, 0; 0, sqrt(3)]"'),
    "MATLAB, unquoted": CLEAN.replace(XI, "[1, 0; 0, sqrt(3)]"),
    "MATLAB, with spaces": CLEAN.replace(XI, "[3 - 2 -0; 0 √3]"),
    "no spaces": CLEAN.replace(XI, XI.replace(" ", "")),
    "a quoted matrix": CLEAN.replace(XI, f'"{XI}"'),
}


@pytest.mark.parametrize("variant", VARIANTS)
def test_files_as_people_write_them(variant):
    (case,) = loaded(CLEAN).cases
    assert (case.mesh.n, case.solver.stop_below, case.parameters["gamma"].last) == (10, 1e-6, -2)
    assert loaded(VARIANTS[variant]).cases == (case,)


def test_no_is_a_word_where_a_word_is_due():
    experiment = loaded(CLEAN + "name: no\noutput: {snapshots: no, figures: off}")
    assert (experiment.cases[0].name, experiment.output.snapshots, experiment.output.figures) == (
        "no",
        False,
        "none",
    )


def test_greek_letters_in_a_formula():
    (case,) = loaded("density: {formula: 'norm(F)⁴ − γ·det(F)'}\nparameters: {Gamma: ½}").cases
    assert (case.density.formula, case.parameters) == (
        "norm(F)^4 - gamma*det(F)",
        {"gamma": Fraction(1, 2)},
    )


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("0.000001", "0,5", "11: solver.stop_below: .*decimal comma"),
        ("-2", "2,5", "5: .*decimal comma"),
        (XI, "[[1,5, 0], [0, 2]]", "6: .*decimal comma"),
        (XI, '"[1,5 0; 0 2]"', "6: xi: .*decimal comma"),
        ("start:", "study: search\nstart:", r"12: study: the key is repeated \(see line 2\)"),
        ("start:", "Study: search\nstart:", r"12: study: the key is repeated \(see line 2\)"),
        ("  n: 10", "\tn: 10", "8: a tab is used as indentation"),
        (XI, "[[1, 0], [0]]", "6: xi: the matrix is ragged"),
        (XI, "[1, 2]", "6: xi: expected a matrix"),
        (XI, "[[1, 0, 0], [0, 1, 0]]", "3: density: .*needs F to be 2×2"),
        (XI, "free", "6: xi: descent needs a matrix"),
        ("n: 10", "n:", "8: mesh.n: the value is empty"),
        ("n: 10", "n: 2.5", "8: mesh.n: expected a whole number"),
        ("n: 10", f"n: 10\n  file: {MESHES}/l-22-text.msh", "8: mesh.n: this is for a box"),
        ("n: 10", "n: [10", "9: not valid YAML"),
        ("n: 10", "n: *other", "8: .*no anchor"),
        ("gamma", "gama", "5: parameters.gama: .*did you mean 'gamma'"),
        ("start:", "iterations: 5\nstart:", "12: iterations: .*did you mean 'solver.iterations'"),
        ("small-sines", "[x]", "12: start: expected a formula for each of the 2 rows"),
        ("small-sines", "[z, x]", "12: start: there is no z"),
        ("small-sines", "[log(x - 0.5), x]", "12: start: it is not finite"),
        ("descent", "search", "5: parameters.gamma: search takes a number or a list"),
        ("descent", "descent\nscheme: finite-difference", "3: scheme: .*always steepest-descent"),
        (
            "dacorogna-marcellini",
            "{formula: gamma * K, let: {K: 2 * dett(F)}}",
            "3: density.let.K: .*'det'",
        ),
        ("density: dacorogna-marcellini", "", "density: this key is required"),
        (CLEAN, "# nothing\n", "the file is empty"),
        (CLEAN, "- a list", "expected keys such as density"),
        (CLEAN, CLEAN + "---\n" + CLEAN, "a second document"),
    ],
)
def test_what_is_wrong_or_ambiguous_is_named_with_its_line(old, new, message):
    (problem,) = problems(CLEAN.replace(old, new))
    assert re.search(f"^e.yaml:(\\d+: )?{message}", problem, re.DOTALL), problem


@pytest.mark.parametrize("ranks", [1, 2])
def test_all_faults_come_at_once_and_once_before_anything_is_written(ranks, tmp_path):
    Path("e.yaml").write_text("density: dacorogna\nmsh: {n: 4}\nsolver: {metric: h2}\nseed: -1\n")
    done = execute(command("run", "e.yaml", "--set", "mesh.n=x", ranks=ranks), status=2)
    places = [line.split(": ")[:2] for line in done.stderr.splitlines() if line[0] != " "]
    expected = [
        ["e.yaml:1", "density"],
        ["e.yaml:2", "msh"],
        ["e.yaml:3", "solver.metric"],
        ["e.yaml:4", "seed"],
    ]
    assert places == [*expected, ["--set mesh.n=x", "mesh.n"]]
    assert "did you mean 'mesh'" in done.stderr
    assert (done.stdout, [path.name for path in tmp_path.iterdir()]) == ("", ["e.yaml"])


def test_lists_cases_and_settings():
    experiment = loaded(
        """
        density: neo-hookean
        parameters: {mu: [1, 2]}
        mesh: {n: [4, 8], boundary: periodic}
        cases:
          - {name: a, reference: 1/4}
          - {density: double-well, mesh: {n: 5}, solver: {iterations: 7}}
        """,
        "solver.iterations=3",
        "xi.random.high=5",
    )
    seen = [(c.name, c.parameters.get("mu"), c.mesh.n) for c in experiment.cases]
    assert seen == [("a", 1, 4), ("a", 1, 8), ("a", 2, 4), ("a", 2, 8), (None, None, 5)]
    assert {(c.solver.iterations, c.xi.high, c.mesh.periodic) for c in experiment.cases} == {
        (3, 5, True)
    }
    assert loaded(CLEAN, "parameters.gamma.to=1").cases[0].parameters["gamma"].last == 1


def test_a_mesh_file_is_found_beside_the_experiment(tmp_path):
    (tmp_path / "far").mkdir()
    (tmp_path / "far/l.msh").write_bytes((MESHES / "l-22-text.msh").read_bytes())
    (tmp_path / "far/e.yaml").write_text("density: double-well\nmesh: {file: l.msh}")
    assert load("far/e.yaml").cases[0].mesh.cell_count == 64


@pytest.mark.parametrize("name", examples())
def test_examples_fit_the_schema_and_their_filled_form_reads_back(name):
    experiment = load(name)
    for data in (YAML(typ="safe").load(examples()[name]), experiment.filled):
        jsonschema.validate(data, vocabulary().json_schema())
    assert load(experiment.filled).cases == experiment.cases


def test_the_schema_refuses_a_mistyped_key():
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate({"cases": [{"mesh": {"m": 3}}]}, vocabulary().json_schema())


_THOUSAND = str(list(range(1000)))
_LAUGHS = "x-0: &a0 [1, 1]\n" + "".join(
    f"x-{k + 1}: &a{k + 1} [{f'*a{k}, ' * 9}]\n" for k in range(20)
)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("#" * 5_000_000, "limited to 4 MiB"),
        (_LAUGHS, "aliases expanded"),
        ("xi: " + "[" * 10_000, "nesting is limited"),
        (
            f"density: neo-hookean\nparameters: {{mu: {_THOUSAND}, lam: {_THOUSAND}}}",
            "1,000,000 cases",
        ),
        (f"density: {{formula: {'F11 + ' * 60_000}1}}", "formula is too large"),
        ("density: double-well\nmesh: {n: 100000}", r"needs about 20,000 GB"),
        (f"density: double-well\nname: {'x' * 300}", "200 characters"),
    ],
    ids=lambda text: text[:20],
)
def test_limits_are_met_at_once(content, message):
    started = time.process_time()
    assert re.search(message, problems(content)[0])
    assert time.process_time() - started < 2


def test_random_edits_give_an_experiment_or_a_clear_error():
    texts = [
        CLEAN,
        AS_JSON,
        *(examples()[name].read_text() for name in ("tour", "search", "envelope")),
    ]
    pieces = [
        *"[]{}:,-#&*!|>'\"\n\t %?=0\x00é",
        ": ",
        "- ",
        "null",
        "[]",
        "{}",
        "1e999",
        "1/0",
        "free",
        "<<: ",
        "!!python/object:os.system ",
    ]
    keys = [
        "cases",
        "xi",
        "density.let",
        "density.shape",
        "start",
        "mesh",
        "mesh.file",
        "parameters",
        "name",
        "seed",
    ]
    values = [
        "[]",
        "{}",
        "[[]]",
        "[[[]]]",
        "[{}]",
        "{a: {b: c}}",
        "~",
        "x",
        "3",
        "[1, [2]]",
        "{from: 1}",
        "[;]",
        '"["',
    ]
    rng, accepted = random.Random(0), 0
    for _ in range(1200):
        text, settings = (
            rng.choice(texts),
            [f"{rng.choice(keys)}={rng.choice(values)}"] * (rng.random() < 0.3),
        )
        for _ in range(rng.randint(0, 2)):
            at = rng.randrange(len(text))
            text = text[:at] + rng.choice(pieces) + text[at + rng.choice([0, 1, 5]) :]
        try:
            accepted += bool(loaded(text, *settings).cases)
        except InputError as error:
            assert all(re.match(r"e.yaml:|--set ", problem) for problem in error.problems)  # noqa: PT017
    assert accepted > 200


def test_one_fault_does_not_hide_another():
    def keys(text):
        return [problem.split(": ")[1] for problem in problems(text)]

    assert keys("density: {formula: foo(F)}\nxi: [[1, 0], [0]]\nmesh: {file: no.msh}") == [
        "density.formula",
        "xi",
        "mesh.file",
    ]
    assert keys("density: {formula: F33}\nxi: [[1, 0, 0], [0]]") == ["xi"]
    assert keys("density: neo-hookean\nxi: [[1, 0], [0, -1]]\nseed: -1") == ["xi", "seed"]
