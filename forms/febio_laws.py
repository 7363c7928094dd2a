"""FEBio's types of material, with its tags as the names of their constants."""

from dataclasses import replace

from morrey.forms.law import Law, Term
from morrey.forms.laws import (
    FIBRE_STRAINS,
    FIBRES,
    LAWS,
    LOG_STRAIN,
    ORDERS,
    chain_series,
    power,
    stretch_sum,
)

_LAME = {"mu": "E/(2*(1 + v))", "lam": "E*v/((1 + v)*(1 - 2*v))"}
_UNIT_EXPONENTS = {f"m{i}": 1 for i in ORDERS}


def _of_young_and_poisson(text: str) -> Law:
    return Law("", (Term(("E", "v"), text),), let=_LAME)


def _sum(*terms: Term) -> Law:
    return Law("", terms)


def _coupled_ogden(c: str, m: str) -> Term:
    return Term((c, m), f"{c}/{m}^2*({stretch_sum(m)} - 3 - {m}*log(J))", {m: 0})


def _with_unit_exponents(*terms: Term) -> Law:
    return Law("", terms, defaults={f"c{i}": 0 for i in ORDERS} | _UNIT_EXPONENTS)


_HENCKY = _of_young_and_poisson(f"mu*{LOG_STRAIN} + lam/2*log(J)^2")
_HOLMES_MOW = Term(
    ("E", "v", "beta"),
    "(lam + 2*mu)/(4*beta)*(exp(beta*Q)/J^(2*beta) - 1)",
    limit="(lam + 2*mu)/4*(Q - 2*log(J))",
)
# Each coefficient is i times that of the Abaqus card.
_CHAINS = chain_series(("1/10", "11/350", "19/1750", "519/134750"), "N", 1)

COUPLED = {
    "neo-Hookean": _of_young_and_poisson("mu/2*(I1 - 3) - mu*log(J) + lam/2*log(J)^2"),
    "isotropic elastic": _of_young_and_poisson("mu/4*norm(C - I)^2 + lam/8*(I1 - 3)^2"),
    "isotropic Hencky": _HENCKY,
    "natural neo-Hookean": _HENCKY,
    "coupled Mooney-Rivlin": _sum(
        Term(("c1",), "c1*(I1 - 3 - 2*log(J))"),
        Term(("c2",), "c2*(I2 - 3 - 4*log(J))"),
        Term(("k",), "k/2*log(J)^2"),
    ),
    "Holmes-Mow": Law(
        "",
        (_HOLMES_MOW,),
        let=_LAME | {"Q": "((2*mu - lam)*(I1 - 3) + lam*(I2 - 3))/(lam + 2*mu)"},
        required=("beta",),
    ),
    "Ogden unconstrained": _with_unit_exponents(
        *(_coupled_ogden(f"c{i}", f"m{i}") for i in ORDERS), Term(("cp",), "cp/2*(J - 1)^2")
    ),
}

# One of the pressure models is added to each of these.
UNCOUPLED = {
    "Mooney-Rivlin": _sum(Term(("c1",), "c1*(I1bar - 3)"), Term(("c2",), "c2*(I2bar - 3)")),
    "incomp neo-Hookean": _sum(Term(("G",), "G/2*(I1bar - 3)")),
    "Yeoh": _sum(*(Term((f"c{i}",), f"c{i}*{power('(I1bar - 3)', i)}") for i in ORDERS)),
    "Ogden": _with_unit_exponents(*LAWS["ogden-febio"].terms),
    "Veronda-Westmann": _sum(
        Term(("c1", "c2"), "c1*(exp(c2*(I1bar - 3)) - 1) - c1*c2/2*(I2bar - 3)")
    ),
    "Gent": _sum(Term(("G", "Jm"), "-G*Jm/2*log(1 - (I1bar - 3)/Jm)", {"Jm": 0})),
    "Arruda-Boyce": _sum(Term(("mu", "N"), _CHAINS, {"N": 0})),
    "Holzapfel-Gasser-Ogden": replace(
        _sum(Term(("c",), "c/2*(I1bar - 3)"), FIBRES),
        let=FIBRE_STRAINS,
        required=("c", "k1", "k2", "kappa", "gamma"),
    ),
}

_LOGARITHMIC = Term(("k",), "k/4*(J^2 - 1 - 2*log(J))")
PRESSURE_MODELS = (
    Term(("k",), "k/2*log(J)^2"),
    _LOGARITHMIC,
    Term(("k",), "k/2*(J - 1)^2"),
    _LOGARITHMIC,
)
USUAL_PRESSURE_MODEL = {"Holzapfel-Gasser-Ogden": 3}  # for all others, 0
