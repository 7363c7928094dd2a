"""The named material laws, in the formula language, with the constants of their cards."""

from collections.abc import Sequence
from fractions import Fraction

from morrey.forms.law import Law, Term

ORDERS = range(1, 7)  # as far as Abaqus and FEBio go
LOG_STRAIN = "(log(l1)^2 + log(l2)^2 + log(l3)^2)"


def power(base: str, exponent: int) -> str:
    return base if exponent == 1 else f"{base}^{exponent}"


def stretch_sum(exponent: str) -> str:
    return f"l1^{exponent} + l2^{exponent} + l3^{exponent}"


def polynomial_powers(order: int) -> list[tuple[int, int]]:
    """The (i, j) of each Cij, in the order of the card."""
    return [(total - j, j) for total in range(1, order + 1) for j in range(total + 1)]


def _polynomial(about: str, powers: Sequence[tuple[int, int]]) -> Law:
    def term(i: int, j: int) -> Term:
        factors = [power(f"(I{k}bar - 3)", n) for k, n in ((1, i), (2, j)) if n]
        return Term((f"C{i}{j}",), "*".join([f"C{i}{j}", *factors]))

    order = max(map(sum, powers))
    return Law(about, tuple(term(i, j) for i, j in powers), _even_powers(order))


def _even_powers(order: int) -> tuple[Term, ...]:
    return tuple(Term((f"D{i}",), f"(J - 1)^{2 * i}/D{i}", {f"D{i}": 0}) for i in ORDERS[:order])


def _ogden(modulus: str, exponent: str, factor: str) -> tuple[Term, ...]:
    def term(mu: str, alpha: str) -> Term:
        barred = f"({stretch_sum(alpha)}) / J^({alpha}/3)"
        return Term((mu, alpha), f"{factor.format(mu, alpha)}*({barred} - 3)", {alpha: 0})

    return tuple(term(f"{modulus}{i}", f"{exponent}{i}") for i in ORDERS)


def _foam(mu: str, alpha: str, nu: str) -> Term:
    start = f"2*{mu}/{alpha}^2*({stretch_sum(alpha)} - 3"
    return Term(
        (mu, alpha, nu),
        f"{start} + (J^(-{alpha}*{nu}/(1 - 2*{nu})) - 1)*(1 - 2*{nu})/{nu})",
        {alpha: 0, nu: Fraction(1, 2)},
        limit=f"{start} - {alpha}*log(J))",
    )


def chain_series(coefficients: Sequence[str], links: str, step: int) -> str:
    """Arruda and Boyce's series, in which a chain has links^step links."""
    later = (
        f"{c}*(I1bar^{i} - {3**i})/{power(links, step * (i - 1))}"
        for i, c in enumerate(coefficients, 2)
    )
    return f"mu*((I1bar - 3)/2 + {' + '.join(later)})"


_EIGHT_CHAINS = chain_series(("1/20", "11/1050", "19/7000", "519/673750"), "lambda_m", 2)
_LOGARITHMIC_BULK = (Term(("D",), "((J^2 - 1)/2 - log(J))/D", {"D": 0}),)
FIBRES = Term(
    ("k1", "kappa", "gamma", "k2"),
    "k1/(2*k2)*(exp(k2*max(Ea, 0)^2) + exp(k2*max(Eb, 0)^2) - 2)",
    limit="k1/2*(max(Ea, 0)^2 + max(Eb, 0)^2)",
)
FIBRE_STRAINS = {
    "a": "[cos(gamma*pi/180), sin(gamma*pi/180), 0]",
    "b": "[cos(gamma*pi/180), -sin(gamma*pi/180), 0]",
    "Ea": "kappa*(I1bar - 3) + (1 - 3*kappa)*(dot(F @ a, F @ a) / J^(2/3) - 1)",
    "Eb": "kappa*(I1bar - 3) + (1 - 3*kappa)*(dot(F @ b, F @ b) / J^(2/3) - 1)",
}

LAWS = {
    "neo-hooke": _polynomial("as on the Abaqus card", [(1, 0)]),
    "mooney-rivlin": _polynomial("as on the Abaqus card", polynomial_powers(1)),
    "polynomial": _polynomial("any Cij with i + j ≤ 6, and D1 to D6", polynomial_powers(6)),
    "yeoh": _polynomial("for higher orders, use polynomial", [(1, 0), (2, 0), (3, 0)]),
    "ogden": Law(
        "Ogden's own convention, with up to 6 terms",
        _ogden("mu", "alpha", "{}/{}"),
        _even_powers(6),
    ),
    "ogden-abaqus": Law(
        "the convention of Abaqus and CalculiX, with up to 6 terms",
        _ogden("mu", "alpha", "2*{}/{}^2"),
        _even_powers(6),
    ),
    "ogden-febio": Law(
        "the convention of FEBio, with up to 6 terms",
        _ogden("c", "m", "{}/{}^2"),
        (Term(("k",), "k/2*log(J)^2"),),
    ),
    "arruda-boyce": Law(
        "five terms, as on the Abaqus card",
        (Term(("mu", "lambda_m"), _EIGHT_CHAINS, {"lambda_m": 0}),),
        _LOGARITHMIC_BULK,
    ),
    "gent": Law(
        "locks as I1bar − 3 reaches Jm",
        (Term(("mu", "Jm"), "-mu*Jm/2*log(1 - (I1bar - 3)/Jm)", {"Jm": 0}),),
        _even_powers(1),
    ),
    "hencky": Law(
        "Hooke's law in logarithmic strain",
        (Term(("mu",), f"mu*{LOG_STRAIN}"), Term(("lam",), "lam/2*log(J)^2")),
        required=("mu",),
        compressible_needs=("lam",),
    ),
    "blatz-ko": Law("foam rubber", (Term(("mu",), "mu/2*(I2/J^2 + 2*J - 5)"),), defaults={"mu": 1}),
    "hyperfoam": Law(
        "as on the Abaqus card, with up to 6 terms",
        tuple(_foam(f"mu{i}", f"alpha{i}", f"nu{i}") for i in ORDERS),
    ),
    "holzapfel-gasser-ogden": Law(
        "two families of fibres, at ±gamma degrees from x in the xy plane",
        (Term(("C10",), "C10*(I1bar - 3)"), FIBRES),
        _LOGARITHMIC_BULK,
        FIBRE_STRAINS,
        defaults={"kappa": 0},
        required=("C10", "k1", "k2", "gamma"),
    ),
}
