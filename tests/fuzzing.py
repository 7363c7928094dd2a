"""Seeded fuzzers, each run in a process of its own: `python fuzzing.py formulas 100000`.

An input that gives anything but a result or a clear error is printed, and ends the run.
"""

# ruff: noqa: SIM905

import copy
import json
import math
import random
import re
import resource
import signal
import sys
from collections import Counter
from fractions import Fraction
from functools import partial
from pathlib import Path

import numpy as np
import sceptic
import sceptic_formulas
from flint import arb
from formula_support import in_flint, through_ufl

from morrey.app.certify.theorem import EVERYWHERE
from morrey.app.certify.verify import check
from morrey.app.errors import CertificateError
from morrey.forms.density import Density
from morrey.forms.language import exact
from morrey.forms.language.tokens import FormulaError

MEMORY = 3 * 2**30
CPU_SECONDS = 20  # for each input
ROOT = Path(__file__).parents[1]

WORDS = (
    "F F F11 f22 F31 I pi 0 1 2 .5 010 1e300 1e-400 9e999 a b + - * / @ ^ ** ( ( ) ) [ ] , .T < >= "
    "== if else and or not inf det( tr( cof( inv( inner( norm( sqrt( log( min( smax( √ ² ½ ⁻ γ ; "
    "\\ ' é \0 \ud800 ٣ \n"
).split(" ")
LEAVES = {
    "S": "F11 F12 F21 f12 0 0 1 2 010 .5 (-2) (1/3) a".split(),
    "M": "F F.T I I [[1,F11],[0,2]] [[F12]] [[1,2,3]]".split(),
    "C": "F11<0 F12!=F21 F11==0".split(),
}
RULES = {
    "S": (
        "S+S;S-S;S*S;S/S;(S)/(S);(S);-S;(S)^(S);S^2;(S)^-3;(S)^0;(S)**1.5;sqrt(S);abs(S);norm(S);"
        "min(S,S);Max(S,S,S);(S if C else S);(S if C else inf);(inf if C else S);det(M);tr(M);"
        "norm(M)^2;norm([S,S])^4;inner(M,M);log(S);exp(S);sinh(S);atan(S);acos(S);tan(S);smin(M);"
        "pi*S;1e200*S;(S)^999"
    ).split(";"),
    "M": (
        "M+M;M-M;(M)@(M);(S)*(M);(M)/(S);(M).T;(M)^2;cof(M);inv(M);[[S,S],[S,S]];(M if C else M)"
    ).split(";"),
    "C": "S<S;S>=S;S<=S<S;S==S;C and C;C or C;not C;(C)".split(";"),
}
JUNK = [None, True, 0, -1, 2, 3, 7, 1.5, 10**30, math.nan, "", "x", "0", "-1", "1/0", "-1/3", "1e5"]
JUNK += ["F", "9" * 2500, "1/" + "7" * 2500, "periodic", "dirichlet", "box", "polytope", "\ud800"]
JUNK += [[], [[]], ["1"], [0, 1, 2], {}, {"a": 1}, {"c": "2"}]
PROOF_JUNK = "convex polyconvex quasiconvex rank_one_convex curvature flow interval gamma".split()
PROOF_JUNK += [False, {"1": "1"}, {"1": "0"}, {"X11^99*G12^99": "1"}, {"H112": "-1"}, {"a3": "1"}]


def grown(rng, kind, depth):
    if depth == 0 or rng.random() < 0.15:
        return rng.choice(LEAVES[kind])
    rule = rng.choice(RULES[kind])
    return re.sub(r"\b[SMC]\b", lambda part: grown(rng, part[0], depth - 1), rule)


def damaged(rng, text):
    start = rng.randrange(len(text) + 1)
    piece = rng.choice([*WORDS, "", "", '"', "{", text[start : start + 9]])
    return text[:start] + piece * rng.choice([1, 1, 1, 2, 300]) + text[start + rng.randrange(4) :]


def some_formula(rng):
    if rng.random() < 0.4:
        return rng.choice(["", " "]).join(rng.choices(WORDS, k=rng.randint(1, 7)))
    text = grown(rng, "S", rng.randint(1, 3))
    return damaged(rng, text) if rng.random() < 0.4 else text


def formula_input(rng):
    shape = rng.choice([(2, 2), (2, 2), (2, 2), (3, 2)])
    F = rng.choices([0, 0, 1, -1, 2, 0.5, -0.25], k=math.prod(shape))
    let = {"a": grown(rng, "S", 1) if rng.random() < 0.2 else "3"}
    return some_formula(rng), let, np.reshape(F, shape).astype(float), rng.random() < 0.1


def try_formula(text, let, F, with_ufl):
    density = Density(text, F.shape, let=tuple(let.items()))
    try:
        value = float(density(F, {}))
    except FormulaError as error:
        assert 0 <= error.position <= len(error.text), str(error)  # noqa: PT017
        return ["refused"]
    number, routes = in_flint(density, F), ["evaluated"]
    # Where floating point rounds or overflows, it can miss a pole or a tie.
    rounds = re.search("1/3|e[0-9-]|999|[0-9]{20}", str(density))
    if with_ufl:
        routes.append("through UFL")
        value_in_ufl = through_ufl(density, F)
        assert math.isfinite(value_in_ufl) == math.isfinite(value) or rounds
    if not text.isascii():
        return routes
    try:
        fraction = sceptic_formulas.energy(text, let, {}, np.frompyfunc(Fraction, 1, 1)(F))
    except (
        sceptic_formulas.IrrationalError,
        OverflowError,
    ):  # the latter from a fraction beside NaN
        return routes
    if fraction != fraction:
        assert not exact.is_defined(number)
        assert not math.isfinite(value) or rounds
    elif isinstance(number, arb):
        assert not number.is_finite() or number.overlaps(arb(exact.rational(fraction)))
    else:
        assert number == exact.rational(fraction)
    return [*routes, "compared with the sceptic"]


def seeds():
    page = (ROOT / "docs/certificates.md").read_text()
    laminate = json.loads(re.search(r"```json\n(.*?)```", page, re.DOTALL)[1])
    polytope = json.loads((ROOT / "tests/format-1/polytope-certificate.json").read_text())
    tetrahedron = laminate | {
        "density": {"formula": "-c * norm(F)^2", "let": {}, "shape": [1, 3]},
        "xi": [["0", "0", "0"]],
        "boundary": "dirichlet",
        "domain": {"kind": "polytope", "facets": [[0, 1, 2], [0, 1, 3], [0, 2, 3], [1, 2, 3]]},
        "points": [list(point) for point in ("000", "400", "040", "004", "111")],
        "cells": [[4, 1, 2, 3], [0, 4, 2, 3], [0, 1, 4, 3], [0, 1, 2, 4]],
        "field": [["0"]] * 4 + [["2"]],
    }
    written = {"written": {"parameters": {"c": "sqrt(2)"}, "xi": [["0", "pi/999"]]}}
    found = [laminate, laminate, polytope, tetrahedron, laminate | written]
    assert all(check(json.dumps(seed)).statement.startswith("Proved") for seed in found)
    return json.loads(json.dumps(found))


def change(rng, part, junk=JUNK):
    while True:
        key = rng.choice(list(part) if isinstance(part, dict) else range(len(part)))
        if not (isinstance(part[key], dict | list) and part[key] and rng.random() < 0.85):
            break
        part = part[key]
    choice = rng.random()
    if choice < 0.1:
        del part[key]
    elif choice < 0.2 and isinstance(part, list):
        part.insert(rng.randrange(len(part)), copy.deepcopy(part[key]))
    elif choice < 0.7 and type(part[key]) is int:
        part[key] = rng.randrange(6)
    elif choice < 0.7 and isinstance(part[key], str):
        is_formula = key in ("formula", "s") or rng.random() < 0.15
        part[key] = some_formula(rng) if is_formula else f"{rng.randint(-3, 3)}/{rng.randint(1, 4)}"
    else:
        part[key] = copy.deepcopy(rng.choice(junk))


def certificate_input(rng, originals):
    certificate = copy.deepcopy(rng.choice(originals))
    if rng.random() < 0.2:
        return damaged(rng, json.dumps(certificate)), False
    if rng.random() < 0.1:
        certificate["density"]["formula"] += "+" + grown(rng, "S", 2)
    for _ in range(rng.choice([1, 1, 2, 3])):
        change(rng, certificate)
    return json.dumps(certificate), rng.random() < 0.1


def try_certificate(text, with_sceptic):
    try:
        assert "is not quasiconvex" in check(text).statement
    except CertificateError:
        return ["refused"]
    if with_sceptic and "\\u" not in text:
        try:
            assert sceptic.gap(text) < 0
            return ["accepted", "compared with the sceptic"]
        except sceptic_formulas.IrrationalError:
            pass
    return ["accepted"]


def proof_seeds():
    return [json.loads(path.read_text()) for path in sorted(ROOT.glob("tests/format-2/*.json"))]


def proof_input(rng, originals):
    certificate = copy.deepcopy(rng.choice(originals))
    choice = rng.random()
    if choice < 0.2:
        return damaged(rng, json.dumps(certificate)), rng.random()
    if choice < 0.4:  # a term that cancels, if it is a polynomial, or else one that may not
        term = grown(rng, "S", 2)
        certificate["density"]["let"]["a"] = rng.choice(["3", "sqrt(2)", "abs(F11)", "log(F11)"])
        certificate["density"]["formula"] += rng.choice([f"+({term})-({term})", f"+{term}"])
    else:
        for _ in range(rng.choice([1, 1, 2, 3])):
            change(rng, certificate, rng.choice([JUNK, PROOF_JUNK]))
    return json.dumps(certificate), rng.random()


def try_proof(text, seed):
    """Each of the four properties makes f finite and convex along a rank-one segment."""
    try:
        theorem = check(text)
    except CertificateError:
        return ["refused"]
    subject, is_finite = theorem.subject, theorem.holds and theorem.domain == EVERYWHERE
    if not is_finite or subject.written or not str(subject).isascii():
        return ["accepted"]
    rng, (m, d) = random.Random(seed), subject.shape
    X, a, b = (
        np.array([Fraction(rng.randint(-9, 9), 4) for _ in range(size)]) for size in (m * d, m, d)
    )
    segment = [X.reshape(m, d) + t * np.outer(a, b) for t in (-1, 0, 1)]
    try:
        left, middle, right = (
            sceptic_formulas.energy(subject.formula, dict(subject.let), subject.parameters, F)
            for F in segment
        )
    except (sceptic_formulas.IrrationalError, OverflowError):
        return ["accepted"]
    assert left + right >= 2 * middle
    return ["accepted", "compared with the sceptic"]


def _hang(*_):
    raise TimeoutError


def main(kind, count):
    resource.setrlimit(resource.RLIMIT_DATA, (MEMORY, MEMORY))
    signal.signal(signal.SIGPROF, _hang)
    rng, outcomes = random.Random(0), Counter()
    make, attempt = {
        "formulas": (formula_input, try_formula),
        "certificates": (partial(certificate_input, originals=seeds()), try_certificate),
        "proofs": (partial(proof_input, originals=proof_seeds()), try_proof),
    }[kind]
    for _ in range(count):
        given = make(rng)
        signal.setitimer(signal.ITIMER_PROF, CPU_SECONDS)
        try:
            outcomes.update(attempt(*given))
        except BaseException:
            print(f"{given!a}", file=sys.stderr)
            raise
    print(json.dumps(outcomes))


if __name__ == "__main__":
    main(sys.argv[1], int(sys.argv[2]))
