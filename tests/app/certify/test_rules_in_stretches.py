"""The rules in the principal stretches of 3×3 matrices, and on det F = 1."""

import json
from fractions import Fraction

import numpy as np
import pytest
from rules_laws import constrained, contradiction, law, random_stretch_law, sampled_proofs

from morrey.app.certify import verify
from morrey.app.certify.theorem import EVERYWHERE, POSITIVE_DETERMINANT, UNIT_DETERMINANT
from morrey.app.errors import CertificateError
from morrey.app.proving import affirming
from morrey.app.proving.affirming import Affirmer
from morrey.app.proving.rules import prove
from morrey.forms.density import Density
from morrey.forms.laws import LAWS


def domain(subject, name="polyconvex"):
    attempt = prove(subject, name)
    return attempt.domain if attempt.certificate else None


def plain(a):
    return f"(l1^({a}) + l2^({a}) + l3^({a}))"


def areas(a):
    return f"((l1*l2)^({a}) + l1^({a})*l3^({a}) + (l3*l2)^({a}))"


def isochoric(a):
    """Σ λ̄^a, in three spellings."""
    each = " + ".join(f"(l{i}/J^(1/3))^({a})" for i in (1, 2, 3))
    return [f"({each})", f"J^(-({a})/3)*{plain(a)}", f"{plain(a)}/(l1*l2*l3)^(({a})/3)"]


@pytest.mark.parametrize(
    ("formula", "convex", "polyconvex"),
    [
        *((f, EVERYWHERE, EVERYWHERE) for f in ("l1", "l1 + l2", plain(1.3), plain("sqrt(2)"))),
        *((f, EVERYWHERE, EVERYWHERE) for f in ("3*l1^3 + 2*l2^3 + l3^3", "tr(C @ C)")),
        *((f, EVERYWHERE, EVERYWHERE) for f in ("inner(C, C)^(1/4)", "I1^2 - 2*I2")),
        *((f, None, EVERYWHERE) for f in (areas(1), areas("pi"), "l1*l2", "l1*(l2 + l3)")),
        (f"{plain(1.3)} + {areas(2.5)} + l1*l2*l3", None, EVERYWHERE),
        (f"{plain(1.3)} + J^2.5*{plain(-2.5)} - log(J)", None, POSITIVE_DETERMINANT),
        ("l1^2 + l2^2 + l3^2 - 2*log(l1*l2*l3) + (l1*l2*l3 - 1)^2", None, POSITIVE_DETERMINANT),
        ("(l1^1.5/sqrt(J) - 1)^2 + (tr(C @ C)/J^(4/3) - 3)^2", None, POSITIVE_DETERMINANT),
        ("I1 - log(l1) - log(l2) - log(l3)", None, POSITIVE_DETERMINANT),
        ("I1 - 2*log(l1) - log(l2) - log(l3)", None, None),
        ("(l1^2 + l2^2 + l3^2)/J^(2/3) + (I2bar^1.5 - 3*sqrt(3))^2", None, POSITIVE_DETERMINANT),
        (f"2*I1 - {plain(2)} + {plain(4)} - tr(C @ C)", EVERYWHERE, EVERYWHERE),
        *((f, None, None) for f in ("l2", "l3^2", "l2 + l3", "l1 + l3", "l1*l3", "l1 - l3")),
        *((f, None, None) for f in ("l1^3 + l2^3 + 1.001*l3^3", "l1^3 + 2*l2^3 + l3^3", "-l1")),
        *((f, None, None) for f in (plain(0.99), plain(-2), plain("pi/4"), areas(0.99), "1/l3")),
        *((f, None, None) for f in ("l1^2 + l2^3 + l3^3", f"({plain(2)} - 3)^2", "(l1 - 1)^2")),
        *((f, None, None) for f in ("log(l1)^2 + log(l2)^2 + log(l3)^2", "tr(C @ C)^0.24")),
        *((f, None, None) for f in ("l1*l2 + l1*l3 + 2*l2*l3", "l1^2*l2", "I1^2 - 2.001*I2")),
    ],
)
def test_laws_in_stretches(formula, convex, polyconvex):
    subject = law(formula)
    assert (domain(subject, "convex"), domain(subject)) == (convex, polyconvex)


@pytest.mark.parametrize(
    ("exponent", "proved"),
    [
        *((a, True) for a in (1.5, 2, 5, -3, "sqrt(3)", "-pi")),
        *((a, False) for a in (1.3, 1.499, -2, -2.999, "sqrt(2)", "-sqrt(8)")),
    ],
)
def test_isochoric_sums_and_their_least_value(exponent, proved):
    for total in isochoric(exponent):
        assert domain(law(total)) == (POSITIVE_DETERMINANT if proved else None)
    assert not proved or domain(law(f"abs({total} - 3)"))
    assert not domain(law(f"abs({total} - 3.001)"))


@pytest.mark.parametrize(
    ("formula", "proved"),
    [
        *((f, True) for f in ("I1bar + I2bar/9", "(I1 - 3)^2 + (I2 - 3)^2", "tr(inv(C))", "I1*J")),
        *((f, True) for f in (plain(-1), f"({plain('-sqrt(2)')} - 3)^2", *isochoric(1.3), "1/l3")),
        *((f, True) for f in ("(l1 - 1)^2", "(l1 + l2 - 2)^2", "I1 - log(J)^2", "sqrt(I1)")),
        *((f, False) for f in ("I1 - I2/100", "(I1 - 3.001)^2", "(I1 - 3)*(I2 - 3)", "1/l1")),
        *((f, False) for f in (plain(0.9), plain(-0.9), "(C11 - 1)^2", "(l1 + l2 - 2.001)^2")),
        *((f, False) for f in ("I1 + 1/(J - 1)", "I1 + log(J - 1)", "-log(3 - I1)", "I1^0.49")),
    ],
)
def test_laws_at_unit_volume(formula, proved):
    subject = law(constrained(formula))
    assert (domain(subject, "convex"), domain(subject)) == (
        None,
        UNIT_DETERMINANT if proved else None,
    )


@pytest.mark.parametrize("condition", ["J == 2", "J^2 == 1", "J != 1", "I1 == 1"])
def test_no_other_equation_is_taken_for_the_constraint(condition):
    assert not domain(law(f"(I1 - 3)^2 if {condition} else inf"))
    assert not domain(law("(I1 - 3)^2 if J == 1 else 0"))


TRELOAR = "mu1=0.63 alpha1=1.3 mu2=0.0012 alpha2=5 mu3=-0.01 alpha3=-2"


@pytest.mark.parametrize(
    ("name", "constants", "incompressible", "compressible"),
    [
        ("neo-hooke", "C10=0.5", True, True),
        ("mooney-rivlin", "C10=0.3 C01=0.1", True, False),
        ("mooney-rivlin", "C10=0.3 C01=-0.01", False, False),
        ("yeoh", "C10=0.5 C20=-0.01 C30=0.0005", True, True),
        ("yeoh", "C10=0.5 C20=-0.1 C30=0.005", False, False),
        ("ogden", TRELOAR, True, False),
        ("ogden", "mu1=1 alpha1=2 mu2=0.1 alpha2=5 mu3=-0.1 alpha3=-3", True, True),
        ("ogden", "mu1=1 alpha1=2 mu2=0.1 alpha2=-3", False, False),
        ("ogden-abaqus", "mu1=0.4 alpha1=1.3 mu2=0.003 alpha2=5 mu3=0.01 alpha3=-2", True, False),
        ("ogden-febio", "c1=1 m1=2.5 c2=0.1 m2=-3", True, False),
        ("arruda-boyce", "mu=0.3 lambda_m=2.8", True, True),
        ("gent", "mu=0.3 Jm=80", True, True),
        ("hyperfoam", "mu1=1 alpha1=8 nu1=0.1 mu2=0.2 alpha2=2 nu2=0", True, True),
        ("hyperfoam", "mu1=1 alpha1=-2 nu1=0.25", True, False),
        (
            "holzapfel-gasser-ogden",
            "C10=7.64 k1=996.6 k2=524.6 kappa=0.226 gamma=49.98",
            True,
            True,
        ),
    ],
)
def test_named_laws(name, constants, incompressible, compressible):
    values = {key: Fraction(x) for key, x in (pair.split("=") for pair in constants.split())}

    def proved_on(values, incompressible):
        density = LAWS[name].density({key: [(x, x)] for key, x in values.items()}, incompressible)
        attempt = Affirmer(density, values).by_rules("polyconvex")
        return attempt.certificate and attempt.domain

    bulk = {term.constants[0]: Fraction(1, 50) for term in LAWS[name].bulk[:1]}
    assert proved_on(values, True) == (UNIT_DETERMINANT if incompressible else None)
    assert proved_on(values | bulk, False) == (POSITIVE_DETERMINANT if compressible else None)


def test_an_incompressible_proof_claims_only_what_follows():
    density = Density("I1 - 3 + c*(I2 - 3)", (3, 3), ("c",), incompressible=True)
    ends = [Affirmer(density, {"c": Fraction(c)}).by_rules("polyconvex") for c in (0, 1)]
    between = affirming.interval(density, {"c": Fraction(1)}, "c", "polyconvex", *ends)
    for attempt in (*ends, between):
        theorem = verify.check(attempt.certificate)
        assert "is polyconvex on det F = 1" in theorem.statement
        assert theorem.statement.endswith("rank-one line that keeps the volume.")
        assert theorem.proves("rank_one_convex")
        assert not theorem.proves("convex")
        with pytest.raises(CertificateError):
            verify.check(json.dumps(json.loads(attempt.certificate) | {"property": "convex"}))


@pytest.mark.parametrize(
    ("formula", "claimed"),
    [
        *((constrained("I1"), claimed) for claimed in (EVERYWHERE, POSITIVE_DETERMINANT)),
        ("I1", UNIT_DETERMINANT),
    ],
)
def test_the_domain_must_agree_with_the_formula(formula, claimed):
    content = json.loads(prove(law(formula), "polyconvex").certificate)
    with pytest.raises(CertificateError, match="only if"):
        verify.check(json.dumps(content | {"domain": claimed}))


@pytest.mark.parametrize("formula", ["I1 - I2/10", "(I1 - 4)^2", plain(0.5), "l1 + 2*l2 + l3"])
def test_the_sampler_sees_false_claims_at_unit_volume(formula):
    rng = np.random.default_rng(0)
    assert contradiction(law(constrained(formula)), "polyconvex", UNIT_DETERMINANT, rng)


def test_sampling_contradicts_no_proof_in_stretches():
    proved = sampled_proofs(random_stretch_law, count=40, seed=0)
    assert set(proved) >= {EVERYWHERE, POSITIVE_DETERMINANT, UNIT_DETERMINANT}
