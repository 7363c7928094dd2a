"""Certificates whose identities hold, so that only one other check stands in their way."""

import json
import random

import numpy as np
import pytest
from flint import fmpq_mat
from proof_support import by_hand, part, refuse, squares, theorem

from morrey.app.certify.polynomials import Ring
from morrey.app.certify.squares import is_semidefinite
from morrey.app.certify.theorem import together
from morrey.app.certify.verify import check
from morrey.forms.language import budget
from support import ROOT

G11, CONCAVE = {"G11": "1"}, {"X11^2": "-1"}
SQUARE = part({"X11^2": "1"}, (2, G11))
HEAT = np.eye(4, dtype=int)


def flow(h, *terms, S=HEAT, shifted=True, jacobians=()):
    table = np.asarray(S).astype(str).tolist()
    return {"S": table, "h": h, "shifted": shifted, "jacobians": jacobians} | squares(*terms)


def concave_with(one_flow):
    return by_hand("-F11^2", "quasiconvex", part(CONCAVE, flows=[one_flow]))


@pytest.mark.parametrize(
    ("diagonal", "terms"),
    [([0, 0, 0, 0], []), ([0, 0, 1, 1], []), ([-1, 0, 1, 1], [(2, {"H111": "1"})])],
)
def test_a_flow_that_stands_still_or_runs_backwards(diagonal, terms):
    forged = concave_with(flow({"G11^2": "-1"}, *terms, S=np.diag(diagonal)))
    refuse(forged, "not positive definite")


def test_it_is_the_symmetric_part_of_s_that_counts():
    def dirichlet(mixing):
        h = {f"G{i}{j}^2": "1" for i in "12" for j in "12"}
        laplacians = [(2, {f"H{i}11": "1", f"H{i}22": "1"}) for i in "12"]
        falling = flow(h, *laplacians, S=np.kron(mixing, np.eye(2, dtype=int)))
        f = {name.replace("G", "X"): c for name, c in h.items()}
        return by_hand("norm(F)^2", "quasiconvex", part(f, flows=[falling]))

    assert theorem(dirichlet([[1, 5], [-5, 1]])).proves("quasiconvex")
    refuse(dirichlet([[1, 5], [0, 1]]), "not positive definite")  # though its eigenvalues are 1
    refuse(dirichlet([[0, 1], [-1, 0]]), "not positive definite")


DETERMINANT = {"G11*G22": "1", "G12*G21": "-1"}
MINOR = {"rows": [1, 2], "columns": [1, 2], "c": {"G11*G22": "-1", "G12*G21": "1"}}
JACOBIAN = {"entry": [1, 1], "axes": [1, 2], "q": {"H111": "1"}}
MISPLACED = {
    "X in a shifted h": concave_with(flow({"X11*G11": "-1"})),
    "G in c": by_hand("0", "polyconvex", part({}, (1, DETERMINANT), minors=[MINOR])),
    "H in h": by_hand("0", "quasiconvex", part({}, flows=[flow({"H111": "1"}, shifted=False)])),
    "H in q": by_hand("0", "quasiconvex", part({}, flows=[flow({}, jacobians=[JACOBIAN])])),
    "G in a part": by_hand("0", "convex", part({"G11": "1"}, share="0")),
}


@pytest.mark.parametrize("name", MISPLACED)
def test_a_variable_where_it_does_not_belong(name, monkeypatch):
    refuse(MISPLACED[name], "may only hold")
    read = Ring.read
    monkeypatch.setattr(Ring, "read", lambda ring, terms, key, *_: read(ring, terms, key))
    assert theorem(MISPLACED[name]).holds


@pytest.mark.parametrize(
    ("forged", "reason"),
    [
        (part(CONCAVE, weight={}), "weight"),
        (part(CONCAVE, weight={"1": "0", "a1^2": "0/3"}), "weight"),
        (part(CONCAVE, (2, G11), weight={"1": "-1"}), "weight"),
        (part(CONCAVE, (-2, G11)), "semidefinite"),
        (SQUARE | {"share": "-1"}, "share"),
        (part({"X11*X11": "1", "X11^2": "-1"}), "repeated"),
    ],
)
def test_a_concave_density(forged, reason):
    refuse(by_hand("-F11^2", "convex", forged), reason)


def test_a_weight_that_changes_sign():
    cubic = part({"X11^3": "1"}, (6, {"X11*G11": "1"}), weight={"X11": "1"})
    refuse(by_hand("F11^3", "convex", cubic), "weight")


@pytest.mark.parametrize("share", ["3 - pi", "-exp(-9999)", "sin(pi) - 1e-300", "1/0", "log(-1)"])
def test_a_share_that_is_not_known_to_be_nonnegative(share):
    refuse(by_hand(f"({share}) * F11^2", "convex", SQUARE | {"share": share}), "share|not defined")


@pytest.mark.parametrize(
    "zero",
    [
        *(f"{x} - {x}" for x in ("log(F11)", "sqrt(F11)", "1/F11", "log(-1)", "tan(pi/2)")),
        *("0 * (1/0)", "F11 / (pi - pi) * 0", "(1/F11)^0 - 1", "(0 if F11 > 0 else inf)"),
        *("sqrt(F11)^2 - F11", "sqrt(-pi)^2 + pi", "sqrt(F11^2) - F11", "abs(F11) - F11"),
        *("abs(F11)^3 - F11^3", "smin(F) * smax(F) - det(F)", "sqrt(2) - 1.4142135623730951"),
    ],
)
def test_a_density_that_is_zero_only_in_part_or_nearly(zero):
    refuse(by_hand(zero, "convex"), "not a polynomial|not defined|do not add up")


@pytest.mark.parametrize(
    "zero",
    ["(smin(F)*smax(F))^2 - det(F)^2", "abs(F11)^3 - F11^2*abs(F11)", "(1+sqrt(2))*(1-sqrt(2))+1"],
)
def test_roots_and_moduli_obey_their_rules(zero):
    assert theorem(by_hand(zero, "convex")).holds


def between(formula, first, last):
    ends = [by_hand(formula, "convex", **values) for values in (first, last)]
    return ends[1] | {"kind": "interval", "parameter": "t", "ends": ends}


@pytest.mark.parametrize(
    "factor", ["t*t - 1", "t^2 - 1", "abs(t) - 1", "1/t - t", "0 if t != 0 else -1", "max(t,-t)-1"]
)
def test_an_interval_whose_ends_hold_and_whose_middle_does_not(factor):
    forged = between(f"({factor}) * F11^2", {"t": "-1"}, {"t": "1"})
    assert all(theorem(end).holds for end in forged["ends"])
    refuse(forged, "affine")


def test_an_interval_along_which_another_parameter_changes():
    refuse(between("-s*t*F11^2", {"s": "1", "t": "0"}, {"s": "0", "t": "1"}), "another density")


def test_a_violation_is_no_end_of_an_interval():
    violation = json.loads((ROOT / "tests/format-1/polytope-certificate.json").read_text())
    violation["parameters"]["t"] = "0"
    keys = {"format": 2, "kind": "interval", "parameter": "t", "property": "quasiconvex"}
    refuse(violation | keys | {"ends": [violation] * 2}, "an end does not prove")


def test_a_proof_and_a_violation_of_different_densities_are_no_counterexample():
    violation = check((ROOT / "tests/format-1/polytope-certificate.json").read_text())
    assert together([violation, theorem(by_hand("F11^2", "convex", SQUARE))]) is None


def test_a_statement_is_one_line_and_names_the_shape():
    # On 2×2 matrices this density is det(F)², which is not convex.
    norm = part({"X11^2": "1", "X12^2": "1"}, (2, G11), (2, {"G12": "1"}))
    end = by_hand("t*det(F@F.T)", "convex", norm, shape=(1, 2), t="5")
    end["written"] = {"parameters": {"t": "\r\n1"}}
    interval = end | {"kind": "interval", "parameter": "t", "ends": [end, end]}
    assert "on 1×2 matrices, f(F) = t*det(F@F.T) with t = 1 is" in theorem(end).statement
    assert "from 1 to 1: on 1×2 matrices" in theorem(interval).statement


def test_semidefiniteness_is_decided_by_the_signs_of_a_factorisation():
    rng = random.Random(0)
    for _ in range(200):
        size = rng.randint(1, 9)
        signs = rng.choices([0, 1, 10**40, -1], weights=[3, 3, 3, 1], k=size)
        L = [[rng.randint(-9, 9) * (j < i) + (j == i) for j in range(size)] for i in range(size)]
        D = np.diag(np.array(signs, dtype=object)).tolist()
        Q = fmpq_mat(L) * fmpq_mat(D) * fmpq_mat(L).transpose() / 7
        assert is_semidefinite(Q) == (min(signs) >= 0)


def powers(name):
    return "(" + "+".join(f"{name}^{k}" for k in range(1, 65)) + ")"


@pytest.mark.parametrize(
    "formula",
    [
        f"({powers('F11')}*{powers('F12')}) * ({powers('F21')}*{powers('F22')}) + 1",
        "(" + "+".join(f"abs(F11+{k})" for k in range(600)) + ") * F12^1000 * F21^1000",
        "(F11 + 1e300)^1000",
    ],
    ids=["many terms", "many moduli", "long numbers"],
)
def test_a_short_formula_with_a_costly_expansion(formula, monkeypatch):
    monkeypatch.setattr(budget, "BASE", budget.BASE // 5)
    refuse(by_hand(formula, "convex"), "budget")
