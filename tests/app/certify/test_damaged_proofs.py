"""The stored certificates of format 2 verify, and none does once it is damaged."""

import copy
import re
from fractions import Fraction

import pytest
from proof_support import STORED, refuse, stored, theorem

from morrey.app.certify.verify import check, verify
from morrey.app.errors import CertificateError

PROOFS = ("curvature", "flow", "interval")  # of a property, all about one density
KINDS = (*PROOFS, "lower-bound")
DENSITY = "on 2×2 matrices, f(F) = norm(F)^4 - gamma*norm(F)^2*det(F)"
STATEMENTS = {
    "curvature": f"{DENSITY} with gamma = sqrt(5) is rank-one convex,",
    "flow": f"{DENSITY} with gamma = 23/10 is quasiconvex,",
    "interval": f"for every gamma from 0 to 2: {DENSITY} is polyconvex,",
    "lower-bound": "Qf(ξ) ≥ 93749999688589/100000000000000 at ξ = [[1/4, 0], [0, 1/8]],",
}


@pytest.mark.parametrize("kind", KINDS)
def test_a_stored_certificate_verifies(kind):
    assert STATEMENTS[kind] in verify(STORED / f"{kind}.json").statement


def places(value, path=()):
    if isinstance(value, dict | list):
        for key in value if isinstance(value, dict) else range(len(value)):
            yield (*path, key)
            yield from places(value[key], (*path, key))


def one_place_of_each_sort(certificate):
    """Rows, terms and blocks are alike, but each end of an interval counts."""

    def sort(path):
        keys = (key for key in path if re.fullmatch("[a-z]+|S", str(key)))
        return len(path), *keys, path[:2] == ("ends", 0)

    return {sort(path): path for path in places(certificate)}.values()


def at(certificate, path):
    for key in path:
        certificate = certificate[key]
    return certificate


def changed(certificate, path, value):
    certificate = copy.deepcopy(certificate)
    at(certificate, path[:-1])[path[-1]] = value
    return certificate


@pytest.mark.parametrize("kind", KINDS)
def test_a_value_of_the_wrong_type_is_refused_anywhere(kind):
    certificate = stored(kind)
    for path in one_place_of_each_sort(certificate):
        for junk in (None, 1.5):
            refuse(changed(certificate, path, junk), ".")


@pytest.mark.parametrize("kind", KINDS)
def test_a_missing_part_is_refused_anywhere(kind):
    for path in one_place_of_each_sort(stored(kind)):
        certificate = stored(kind)
        del at(certificate, path[:-1])[path[-1]]
        refuse(certificate, ".")


@pytest.mark.parametrize("kind", KINDS)
def test_each_sort_of_number_in_a_proof_is_checked_exactly(kind):
    certificate, damaged = stored(kind), set()
    for path in one_place_of_each_sort(certificate):
        value = at(certificate, path)
        is_number = isinstance(value, str) and re.fullmatch("[-0-9/]+", value)
        is_free = kind == "flow" and path[:3] == ("parts", 0, "weight")  # there, (J) is 0 = 0
        if is_number and "parts" in path and not is_free:
            refuse(changed(certificate, path, str(Fraction(value) + Fraction(1, 10**40))), ".")
            damaged.update(path)
    assert {"polynomial", "weight", "gram" if kind != "flow" else "S"} <= damaged


@pytest.mark.parametrize("kind", KINDS)
def test_a_truncated_file_is_refused(kind):
    with pytest.raises(CertificateError, match="truncated"):
        check((STORED / f"{kind}.json").read_text()[:-9])


OTHER_FORMULA = "norm(F)^4 - gamma*norm(F)^2*det(F) - F11^2/1e30"
FLOW = ("parts", 0, "flows", 0)


@pytest.mark.parametrize(
    ("kind", "path", "value", "reason"),
    [
        *((kind, ("format",), 3, "unknown format") for kind in KINDS),
        *((kind, ("kind",), "other", "unknown kind") for kind in KINDS),
        *((kind, ("density", "shape"), [3, 3], "do not add up|another") for kind in PROOFS),
        *(
            (kind, ("density", "formula"), OTHER_FORMULA, "do not add up|another")
            for kind in PROOFS
        ),
        ("curvature", ("written", "parameters", "gamma"), "sqrt(6)", "do not add up"),
        ("curvature", ("property",), "convex", "not the stated sum"),
        ("curvature", ("property",), "quasiconvex", "can only be about"),
        ("flow", ("parameters", "gamma"), "231/100", "do not add up"),
        ("flow", ("written",), {"parameters": {"gamma": "sqrt(6)"}}, "do not add up"),
        ("flow", ("property",), "polyconvex", "may hold no flow"),
        ("flow", ("property",), "convex", "can only be about"),
        ("flow", (*FLOW, "shifted"), False, r"\(J\)"),
        ("flow", (*FLOW, "jacobians"), [], r"\(H\)"),
        ("flow", (*FLOW, "jacobians", 0, "axes"), [2, 1], r"\(H\)"),
        ("flow", (*FLOW, "jacobians", 0, "axes"), [0, 1], "from 1 up to"),
        ("flow", (*FLOW, "jacobians", 0, "entry"), [3, 1], "from 1 up to"),
        ("interval", ("parameters", "gamma"), "3", "another density"),
        ("interval", ("written",), {"parameters": {"gamma": "sqrt(5)"}}, "another density"),
        ("interval", ("parameter",), "delta", "affine"),
        ("interval", ("property",), "convex", "an end does not prove"),
        ("interval", ("ends", 0, "parameters", "gamma"), "-3", "do not add up"),
        ("interval", ("ends", 0), stored("flow"), "an end does not prove"),
        ("interval", ("ends", 0), stored("interval"), "each for one value"),
        ("interval", ("ends", 1, "parts", 0, "minors", 0, "rows"), [1], "order of a minor"),
        ("interval", ("ends", 1, "parts", 0, "minors", 0, "rows"), [2, 1], r"\(J\)"),
    ],
)
def test_another_claim_is_refused(kind, path, value, reason):
    refuse(changed(stored(kind), path, value), reason)


def test_an_interval_proves_the_weaker_property_of_its_ends():
    mixed = changed(stored("interval"), ("ends", 0), stored("flow"))
    proved = theorem(mixed | {"property": "quasiconvex"})
    assert "from 23/10 to 2:" in proved.statement
    assert proved.proves("rank_one_convex")
    assert not proved.proves("polyconvex")
