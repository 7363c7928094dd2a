"""Small files that ask for much work are refused, and real ones are far from that."""

import itertools
import json
import random
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

from morrey.app.certify.verify import check
from morrey.app.errors import CertificateError, InputError
from morrey.app.studies.registry import load
from morrey.forms.language import budget
from support import MESHES, ROOT, command, execute, one


def on_grid(n, formula, let=None, digits=15, **keys):
    """A certificate with a random field on 2n² cells."""
    rng, nodes = random.Random(0), list(itertools.product(range(n + 1), repeat=2))
    corners = [k for k, (i, j) in enumerate(nodes) if i < n and j < n]

    def value():
        return f"{rng.randrange(10 ** (digits - 1))}/{10 ** (digits - 1) + rng.randrange(99)}"

    return {
        "format": 1,
        "density": {"formula": formula, "let": let or {}, "shape": [1, 2]},
        "parameters": {},
        "xi": [["1", "0"]],
        "bound": "-1/1000",
        "boundary": "dirichlet",
        "domain": {"kind": "box", "edges": [[str(n), "0"], ["0", str(n)]]},
        "points": [[str(i), str(j)] for i, j in nodes],
        "cells": [c for k in corners for c in ([k, k + n + 1, k + n + 2], [k, k + n + 2, k + 1])],
        "field": [[value() if 0 < i < n and 0 < j < n else "0"] for i, j in nodes],
    } | keys


def chain(first, step, length):
    return {"a0": first} | {f"a{k + 1}": step.format(f"a{k}") for k in range(length)}


def powers(count, term="(F11+{})^180"):
    return "+".join(term.format(k) for k in range(count))


def fan(count):
    rim = [[str(count), str(k)] for k in range(count + 1)]
    sides = [[0, 1], *([k, k + 1] for k in range(1, count + 1)), [0, count + 1]]
    return on_grid(1, "-F11^2") | {
        "domain": {"kind": "polytope", "facets": sides},
        "points": [["0", "0"], *rim],
        "cells": [[0, k, k + 1] for k in range(1, count + 1)],
        "field": [["0"]] * (count + 2),
    }


def unrelated_denominators():
    certificate = fan(300)
    for k, point in enumerate(certificate["points"][1:]):
        point[0] = f"{10**300 + k + 1}/{10**300 + k}"
    return certificate


CONDITIONS = chain("F11 > 0", "{0} and {0}", 40)
SLOW = {
    "conditions": lambda: on_grid(2, "1 if a40 else 0", CONDITIONS),
    "a long parameter": lambda: on_grid(
        2, powers(400, "(c+{})^1000*F11^2"), parameters={"c": "7" * 2500}
    ),
    "long values": lambda: on_grid(4, powers(100), digits=2499),
    "many terms": lambda: on_grid(45, powers(1000)),
    "large exponents": lambda: on_grid(10, "-a190", chain("F11 + 2", "{}^1e18", 190)),
    "a fan": lambda: fan(3000),
    "unrelated denominators": unrelated_denominators,
    "many parameters": lambda: on_grid(
        2, "+".join(["f11"] * 9000), parameters={f"p{k}": "1" for k in range(100_000)}
    ),
    "written": lambda: on_grid(
        2,
        "-F11^2",
        parameters={f"p{k}": "1" for k in range(200)},
        written={"parameters": {f"p{k}": powers(20, "(1e399+{})^1000") for k in range(200)}},
    ),
}


@pytest.mark.parametrize("name", SLOW)
def test_a_slow_file_is_refused(name):
    Path("slow.json").write_text(json.dumps(SLOW[name]()))
    # The cap only turns a hang into a failure.
    done = execute(["prlimit", "--cpu=30", *command("verify", "slow.json")], status=1)
    assert "budget" in done.stderr
    assert "Traceback" not in done.stderr


def test_an_experiment_refuses_a_condition_that_doubles():
    with pytest.raises(InputError, match="formula is too large"):
        load({"density": {"formula": "1 if a40 else 0", "let": CONDITIONS}})


def test_a_tower_of_powers_is_evaluated():
    tower = on_grid(1, "2 * a110", chain("F11", "{}^1000", 110))
    with pytest.raises(CertificateError, match=r"the gap is 0, which is not negative"):
        check(json.dumps(tower))


def work(text):
    with budget.at_most(budget.UNLIMITED) as account:
        assert check(text).statement.startswith("Proved")
    return account.spent


def test_the_work_is_the_same_each_time():
    written = {"parameters": {"c": "sqrt(1234)"}}
    text = json.dumps(on_grid(3, "-c * F11^4", parameters={"c": "35"}, written=written))
    assert work(text) == work(text)


def test_the_budget_is_exact_and_spaces_add_to_it(monkeypatch):
    text = json.dumps(on_grid(3, "-F11^4"))
    needed = work(text) - budget.PER_BYTE * len(text)
    monkeypatch.setattr(budget, "BASE", needed)
    assert check(text).statement.startswith("Proved")
    monkeypatch.setattr(budget, "BASE", needed - 1)
    with pytest.raises(CertificateError, match="budget"):
        check(text)
    assert check(text + " ").statement.startswith("Proved")


def test_a_share_is_charged_to_the_whole_and_cannot_pass_it():
    budget.spend(10**100)  # free, with no budget open
    with budget.at_most(10) as whole:
        with budget.at_most(100):
            budget.spend(7)
            with pytest.raises(budget.ExhaustedError):
                budget.spend(4)
        assert whole.spent == 7


@pytest.mark.parametrize(
    "path",
    sorted(ROOT.glob("tests/format-1/**/*certificate.json")),
    ids=lambda path: path.parent.name,
)
def test_stored_certificates_are_far_inside_the_budget(path):
    assert work(path.read_text()) < budget.BASE / 100


def test_a_3d_mesh_file_needs_no_more_than_its_share_for_each_byte():
    mesh = {"file": MESHES / "notched-ball.msh"}
    case = one(density="double-well", xi=np.zeros((1, 3)), mesh=mesh, start=["0.1"])
    text = case.certificate.read_text().rstrip()
    assert work(text) < budget.PER_BYTE * len(text)


def test_a_run_pads_a_certificate_that_would_be_refused(monkeypatch):
    monkeypatch.setattr(budget, "BASE", 0)
    monkeypatch.setattr(budget, "PER_BYTE", 50)
    keys = {"parameters": {"c": "√2"}, "xi": [["0", "π/99"]], "solver": {"iterations": 20}}
    text = one(density={"formula": "(norm(F)² − c)²"}, **keys).certificate.read_text()
    assert check(text).statement.startswith("Proved")
    assert "\\u" not in text  # its formulas are in ASCII, as the manual says
    with pytest.raises(CertificateError, match="budget"):
        check(text.rstrip())


def test_a_common_denominator_does_not_raise_the_price():
    rng = random.Random(0)
    certificate = on_grid(12, "-F11^100 - F12^100 - (F11 + F12)^100")
    certificate["field"] = [
        ["0" if value == "0" else f"1/{rng.randint(1, 20)}"] for (value,) in certificate["field"]
    ]
    costs = []
    for factor in (1, 2**200 + 1):  # the same numbers, not in lowest terms
        spelt = [Fraction(value) for (value,) in certificate["field"]]
        field = [[f"{x.numerator * factor}/{x.denominator * factor}"] for x in spelt]
        with budget.at_most(budget.UNLIMITED) as account:
            assert "not quasiconvex" in check(json.dumps(certificate | {"field": field})).statement
        costs.append(account.spent)
    assert costs[1] < 1.5 * costs[0]
