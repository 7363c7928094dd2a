"""A density with whole coefficients, as a formula and as LaTeX."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from morrey.app.hunting.cone import Cone

LONGEST_SUM = 100  # a formula may be only so deep, so a longer one has brackets


class Written(NamedTuple):
    formula: str
    latex: str
    terms: int


class _Term(NamedTuple):
    coefficient: int
    text: str
    latex: str


def written(cone: Cone, weights: np.ndarray) -> Written:
    terms = cone.identity.terms
    entries = [f"{i + 1}{j + 1}" for i, j in np.ndindex(terms.family.shape)]
    rest = cone.columns @ (weights * (1 - cone.norms))
    found = [
        _monomial(int(c), entries, powers)
        for c, powers in zip(rest, terms.exponents(terms.monomials), strict=True)
        if c
    ]
    found += [
        _Term(int(c), f"norm(F)^{power}", f"|F|^{{{power}}}")
        for c, power in zip(weights, terms.powers, strict=False)
        if c
    ]
    parts = [found[k : k + LONGEST_SUM] for k in range(0, len(found), LONGEST_SUM)]
    sums = [_sum([(term.coefficient, term.text) for term in part], "*") for part in parts]
    formula = sums[0] if len(sums) == 1 else " + ".join(f"({one})" for one in sums)
    return Written(formula, _sum([(t.coefficient, t.latex) for t in found], " "), len(found))


def _monomial(coefficient: int, entries: Sequence[str], powers: np.ndarray) -> _Term:
    factors = [(entry, power) for entry, power in zip(entries, powers, strict=True) if power]
    text = "*".join(f"F{entry}" + f"^{power}" * int(power > 1) for entry, power in factors)
    latex = " ".join(
        f"F_{{{entry}}}" + f"^{{{power}}}" * int(power > 1) for entry, power in factors
    )
    return _Term(coefficient, text, latex)


def _sum(terms: Sequence[tuple[int, str]], times: str) -> str:
    signed = (
        f"{'-' if c < 0 else '+'} {'' if abs(c) == 1 else f'{abs(c)}{times}'}{text}"
        for c, text in terms
    )
    text = " ".join(signed)
    return text[2:] if text[0] == "+" else f"-{text[2:]}"
