"""What is typeset is read back as a mathematician would read it, and evaluated."""

import random
import re
from xml.etree import ElementTree

import numpy as np
import pytest

from morrey.app.report import mathml
from morrey.forms.density import Density
from morrey.forms.language.tokens import FormulaError
from morrey.forms.laws import LAWS

VALUES = {"lambda": 0.7, "mu1": 1.3, "k_a": -0.4}
SPELT = {"λ": "0.7", "μ_1": "1.3", "k_a": "(-0.4)", "π": "np.pi", "∞": "np.inf", "−": "-"}
SPELT |= {"⋅": "*", "×": "*", "\u2062": "*", "\u2061": "", "≤": "<=", "≥": ">=", "≠": "!="}
SPELT |= {"=": "==", "⟨": "inner(", "⟩": ")", "{": "", "F_12": "F[0, 1]", "otherwise": ""}


class Matrix(np.ndarray):
    """It multiplies as neighbours on paper do."""

    def __mul__(self, other):
        return np.dot(self, other)

    def __pow__(self, n):
        return np.linalg.matrix_power(self, int(n))


MEANINGS = {
    "np": np,
    "Matrix": Matrix,
    "I": np.eye(2).view(Matrix),
    "det": np.linalg.det,
    "tr": np.trace,
    "inner": lambda a, b: np.vdot(a, b),
    **dict.fromkeys(("norm", "abs"), np.linalg.norm),
    **{name: getattr(np, name) for name in ("sin", "exp")},
}


def read(element):
    """Only what shows on the page groups anything: an <mrow> does not."""
    parts = [read(child) for child in element]
    match element.tag:
        case "mo" if element.text == "|":
            return "norm(" if element.get("form") == "prefix" else ")"
        case "mn" if element.text != "∞":
            return f"(np.float64({element.text.replace('−', '-')}))"
        case "mi" | "mo" | "mn" | "mtext":
            return SPELT.get(element.text, element.text)
        case "msub" | "msubsup":
            name = SPELT[f"{element[0].text}_{element[1].text}"]
            return f"{name} ** ({parts[2]})" if parts[2:] else name
        case "msup":
            return parts[0] + (".T" if parts[1] == "T" else f" ** ({parts[1]})")
        case "mfrac":
            return f"(({parts[0]}) / ({parts[1]}))"
        case "msqrt":
            return f"np.sqrt({parts[0]})"
        case "mtable" if element.get("class") == "cases":
            return " else ".join(parts)
        case "mtable":
            rows = ", ".join(f"[{', '.join(map(read, row))}]" for row in element)
            return f"np.array([{rows}]).view(Matrix)"
    return " ".join(filter(None, parts))


def read_back(text):
    (line,) = mathml.definitions([("f", text)])
    markup = "".join(line)
    # Neighbours that would read as one number, or as the argument of det.
    assert not re.search("\u2062</mo>(<msup><mrow>)?(<mn>|<mfrac>)", markup)
    assert not re.search("17em.></mspace><mi>.</mi><mo[^>]*>\u2062", markup)
    spelt = read(ElementTree.fromstring(f"<all>{markup}</all>")).removeprefix("f == ")
    return re.sub(r"(det|tr) ([FI])\b(?! *(\*\*|\.T))", r"\1(\2)", spelt)


def scalar(rng, depth):
    if depth == 0:
        return rng.choice([*VALUES, "F12", "2", "3", "0.5", "25e-2", "pi", "det(F)", "tr(F)"])
    a, b, c = (loosely(rng, scalar(rng, rng.randrange(depth))) for _ in range(3))
    A, B = matrix(rng, depth - 1), matrix(rng, 0)
    test = f"{a} {rng.choice(['<', '<=', '>', '>=', '!='])} {b}"
    joined = rng.choice([test, f"not {test}", f"not ({test} and {c} < 1) or F12 < 0 < {c}"])
    return rng.choice(
        [
            *(f"{a} {x} {b} {y} {c}" for x in "+-*/" for y in "+-*/"),
            *(f"-{a}", f"-{a}^2", f"{a}^2", f"{a}**-{b}", f"2^{a}^2", f"{a} * -{b}"),
            *(f"sqrt(abs({a}))", f"abs({a})*{b}*abs({c})", f"SIN({a})^2", f"max({a}, {b})"),
            *(f"det({A})", f"norm({A})^2", f"inner({A}, {B})", f"({a} if {joined} else {c})"),
        ]
    )


def matrix(rng, depth):
    if depth == 0:
        return rng.choice(["F", "I", "F.T", "[[1, mu1], [-2, 1/3]]"])
    A, B = (loosely(rng, matrix(rng, depth - 1)) for _ in range(2))
    a = f"({scalar(rng, depth - 1)})"
    return rng.choice([f"{A} @ {B}", f"{A} - {B}", f"{a} * {A}", f"{A} / {a}", f"({A}).T^2"])


def loosely(rng, text):
    return f"({text})" if rng.random() < 0.6 else text


def test_what_is_typeset_means_what_was_written():
    rng, F = random.Random(0), np.array([[1.1, 0.3], [-0.6, 0.9]])
    compared = broken = 0
    for _ in range(500):
        text = scalar(rng, 4)
        with np.errstate(all="ignore"):
            try:
                meant = float(Density(text, (2, 2), tuple(VALUES))(F, VALUES))
            except FormulaError:  # such as a division by zero
                continue
            if np.isfinite(meant):
                shown = eval(read_back(text), MEANINGS | {"F": F.view(Matrix)})
                assert shown == pytest.approx(meant, rel=1e-7, abs=1e-9), text
                compared, broken = compared + 1, broken + (len(text) > 100)
    assert compared > 350
    assert broken > 50


def shown(text):
    (line,) = mathml.definitions([("f", text)])
    return re.sub("<[^>]*>|[\u2061\u2062]", "", "".join(line)).removeprefix("f=")


@pytest.mark.parametrize(
    ("text", "seen"),
    [
        ("norm(F)^4 − γ·norm(F)²*det(F)", "|F|4−γ|F|2detF"),
        ("((a)) - (b - c) + det(F)^2", "a−(b−c)+(detF)2"),
        ("mu1 + mu_1 + mu2 + I1bar", "mu1+mu_1+μ2+I¯1"),
        ("abs(a*abs(b)*c)", "abs(a|b|c)"),
        ("1 if a < b else inf", "{1ifa&lt;b∞otherwise"),
    ],
)
def test_the_symbols(text, seen):
    assert shown(text) == seen


def test_every_law_is_typeset_and_what_cannot_be_is_declined():
    for law in LAWS.values():
        text = " + ".join(term.text for term in (*law.terms, *law.bulk))
        assert len(mathml.definitions([("f(F)", text), *law.let.items()])) == 1 + len(law.let)
    for text in ("<script>", "a b", "(a, b)", "(" * 300 + "a" + ")" * 300, "a+" * 30_000 + "a"):
        assert mathml.definitions([("f", text)]) is None
