import json
import random
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

import morrey
from morrey.app.proving.affirming import Affirmer
from morrey.app.proving.squares.identities import QUICK
from morrey.app.proving.writing import Attempt
from morrey.app.studies.registry import load
from morrey.app.studies.shared import properties
from morrey.app.studies.shared.ladder import NAMES
from morrey.forms.density import Density
from support import CRITICAL, EVALUATE, F_GAMMA, XI, command, execute, one, paragraphs

WORDS = dict(zip(NAMES, ["convex", "polyconvex", "quasiconvex", "rank-one convex"], strict=True))
CHOI = "F11^2 + F22^2 + F33^2 - 2*(F11*F22 + F22*F33 + F33*F11) + F12^2 + F23^2 + F31^2"
SERRE = "(F11-F23-F32)^2 + (F12-F31+F13)^2 + (F21-F31-F13)^2 + F22^2 + F33^2 - 0.03*norm(F)^2"
TRANSPOSED = "-F11*F22*(F13+F23)/2 + (norm(F)^2 + norm(F)^4)/30 + 3*(F12^2 + F21^2 + (F13-F23)^2/2)"
P_2 = "(F11*F22 - 2*F12*F21)^2 + 2*(F12^2 + F21^2 + F22^2)^2"
FEW = {"search": {"starts": 2}, "mesh": {"n": 4}}


def statuses(case):
    """As letters, from convex to rank-one convex, once each certificate has been verified."""
    for name, entry in case.properties.items():
        assert (entry["certificate"] is None) == (entry["status"] == "open")
        if entry["certificate"]:
            statement = morrey.verify(entry["certificate"])
            sign, others = ("", NAMES[: NAMES.index(name) + 1])
            if entry["status"] == "refuted":
                sign, others = "not ", NAMES[NAMES.index(name) :]
            assert any(f" is {sign}{WORDS[other]}" in statement for other in others), statement
    return "".join(case.properties[name]["status"][0] for name in NAMES)


def said(results):
    return " ".join(paragraphs(results.folder, results.summary))


@pytest.mark.parametrize(
    ("formula", "shape", "expected"),
    [
        ("norm(F)^4 - 1.8*norm(F)^2*det(F)", "2x2", "pppp"),
        ("norm(F)^4 - 2*norm(F)^2*det(F)", "2x2", "rppp"),
        ("norm(F)^4 - sqrt(5)*norm(F)^2*det(F)", "2x2", "rrpp"),
        ("norm(F)^4 - 2.31*norm(F)^2*det(F)", "2x2", "rrrr"),
        (CHOI, "3x3", "rrpp"),
        (SERRE, "3x3", "rrpp"),
        (TRANSPOSED, "2x3", "rrpp"),
        (P_2, "2x2", "rrop"),
        ("norm(F)^2/det(F)^(2/3) + (det(F) - 1)^2", "3x3", "rppp"),
    ],
    ids=lambda value: value[:30],
)
def test_known_densities(formula, shape, expected):
    case = one(study="classify", density={"formula": formula, "shape": shape}, **FEW)
    assert statuses(case) == expected
    assert (case.verdict == "certified-violation") == (expected[2] == "r")


def test_a_rank_one_convex_quartic_that_no_method_settles():
    case = one(experiment=Path(__file__).with_name("open-quartic.yaml"), **FEW)
    assert statuses(case)[2:] == "op"
    assert "a search over fields" in case.properties["quasiconvex"]["by"]


def test_the_four_thresholds_in_one_command():
    printed = execute(command("run", "classify", "--out", "out")).stdout
    (case,) = morrey.load("out").cases
    for name, truth in zip(NAMES, [32**0.5 / 3, 2, CRITICAL, CRITICAL], strict=True):
        entry = case.properties[name]
        assert entry["holds_to"] <= truth < entry["fails_from"] < entry["holds_to"] + 1e-6
        assert "Proved for every gamma from 0 to" in morrey.verify(entry["holds_certificate"])
    assert statuses(case) == "rrrr"
    assert "⇒ polyconvex       " + "█" * 20 + "░" * 10 in printed
    assert Path("out/figures/properties-1.png").exists()


def test_a_range_is_proved_between_its_ends_only_if_f_is_affine_in_it():
    # The coefficient passes 4/√3 only for 0.37 < s < 0.63.
    bump = {"formula": "norm(F)^4 - 9.9*s*(1 - s) * norm(F)^2 * det(F)"}
    results = morrey.run(
        study="classify", density=bump, parameters={"s": {"from": 0, "to": 0.5}}, **FEW
    )
    entry = results.cases[0].properties["quasiconvex"]
    root = (1 - (1 - 4 * CRITICAL / 9.9) ** 0.5) / 2
    assert entry["holds_to"] == entry["only_at"][-1] < root < entry["fails_from"] < root + 1e-6
    assert "for every" not in morrey.verify(entry["holds_certificate"]) + said(results)
    assert "only the points that were tried" in said(results)


def test_proofs_at_both_ends_prove_nothing_between_them_if_f_is_not_affine():
    dip = {"formula": "norm(F)^2 - 5*s*(1 - s) * F11^2"}
    case = one(study="classify", density=dip, parameters={"s": {"from": 0, "to": 1}}, **FEW)
    for entry in case.properties.values():
        assert entry["status"] != "proved"
        assert entry["holds_to"] < (5 - 5**0.5) / 10


def test_a_range_that_falls_and_ends_in_a_counterexample():
    parameters = {"epsilon": {"from": "0.066", "to": "1/30"}}
    case = one(
        study="classify",
        density="sverak",
        parameters=parameters,
        mesh={"n": 4, "diagonal": "left"},
        search={"starts": 12},
    )
    quasiconvex, rank_one = (case.properties[name] for name in NAMES[2:])
    assert 1 / 30 < quasiconvex["fails_from"] < quasiconvex["holds_to"] < 0.066
    assert (rank_one["status"], rank_one["holds_to"]) == ("proved", 1 / 30)


def test_the_boundary_itself_is_neither_proved_nor_refuted():
    case = one(density=F_GAMMA, parameters={"gamma": "4/sqrt(3)"}, solver=EVALUATE)
    assert statuses(case) == "oooo"


def test_a_double_from_python_is_proved_only_if_its_whole_ball_is():
    def polyconvex(gamma):
        return statuses(one(density=F_GAMMA, parameters={"gamma": gamma}, solver=EVALUATE))[1]

    assert polyconvex(np.pi * 0.61) == "p"
    assert polyconvex(np.nextafter(2, 0)) == "o"


def test_a_proof_on_positive_determinants_is_no_answer_for_a_formula_with_other_values():
    results = morrey.run(study="classify", density={"formula": "det(F)^3"}, **FEW)
    assert statuses(results.cases[0]) == "rrrr"
    assert "proved polyconvex on det F > 0, but" in said(results)


def test_sveraks_counterexample_has_both_halves():
    results = morrey.run("sverak", search={"starts": 16})
    (case,) = results.cases
    assert statuses(case) == "rrrp"
    assert "a counterexample to Morrey's problem" in said(results)
    assert "candidate" not in said(results)
    halves = case.certificate, case.properties["rank_one_convex"]["certificate"]
    assert "a counterexample to Morrey's problem" in execute(command("verify", *halves)).stdout
    other = one(study="ellipticity", density="sverak", parameters={"k": 4})
    assert "counterexample" not in morrey.verify(
        halves[0], other.properties[NAMES[3]]["certificate"]
    )


@pytest.mark.parametrize("study", ["search", "descent", "ellipticity"])
def test_a_study_that_finds_nothing_tries_for_a_proof(study):
    keys = {"study": study, "density": F_GAMMA, "xi": XI, **FEW}
    results = morrey.run(**keys)
    assert statuses(results.cases[0]) == "oopp"
    assert "is proved quasiconvex" in said(results)
    assert "proves nothing" not in said(results)
    assert statuses(one(prove=False, **keys)) == "oooo"


def test_a_proof_beside_a_violation_is_a_loud_error(monkeypatch):
    def false_proof(ladder, density, parameters):
        ladder.add("polyconvex", True, Attempt("a fault", "{}"))

    monkeypatch.setattr(properties, "try_briefly", false_proof)
    (case,) = morrey.run(density="double-well", xi=np.zeros((2, 2))).cases
    assert case.verdict is None
    assert "INTERNAL ERROR: it is both proved and refuted that f is polyconvex" in case.error


def test_each_published_row_lies_in_the_range_that_the_paper_example_proves():
    listed = load("paper").filled
    case = one(experiment=listed | {"cases": listed["cases"][-1:]})
    entry, rows = case.properties["quasiconvex"], load("paper-tables").cases
    assert entry["status"] == "proved"
    ends = json.loads(entry["certificate"].read_text())["ends"]
    low, high = (Fraction(end["parameters"]["gamma"]) for end in ends)
    assert [low < row.parameters["gamma"] < high for row in rows] == [True] * 51


def test_the_command_needs_no_file():
    printed = execute(command("classify", "-det(F)*k", "--shape", "3x3", "--set", "parameters.k=2"))
    assert "polyconvex, hence quasiconvex, and proved not convex" in " ".join(
        printed.stdout.split()
    )
    assert "column 5" in execute(command("classify", "det(G)"), status=2).stderr


def random_quartic(rng):
    """Near the edge of each class, where a wrong proof would show."""
    entries = ["F11", "F12", "F21", "F22"]
    terms = [
        f"{rng.randint(-9, 9)}/100 * "
        + "*".join(rng.choices(entries, k=rng.choice([2, 3, 4, 4, 4])))
        for _ in range(rng.randint(0, 4))
    ]
    gamma = rng.choice([1.5, 1.9, 2.15, 2.3]) + rng.randint(-5, 5) / 100
    return " + ".join([f"norm(F)^4 - {gamma:.2f}*norm(F)^2*det(F) + norm(F)^2/3", *terms])


def least_gap(f, name, rng):
    """Of random measures that the property says cannot gain, relative to the size of f."""
    count, size = 20_000, np.exp(rng.normal(size=(20_000, 1, 1)))
    F = size * rng.normal(size=(count, 2, 2))
    G = rng.normal(size=(count, 2, 1)) * rng.normal(size=(count, 1, 2))
    if name == "convex":
        G = rng.normal(size=(count, 2, 2))
    steps = [0.1 * size * G]
    if name == "polyconvex":  # ±G and ±H, with det H = −det G
        G = size * rng.normal(size=(count, 2, 2))
        steps = [G, G[:, ::-1] @ np.array([[1.0, 0.3], [0, 1]])]
    mean = np.mean([f(F + sign * step) for step in steps for sign in (1, -1)], axis=0)
    return ((mean - f(F)) / (1 + size[:, 0, 0] ** 4)).min()


def test_no_proof_of_a_random_quartic_is_contradicted():
    rng, proved, quasiconvex = random.Random(0), dict.fromkeys(NAMES, 0), []
    for _ in range(24):
        density = Density(random_quartic(rng), (2, 2))
        affirmer = Affirmer(density, {})
        name = next((n for n in NAMES if affirmer.prove(n, QUICK, dear=False).certificate), None)
        if name:
            proved[name] += 1
            assert least_gap(lambda F, f=density: f(F, {}), name, np.random.default_rng(0)) > -1e-12
            quasiconvex += [density.formula] * (name == "quasiconvex")
    assert min(proved[name] for name in NAMES[:3]) >= 2
    assert sum(proved.values()) < 24
    cases = [{"density": {"formula": formula}} for formula in quasiconvex[:2]]
    for case in morrey.run(study="search", cases=cases, search={"starts": 6}, mesh={"n": 8}).cases:
        assert (case.verdict, case.rank_one_violation) == ("no-violation-found", None)
