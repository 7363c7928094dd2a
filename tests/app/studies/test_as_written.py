"""A verdict, a bound or a minimum is about the numbers as the user wrote them."""

import json
import math
import random
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
import ufl

import morrey
from morrey.app.proving.rounding import Proof
from morrey.app.proving.violations import Prover
from morrey.app.studies import ellipticity
from morrey.app.studies.envelope.display import downwards, upwards
from morrey.app.studies.shared import display
from support import F_GAMMA, NO_FIGURES, one, run_on_ranks

INPUTS = Path(__file__).with_name("verdicts")
SMALL = {"mesh": {"n": 2}, "search": {"starts": 2}, "solver": {"iterations": 20}}


def cases_of(name, **keys):
    return morrey.run(INPUTS / f"{name}.yaml", **keys).cases


def assert_no_claim(case):
    assert case.error is None, case.summary["traceback"]
    assert (case.verdict, case.certificate) == ("no-violation-found", None), case.summary
    assert case.gap >= 0
    assert case.rank_one_violation is None
    assert case.threshold is None
    if least := case.summary.get("ellipticity"):
        assert min(least["value"], *least["by_angle"]) >= 0


@pytest.mark.parametrize("name", ["product", "square", "two-parameters", "xi", "zero"])
def test_rounding_makes_no_violation(name):
    for case in cases_of(f"rounded-{name}"):
        assert_no_claim(case)


@pytest.mark.parametrize("assembly", ["fused", "dolfinx"])
def test_a_branch_that_is_always_tied_makes_no_violation(assembly):
    (case,) = cases_of("unproved-tie", assembly=assembly)
    assert_no_claim(case)


def test_noise_is_no_negative_minimum():
    for case in cases_of("ellipticity-noise"):
        assert_no_claim(case)


def test_a_minimum_with_no_proof_and_its_density_are_not_overrated(monkeypatch):
    monkeypatch.setattr(Prover, "exactly", lambda prover, state: Proof(None))
    concave = {"formula": "-norm(F)^2"}
    case = one(study="ellipticity", density=concave, xi=np.eye(2))
    assert case.summary["ellipticity"]["value"] == pytest.approx(-2)
    assert ellipticity._minimum(case.summary) == "negative, but not proved"
    case = one(density=concave, mesh={"n": 2})
    assert case.verdict == "unproved-violation"
    assert not display._candidate(case.summary)
    assert not display._not_rank_one_convex(case.summary)


def test_the_envelope_survives_cancellation():
    (case,) = cases_of("envelope-below")
    assert (case.f_xi, case.envelope) == (4, 4)


def test_the_envelope_is_rounded_upwards():
    convex = {"formula": "norm(F)^2", "shape": [1, 2]}
    keys = {"study": "envelope", "density": convex, "xi": [[["sqrt(1/3)", 0]], [["2^(1/4)", 0]]]}
    third, root = morrey.run(**keys, **SMALL).cases
    assert (third.f_xi, third.envelope) == (1 / 3, math.nextafter(1 / 3, 1))
    assert Fraction(math.nextafter(root.envelope, 0)) ** 2 < 2 < Fraction(root.envelope) ** 2
    bounds = (third.envelope, -1 / 3, 0.1, 4.0, math.nextafter(4, 5), 0.0)
    printed = ["0.333334", "-0.333333", "0.100001", "4", "4.00001", "0"]  # the double is above 0.1
    assert [upwards(bound, 6) for bound in bounds] == printed
    assert [-float(downwards(-bound, 6)) for bound in bounds] == list(map(float, printed))


def identity(rng):
    """A formula in a and b, and two irrational numbers at which it is exactly 0."""
    p, q, k = *rng.sample([2, 3, 5, 7, 11], 2), rng.randint(5, 13)
    return rng.choice(
        [
            ("{a}^2 + {b}^2 - 1", f"cos(pi/{k})", f"sin(pi/{k})"),
            ("{a}^2 - {b}^2 - 1", f"cosh({p}/{k})", f"sinh({p}/{k})"),
            ("{a}*{b} - " + str(p), f"sqrt({p}*{q})", f"sqrt({p}/{q})"),
            ("{a}*{b} - 1", f"exp({p}/{k})", f"exp(-{p}/{k})"),
            ("2*{a} - {b}", f"log({p})", f"log({p * p})"),
            ("{a}^3 - {b}^2", f"{p}^(1/3)", f"sqrt({p})"),
        ]
    )


def experiments(seed, offset):
    """Densities that are quasiconvex at ξ with the offset 0, and are not with a positive one."""
    rng = random.Random(seed)
    zero, a, b = identity(rng)
    in_xi, jumps = divmod(seed % 4, 2)
    if in_xi:
        # Both are least at ξ if z = 0. They vanish on a curve through ξ, or on one side of it.
        z = f"(({zero.format(a='F11', b='F12')}) - {offset})"
        numbers, xi = {}, [[a, b]]
        formulas = [f"0 if {z} >= 0 else 1", f"0 if {z} <= 0 else 1"] if jumps else [f"{z}^2"]
        if offset:  # ξ is then on a ridge
            formulas = [
                f"0 if abs({z} + {offset}) >= {offset} else 1" if jumps else f"-abs({z} + {offset})"
            ]
    else:
        z = f"(abs({zero.format(a='a', b='b')}) + {offset})"
        numbers, xi = {"a": a, "b": b}, [[a, 1]]
        formulas = [f"norm(F)^2 * (-1 if {z} > 0 else 1)" if jumps else f"-{z} * norm(F)^2"]
    for formula in formulas:
        yield {"density": {"formula": formula, "shape": [1, 2]}, "parameters": numbers, "xi": xi}


@pytest.mark.parametrize("seed", range(8))
def test_no_study_certifies_an_identity_among_irrational_numbers(seed):
    for keys in experiments(seed, 0):
        studies = [{"study": study} for study in ("descent", "search", "envelope", "ellipticity")]
        scaled = keys["density"] | {"formula": f"t * ({keys['density']['formula']})"}
        bracket = keys["parameters"] | {"t": {"from": "sqrt(2)", "to": "sqrt(3)"}}
        threshold = keys | {"study": "threshold", "density": scaled, "parameters": bracket}
        cases = [keys | study for study in studies] + [threshold]
        for case in morrey.run(cases=cases, **SMALL).cases:
            assert case.error is None, case.summary["traceback"]
            assert (case.verdict, case.certificate) == ("no-violation-found", None), case.summary
            assert case.gap >= 0
            assert case.envelope is None or case.envelope >= 0
            assert not (keys["parameters"] and case.rank_one_violation)


@pytest.mark.parametrize("seed", range(8))
def test_true_violations_with_irrational_numbers_are_certified(seed):
    for keys in experiments(seed, "1/1000"):
        case = one(study="search", **keys, **SMALL)
        assert case.verdict == "certified-violation"
        statement = morrey.verify(case.certificate)
        assert keys["xi"][0][0] in statement
        assert all(f"{name} = {text}" in statement for name, text in keys["parameters"].items())


def test_a_path_and_a_schedule_keep_their_formulas():
    # The middle of the path is (1, 1)/√2, in the well.
    path = {"from": [["sqrt(2)", 0]], "to": [[0, "sqrt(2)"]], "points": 3}
    well = {"formula": "(norm(F)^2 - 1)^2", "shape": [1, 2]}
    middle = morrey.run(study="envelope", density=well, xi=path, **SMALL).cases[1]
    assert_no_claim(middle)
    assert middle.f_xi == 0
    ramps = {"a": {"from": "sqrt(2)", "to": "sqrt(8)"}, "b": {"from": "sqrt(18)", "to": "sqrt(72)"}}
    assert_no_claim(one(density={"formula": "-abs(3*a - b)*norm(F)^2"}, parameters=ramps, **SMALL))


def test_formulas_reach_other_ranks(tmp_path):
    keys = {"density": F_GAMMA, "study": "search", "xi": [[1, 0], [0, "sqrt(3)"]], **SMALL}
    run_on_ranks(tmp_path, keys | {"parameters": {"gamma": ["sqrt(7)", "sqrt(8)"]}}, 2)
    paths = sorted(tmp_path.rglob("certificate.json"))
    assert [json.loads(path.read_text())["written"] for path in paths] == [
        {"parameters": {"gamma": gamma}, "xi": [["1", "0"], ["0", "sqrt(3)"]]}
        for gamma in ("sqrt(7)", "sqrt(8)")
    ]


def test_a_certificate_with_nothing_rounded_has_no_further_key():
    case = one(density={"formula": "-sqrt(2)*a*norm(F)^2"}, parameters={"a": 0.1}, **SMALL)
    assert "written" not in json.loads(case.certificate.read_text())


C = math.cos(math.pi / 4)
NAUGHT = math.cos(3 * math.pi / 2)
RESIDUE = math.sqrt(2) ** 2 - 2


@pytest.mark.parametrize(
    "energy",
    [
        lambda F: -RESIDUE * ufl.inner(F, F),
        lambda F: -RESIDUE * 1e9 * ufl.inner(F, F),
        lambda F: -RESIDUE * 1000 * math.pi * ufl.inner(F, F),
        lambda F: ufl.inner(F, F) - ufl.inner(C * F, C * F) - ufl.inner(C * F, C * F),
        lambda F: 2 * ufl.inner(F, F) - ufl.inner(ufl.sqrt(2) * F, ufl.sqrt(2) * F),
        lambda F, c=C: (1 - 2 * c**2) * ufl.inner(F, F),
        lambda F, c=NAUGHT: c * ufl.inner(F, F),
    ],
)
def test_constants_that_python_has_rounded_make_no_violation(energy):
    studies = [{"study": study} for study in ("descent", "search", "ellipticity")]
    for case in morrey.run(density=energy, xi=np.eye(2), cases=studies, **SMALL).cases:
        assert_no_claim(case)


def test_a_computed_xi_on_a_jump_makes_no_violation():
    xi = np.diag([math.cos(math.pi / 6), math.sin(math.pi / 6)])
    for formula in ("0 if norm(F) >= 1 else 1", "0 if norm(F) <= 1 else 1"):
        case = one(study="search", density={"formula": formula}, xi=xi, **SMALL)
        assert case.verdict == "no-violation-found"


def test_a_faint_violation_with_computed_numbers_is_certified():
    def energy(F):
        square = ufl.inner(F, F)
        return square**2 - 4 / 3**0.5 * (1 + 1e-10) * square * ufl.det(F)

    xi = np.diag([1, 3**0.5])
    case = one(study="ellipticity", density=energy, xi=xi, output=NO_FIGURES)
    assert case.verdict == "certified-violation"
    assert -1e-18 < case.gap < 0
