"""Certificates of trees, written by hand."""

import pytest
from proof_support import STORED, refuse, stored, theorem

from morrey.app.certify.verify import verify

SPLIT = {"leaf": 0, "share": "1/2", "a": ["2"], "b": ["1", "0"]}  # from 0 to ±(1, 0)


def one_row(formula, bound="0", bounded="Qf", splits=(SPLIT,), **keys):
    return {
        "format": 2,
        "kind": "laminate",
        "density": {"formula": formula, "let": {}, "shape": [1, 2]},
        "parameters": {},
        "xi": [["0", "0"]],
        "bounded": bounded,
        "bound": bound,
        "splits": list(splits),
    } | keys


def test_the_stored_certificate_verifies():
    proved = verify(STORED / "laminate.json")
    assert "Qf(ξ) ≤ 0 at ξ = [[1/2, 0], [0, 1/2]]" in proved.statement
    assert "is not quasiconvex at ξ" in proved.statement
    assert (proved.property, proved.holds) == ("rank_one_convex", False)


@pytest.mark.parametrize(
    ("key", "value", "reason"),
    [
        ("share", "750000000001/1000000000000", "not known to hold"),
        ("a", ["0", "2000000000001/1000000000000"], "not known to hold"),
        ("b", ["1/1000000000000", "1"], "not known to hold"),
        ("leaf", 0, "not known to hold"),
        ("leaf", 3, "does not exist"),
        ("leaf", -1, "does not exist"),
        ("leaf", True, "whole number"),
        ("share", "1", "between 0 and 1"),
        ("share", "-1/4", "between 0 and 1"),
        ("share", 0.75, "rationals"),
        ("a", ["0"], "2 entries"),
        ("b", None, "2 entries"),
    ],
)
def test_a_damaged_split_is_refused(key, value, reason):
    certificate = stored("laminate")
    certificate["splits"][-1][key] = value
    refuse(certificate, reason)


def test_a_damaged_claim_is_refused():
    certificate = stored("laminate")
    refuse(certificate | {"bound": f"-1/{10**900}"}, "not known to hold")
    refuse(certificate | {"xi": [["1/2", "0"], ["0", "1/3"]]}, "not known to hold")
    refuse(certificate | {"splits": certificate["splits"][:2]}, "not known to hold")
    refuse(certificate | {"bounded": "Pf"}, "Qf or Rf")
    for key in certificate:
        refuse({name: value for name, value in certificate.items() if name != key}, ".")


def test_the_numbers_as_written_decide():
    well = "(F11^2 - c)^2"
    assert theorem(one_row(well, parameters={"c": "1"}))
    nearly = {"parameters": {"c": "1 + sqrt(2)/10^30"}}
    refuse(one_row(well, parameters={"c": "1"}, written=nearly), "not known to hold")
    refuse(one_row("(F11^2 - 1)^2", written={"xi": [["sqrt(2)/10^30", "0"]]}), "not known to hold")


def test_a_tree_that_gains_nothing_refutes_nothing():
    for splits in ([], [SPLIT]):
        proved = theorem(one_row("F11", splits=splits))
        assert proved.property is None
        assert "is not" not in proved.statement


@pytest.mark.parametrize(
    "formula",
    [
        "(F11^2 - 1)^2 if abs(F11 - 1/3) > 1/10^9 else inf",  # a hole
        "(F11^2 - 1)^2/(F11 - 1/3)^2",  # a pole
        "(F11^2 - 1)^2 if F12 == 0 else inf",  # no room beside the segment
        "(F11^2 - 1)^2 if F12 >= 0 else inf",
    ],
)
def test_without_room_for_a_transition_only_the_rank_one_envelope_is_bounded(formula):
    refuse(one_row(formula), "between the layers")
    statement = theorem(one_row(formula, bounded="Rf")).statement
    assert "Rf(ξ) ≤ 0" in statement
    assert "quasiconvex" not in statement


def test_a_jump_or_a_nearby_edge_does_no_harm():
    assert "Qf(ξ) ≤ 0" in theorem(one_row("0 if abs(F11) >= 1 else 1")).statement
    assert "Qf(ξ) ≤ 0" in theorem(one_row("(F11^2 - 1)^2/(1 + 1/10^9 - F11)")).statement


def test_a_leaf_outside_the_domain_is_refused():
    refuse(one_row("log(F11 + 1/2)", bound="100", bounded="Rf"), "not defined at every leaf")


def test_a_tree_whose_numbers_keep_growing_runs_out_of_budget():
    refuse(
        one_row("F11^2", splits=[SPLIT | {"share": f"1/{10**40 + k}"} for k in range(20000)]),
        "budget",
    )
