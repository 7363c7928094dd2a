"""The rules prove the laws that they should, however they are typed, and no others."""

import json
from fractions import Fraction

import numpy as np
import pytest
import ufl
from rules_laws import BY_C, BY_NORMS, STYLES, contradiction, law, random_law, sampled_proofs

from morrey.app.certify import verify
from morrey.app.certify.rules import sturm
from morrey.app.certify.subject import Subject
from morrey.app.certify.theorem import EVERYWHERE, POSITIVE_DETERMINANT, WHERE_DEFINED
from morrey.app.errors import CertificateError
from morrey.app.proving import writing
from morrey.app.proving.rules import prove
from morrey.forms import catalogue
from morrey.forms.translation.from_ufl import from_function
from support import ROOT

POLYCONVEX = [
    *("I1", "I2", "I4", "I1 - I4", "I1*I4 - I5", "I1^0.5", "I1^3", "I2^2", "I4^2", "I1/J"),
    *("K1", "K1^0.75", "K2^1.5", "K4", "K4^2", "(K1 - 3)^2", "(3 - K1)^2", "(K1^2 - 9)^3"),
    *("(K2^(3/2) - 3*sqrt(3))^2", "(K2^1.5 - sqrt(27))^3", "K1^2 - 6*K1 + 9", "cosh(K1 - 3)"),
    *("-logJ", "(J - 1)^2", "J^2 + J^-2 - 2", "J*logJ - J + 1", "(J - 1)^2/J", "J^-0.37"),
    *("(J - 1)^2 + logJ^2", "(J - 1)*logJ", "(J - 1)^2 if J < 1 else 0"),
    "(I1 - 3)/2 - logJ + 5*(J - 1)^2",
    "I1/2 - 3/2 - logJ + 10/4*(J^2 - 1 - 2*logJ) if J > 0 else inf",
    "0.4*(K1 - 3) + 50*(J - 1)^2",
    "0.3*(I1 - 3) + 0.1*(I2 - 3) - logJ + (J - 1)^2",
    "0.3*I1 + 0.05*I1^2 + 0.1*I2 - logJ",
    "0.004*(K1^3 - 27) + 0.2*(K1 - 3) + 0.1*(K2^(3/2) - 3^(3/2)) + (J^5 + J^-5 - 2)/50",
    "(K1 - 3)/2 + (K1^2 - 9)/(20*8) + 11*(K1^3 - 27)/(1050*64) + (J^2 - 1)/2 - logJ",
    "-15*log(1 - (I1 - 3)/30) - logJ",
    "-15*log(1 - (K1 - 3)/30) + (J - 1)^2",
    "inf if K1 >= 33 else 1/(33 - K1)",
    "(exp(2*(K1 - 3)) - 1)/4",
    "exp(0.3*(I1 - 3) + 0.2*(I2 - 3))/J^2",
    "K1 + (exp(3*max(K4 - 1, 0)^2) - 1)/6",
    "K1 + ((exp(3*(K4 - 1)^2) - 1)/6 if K4 > 1 else 0)",
    "K1 + (0 if K4 - 1 <= 0 else (K4 - 1)^2.5)",
    "exp(((K4 - 1 + abs(K4 - 1))/2)^2)",
    "exp(2*max(0.1*(K1 - 3) + 0.7*(K4 - 1), 0)^2) - 1",
    "exp((0.1*K1 + 0.7*K4 - 1)^2) - 1 if 0.1*K1 + 0.7*K4 > 1 else 0",
    "K1 + (1 if K4 >= 1 else 0)/6*(exp(3*(K4 - 1)^2) - 1)",
    "I1 + (1 - J)^3*(1 if J < 1 else 0)",
    "-15*log(1 - (I1 - 3)/30) + ((J^2 - 1)/2 - logJ)^4",
    "max(I1*I4 - I5 - 2, 0)^2.3",
    "(K1 - 3)/2 - (K1 - 3)^2/100 + (K1 - 3)^3/2000",
    "sqrt(2)*((K1 - 3)/2 - (K1 - 3)^2/100 + (K1 - 3)^3/2000) + K4 + (J - 1)^2",
]
REFUSED = [
    *("(I1 - 3)/2 - logJ + 5*logJ^2", "(J^(1/3) - 1)^2", "K2", "K2^1.4", "K1^0.7"),
    *("0.3*(K1 - 3) + 0.1*(K2 - 3)", "K1 - 3 + log(K2/3)", "(I1 - 3)^2", "(I2 - 3)^2"),
    "(K1 - 3)/2 - (K1 - 3)^2/10 + (K1 - 3)^3/200",
    "(I1 - 3)^2/8 + (I1^2 - 2*I2 - 2*I1 + 3)/4",
    *("(K1 - 4)^2", "(I4 - 1)^2", "exp((K4 - 1)^2)", "I1*I2", "I1*J", "exp(I1)*J^2"),
    *("(K1 - 3)*(K2 - 3)", "I5", "I2/J^2 + 2*J - 5", "I1 - 0.1*I2", "I1^0.4"),
    # At the edges of the rules.
    *("(K1 - 3.000001)^2", "(K2^1.5 - 5.1962)^2", "K1^0.7499", "(K4 - 1)^2", "I1 - 1.001*I4"),
    *("-I1", "-exp(I1)", "(-logJ)^2", "(J - 1)^3", "cosh(I1 - 1)", "sinh(I1 - 1)", "abs(I1 - 1)"),
    *("1/(J - 1)^2", "1/(30 - I1)", "I1 + 0*log(I1 - 3)", "sqrt(I1 - 3)^2", "(I1 - 4)/(I1 - 4)"),
    *("I1 + log(I4 - 1) - log(I4 - 1)", "I1 if I1 > 3 else inf", "-log(-1 - I1)", "min(I1, 4)"),
    *("I4^2 if I4 > 1 else 0", "(I4 - 2)^2 if I4 > 1 else 1", "max(I4 - 1, -1/2)^2", "I1/0"),
    *("(I4 - 1)^2 + 0*log(9 - I1) if I4 > 1 else 0", "0 if J == 1 else I1", "I1 + log(-1)"),
    *("I4^2*(1 if I4 > 1 else 0)", "(I4 - 1)^2*(1 if I4 > 1 else -1)", "I1*(1 if I4 > 1 else 2)"),
    *("(I4 - 1)^2*(1 if I4 < 1 else 0)", "I1 + log(I4 - 1)*(0 if I4 > 1 else 0*I1)"),
    *("(I1 + I4 - 5)^2 if I1 + I4 > 4 else 0", "(J - 1.001 - logJ)^2", "(J - 1 - logJ)^0.4"),
]
PLANE = {"l": "smax(F)", "s": "smin(F)", "J": "det(F)"}
PLANE_BY_ROOTS = {
    "J": "F11*F22 - F12*F21",
    "z": "sqrt(tr(F.T @ F) + 2*J)",
    "w": "sqrt(norm(F)^2 - 2*J)",
    "l": "(z + w)/2",
    "s": "abs(z - w)/2",
}


def domain(subject, name="polyconvex"):
    attempt = prove(subject, name)
    return attempt.domain if attempt.certificate else None


@pytest.mark.parametrize("formula", POLYCONVEX)
def test_a_polyconvex_law_is_proved_however_it_is_typed(formula):
    assert [style for style, let in STYLES.items() if not domain(law(formula, let))] == []


@pytest.mark.parametrize("formula", REFUSED)
def test_a_law_outside_the_rules_is_not_proved(formula):
    assert [style for style, let in STYLES.items() if domain(law(formula, let))] == []


@pytest.mark.parametrize("let", [PLANE, PLANE_BY_ROOTS])
@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        *((f, EVERYWHERE) for f in ("l", "l^2.5", "l + s", "l^1.3 + s^1.3", "2*l^4 + s^4")),
        *((f, POSITIVE_DETERMINANT) for f in ("l - s", "(l - s)^2", "l/s", "(l^2 + s^2)/J")),
        *((f, POSITIVE_DETERMINANT) for f in ("((l^3 + s^3)/J^1.5 - 2)^2", "(l*s - 1)^2")),
        *((f, None) for f in ("s", "s^2", "l^0.8 + s^0.8", "(l + s)/sqrt(J)", "1/l + 1/s")),
        *((f, None) for f in ("l^-2 + s^-2", "log(l)^2 + log(s)^2", "(l - 1)^2 + (s - 1)^2")),
        ("l^4 + 2*s^4", None),
    ],
)
def test_singular_values_in_the_plane(formula, expected, let):
    assert domain(law(formula, let, (2, 2))) == expected


@pytest.mark.parametrize(
    ("formula", "shape", "convex", "polyconvex"),
    [
        ("norm(F)^3", (4, 3), EVERYWHERE, EVERYWHERE),
        ("norm(F)^sqrt(2)", (1, 2), EVERYWHERE, EVERYWHERE),
        ("norm(F - I)^3 + (tr(F) - 1)^4", (3, 3), EVERYWHERE, EVERYWHERE),
        ("sqrt(1 + norm(F)^2)", (2, 3), EVERYWHERE, EVERYWHERE),
        ("sqrt(1 + norm(F)^2 + det(F)^2)", (2, 2), None, EVERYWHERE),
        ("max(exp(norm(F)^2) + det(F)^2, -tr(cof(F)))", (3, 3), None, EVERYWHERE),
        ("sqrt(det(F.T @ F))", (3, 2), None, EVERYWHERE),
        ("det(F)^4 - det(F)^3 + det(F)^2", (2, 2), None, EVERYWHERE),
        ("det(F)^3", (2, 2), None, POSITIVE_DETERMINANT),
        ("norm(F)^2*det(F)/det(F)", (2, 2), None, POSITIVE_DETERMINANT),
        ("norm(F)^2 + 0*log(det(F))", (2, 2), None, POSITIVE_DETERMINANT),
        ("(sqrt(det(F)^2) - 1)^2", (3, 3), None, POSITIVE_DETERMINANT),
        ("-log(1 - (norm(F)^2 - 3)/30)", (3, 3), WHERE_DEFINED, WHERE_DEFINED),
        ("-sqrt(1 - norm(F)^2)", (3, 2), WHERE_DEFINED, WHERE_DEFINED),
        ("norm(F)^2 + 0*log(F11)", (2, 2), WHERE_DEFINED, WHERE_DEFINED),
        ("1/F11^2", (2, 2), None, None),
        ("(norm(F)^2 + det(F))^500*(1 + F11 + F12)^900*2^(10^30)", (3, 3), None, None),
    ],
)
def test_the_domain_is_what_the_derivation_needs(formula, shape, convex, polyconvex):
    subject = law(formula, shape=shape)
    assert (domain(subject, "convex"), domain(subject)) == (convex, polyconvex)


def test_parameters_are_taken_as_written():
    formula = "mu*(K2^1.5 - c)^2 + J^-mu"
    assert domain(law(formula, BY_C, mu="pi - 3", c="3*sqrt(3)"))
    assert not domain(law(formula, BY_C, mu="3 - pi", c="3*sqrt(3)"))
    assert not domain(law(formula, BY_C, mu="pi - 3", c="3*sqrt(3) + 10^-100"))


def test_four_families_of_fibres_in_any_direction():
    directions = ["cos(t), sin(t), 0", "cos(t), -sin(t), 0", "cos(1)*sin(t), sin(1)*sin(t), cos(t)"]
    fibres = [f"[[{a}]]" for a in [*directions, "1/sqrt(3), 1/sqrt(3), 1/sqrt(3)"]]
    strains = [f"0.1*(K1 - 3) + 0.7*(tr({a} @ Cbar @ {a}.T) - 1)" for a in fibres]
    formula = " + ".join(["K1 + (J - 1)^2", *(f"exp(3*max({E}, 0)^2)" for E in strains)])
    assert domain(law(formula, BY_C, t="2*pi/9")) == POSITIVE_DETERMINANT


def holzapfel(F):
    J, a = ufl.det(F), ufl.as_vector([0.6, 0.8, 0])
    C = J ** (-2 / 3) * F.T * F
    I2, I4 = (ufl.tr(C) ** 2 - ufl.tr(C * C)) / 2, ufl.dot(a, C * a)
    fibre = ufl.conditional(ufl.gt(I4, 1), ufl.exp(2 * (I4 - 1) ** 2) - 1, 0)
    return ufl.tr(C) - 3 + I2**1.5 + fibre + (J**2 - 1) / 2 - ufl.ln(J)


@pytest.mark.parametrize(
    ("function", "values", "expected"),
    [
        (holzapfel, {}, POSITIVE_DETERMINANT),
        (catalogue.neo_hookean, {"mu": 1, "lam": 0}, POSITIVE_DETERMINANT),
        (catalogue.neo_hookean, {"mu": 1, "lam": 10}, None),
        (catalogue.dacorogna_marcellini, {"gamma": 0}, EVERYWHERE),
        (catalogue.saint_venant_kirchhoff, {"E": 1, "nu": "1/4"}, None),
        (catalogue.double_well, {}, None),
        (catalogue.two_wells, {}, None),
        (catalogue.kohn_strang, {}, None),
    ],
)
def test_laws_in_ufl(function, values, expected):
    density = from_function(function, (3, 3))
    values = {name: Fraction(value) for name, value in values.items()}
    assert domain(Subject(density.formula, density.let, density.shape, values)) == expected


@pytest.mark.parametrize(
    "damage",
    [
        {"domain": EVERYWHERE},
        {"domain": WHERE_DEFINED},
        {"domain": "det F = 1"},
        {"domain": None},
        {"property": "convex"},
        {"property": "quasiconvex"},
        {"written": {"parameters": {"mu": "-sqrt(2)"}}},
        {"density": {"formula": "mu*norm(F)^2", "let": {}, "shape": [3, 2]}},
    ],
)
def test_a_damaged_certificate_is_refused(damage):
    text = prove(law("mu*I1 - logJ", BY_NORMS, mu="sqrt(2)"), "polyconvex").certificate
    assert "is polyconvex on det F > 0" in verify.check(text).statement
    with pytest.raises(CertificateError):
        verify.check(json.dumps(json.loads(text) | damage))


def test_the_manuals_certificate_holds():
    text = (ROOT / "docs/rules.md").read_text().split("```")[1].removeprefix("json")
    assert verify.check(text).proves("quasiconvex")


def test_a_barrier_is_not_passed_off_as_everywhere():
    gent = law("-log(9 - I1)", BY_NORMS)
    assert writing.accepted("rules", gent, property="convex", domain=WHERE_DEFINED)
    assert not writing.accepted("rules", gent, property="convex", domain=EVERYWHERE)


def test_an_interval_says_that_a_barrier_bounds_its_domain():
    gent = "-mu*log(9 - I1) - logJ"
    ends = [
        json.loads(prove(law(gent, BY_NORMS, mu=mu), "polyconvex").certificate) for mu in ("0", "1")
    ]
    interval = ends[1] | {"kind": "interval", "parameter": "mu", "ends": ends}
    assert verify.check(json.dumps(interval)).statement.endswith("or the formula is undefined.")


def test_signs_of_polynomials_agree_with_their_roots():
    rng = np.random.default_rng(0)
    for _ in range(300):
        roots, start = rng.integers(-2, 6, rng.integers(1, 7)).tolist(), int(rng.integers(4))
        powers = dict(enumerate(int(c) for c in np.poly(roots)[::-1]))
        expected = all(roots.count(root) % 2 == 0 for root in roots if root > start)
        assert sturm.is_nonnegative(powers, start) == expected


@pytest.mark.parametrize(
    ("formula", "found"),
    [
        ("(norm(F)^2 - 1)^2", "a segment"),
        ("norm(F)^2 + 0*log(norm(F)^2 - 1)", "the domain is not convex"),
        ("norm(F)^4 - 2.3*norm(F)^2*det(F)", "a measure"),
    ],
)
def test_the_sampler_sees_false_claims(formula, found):
    subject, rng = law(formula, shape=(2, 2)), np.random.default_rng(0)
    assert contradiction(subject, "polyconvex", WHERE_DEFINED, rng, measures=100) == found


def test_sampling_contradicts_no_proof_of_a_random_formula():
    assert sampled_proofs(random_law, count=75, seed=0).total() > 20
