"""Laws for the tests of the rules, and an independent check of polyconvexity by sampling."""

import itertools
import re
from collections import Counter
from fractions import Fraction

import numpy as np
from scipy.optimize import linprog

from morrey.app.certify.subject import Subject
from morrey.app.certify.theorem import EVERYWHERE, POSITIVE_DETERMINANT, UNIT_DETERMINANT
from morrey.app.proving.rules import prove
from morrey.forms.density import Density
from morrey.forms.language.tokens import FormulaError

# Three ways to type the same invariants. K1, K2 and K4 are the isochoric ones.
BY_NORMS = {
    "a": "[[0.6], [0.8], [0]]",
    "J": "det(F)",
    "logJ": "log(J)",
    "I1": "norm(F)^2",
    "I2": "norm(cof(F))^2",
    "I4": "norm(F @ a)^2",
    "I5": "norm(F.T @ F @ a)^2",
    "K1": "I1/J^(2/3)",
    "K2": "I2/J^(4/3)",
    "K4": "I4/J^(2/3)",
}
BY_C = {
    "a": "[[cos(pi/7)], [sin(pi/7)], [0]]",
    "C": "F.T @ F",
    "I3": "det(C)",
    "J": "sqrt(I3)",
    "logJ": "log(I3)/2",
    "Cbar": "I3^(-1/3)*C",
    "I1": "tr(C)",
    "I2": "(I1^2 - tr(C @ C))/2",
    "I4": "inner(a, C @ a)",
    "I5": "inner(a, C @ C @ a)",
    "K1": "tr(Cbar)",
    "K2": "(K1^2 - tr(Cbar @ Cbar))/2",
    "K4": "inner(a @ a.T, Cbar)",
}
BY_B = {
    "J": "det(F)",
    "logJ": "ln(J)",
    "Fbar": "F/J^(1/3)",
    "b": "F @ F.T",
    "C": "F.T @ F",
    "I1": "tr(b)",
    "I2": "tr(cof(b))",
    "I4": "F11^2 + F21^2 + F31^2",
    "I5": "norm(C @ [[1], [0], [0]])^2",
    "K1": "inner(Fbar, Fbar)",
    "K2": "tr(inv(Fbar @ Fbar.T))",
    "K4": "J^(-2/3)*I4",
}
STYLES = {"norms": BY_NORMS, "C": BY_C, "b": BY_B}


def law(formula, let=None, shape=(3, 3), **written):
    """With only the definitions that the formula uses."""
    used, text = [], formula
    for name, definition in reversed((let or {}).items()):
        if re.search(rf"\b{name}\b", text):
            used.insert(0, (name, definition))
            text += f" {definition}"
    return Subject(formula, tuple(used), shape, dict.fromkeys(written, Fraction(1)), written)


def constrained(formula):
    return f"({formula}) if det(F) == 1 else inf"


def at_unit_volume(F):
    J = np.linalg.det(F)
    F = F / np.abs(J)[:, None, None] ** (1 / F.shape[1])
    F[:, 0] *= np.sign(J)[:, None]
    return F


def minors(F, highest):
    m, d = F.shape[1:]
    return np.array([
        np.linalg.det(F[:, rows][:, :, columns])
        for order in range(1, highest + 1)
        for rows in itertools.combinations(range(m), order)
        for columns in itertools.combinations(range(d), order)
    ])  # fmt: skip


def contradiction(subject, name, domain, rng, segments=2000, measures=1):
    """In floats and with no use of the rules: what contradicts the claim, or None."""
    formula = subject.formula.removesuffix(" if det(F) == 1 else inf")
    density = Density(formula, subject.shape, let=subject.let)
    m, d = subject.shape

    def f(F):
        with np.errstate(all="ignore"):
            value, error = density(F, {}), density.rounding_error(F, {})
        value = np.where(np.isinf(value) | (np.abs(value) > 1e100), np.inf, value)  # overflow
        if domain == POSITIVE_DETERMINANT:
            value = np.where(np.linalg.det(F) > 0, value, np.nan)
        return value, np.fmin(100 * error + 1e-9 * np.abs(value) + 1e-12, 1e200)

    def spread(count):
        return np.exp(rng.uniform(-2.5, 0.7, (count, 1, 1)))

    X = np.eye(m, d) + spread(segments) * rng.normal(size=(segments, m, d))
    X *= np.exp(rng.normal(0, 0.6, (segments, 1, 1)))
    step = rng.normal(size=(segments, m, 1)) * rng.normal(size=(segments, 1, d))
    step = spread(segments) * (rng.normal(size=X.shape) if name == "convex" else step)
    if domain == UNIT_DETERMINANT:  # a ⊗ b keeps the volume if a is orthogonal to cof(X) b
        X, (a, b) = at_unit_volume(X), rng.normal(size=(2, segments, d, 1))
        normal = np.linalg.solve(X.mT, b)
        a -= normal * (normal.mT @ a) / (normal.mT @ normal)
        step = spread(segments) * a * b.mT
    (left, middle, right), errors = zip(f(X - step), f(X), f(X + step), strict=True)
    ends = np.isfinite(left) & np.isfinite(right)
    if (ends & np.isnan(middle)).any():
        return "the domain is not convex"
    if domain == EVERYWHERE and np.isnan(middle[np.abs(X).max(axis=(1, 2)) < 0.5]).any():
        return "it is not defined everywhere"
    ends &= np.isfinite(middle)
    if ((left + right)[ends] / 2 - middle[ends] < -sum(errors)[ends]).any():
        return "a segment"
    for k in np.flatnonzero(np.abs(middle) < 1e3)[:measures]:
        cloud = np.concatenate([X[k : k + 1], X[k] + spread(200) * rng.normal(size=(200, m, d))])
        cloud = at_unit_volume(cloud) if domain == UNIT_DETERMINANT else cloud
        values, slack = f(cloud)
        kept = (np.abs(values) < 1e4) & (slack < 1e-4)
        if kept[0]:
            M = np.vstack([minors(cloud[kept], min(m, d)), np.ones(kept.sum())])
            best = linprog(values[kept], A_eq=M, b_eq=M[:, 0])
            if best.success and best.fun < values[0] - 1e-3 * (1 + abs(values[0])):
                return "a measure"
    return None


def sampled_proofs(draw, count, seed):
    """How many random formulas are proved on each domain. Sampling must contradict none."""
    rng, proved = np.random.default_rng(seed), Counter()
    for _ in range(count):
        subject = draw(rng)
        try:
            contradiction(subject, "convex", EVERYWHERE, rng, segments=1, measures=0)
        except FormulaError:  # such as a division by zero
            continue
        for name in ("convex", "polyconvex"):
            if (attempt := prove(subject, name)).certificate:
                proved[where := attempt.domain] += 1
                assert not contradiction(subject, name, where, rng), (str(subject), name, where)
    return proved


def random_stretch_law(rng):
    """Sums of powers of stretches, often with unequal weights, and half of them incompressible."""

    def pick(*choices):
        return choices[rng.integers(len(choices))]

    def stretch_sum():
        a = pick(
            "1", "1.3", "1.5", "2", "3", "4", "0.8", "-1", "-2", "-3", "sqrt(3)", "-pi", "pi/4"
        )
        bases = pick(("l1", "l2", "l3"), ("l1", "l2", "l3"), ("l1*l2", "l1*l3", "l2*l3"))
        weights = pick((1, 1, 1), (1, 1, 1), (1, 1, 0), (3, 2, 1), rng.integers(-1, 3, 3))
        inner = pick("1", "1", "J^(1/3)", "J^(2/3)", "(l1*l2*l3)^(1/3)")
        outer = pick("1", "1", "1", "1", f"J^(-({a})/3)", f"J^({a})", "1/J", "l1")
        terms = (f"{w}*({x}/{inner})^({a})" for w, x in zip(weights, bases, strict=True))
        return f"{outer}*({' + '.join(terms)})"

    def term():
        other = pick("I1", "I2", "I1bar", "I2bar", "tr(C @ C)", "C11", "J", "l1", "l1/l3", "l2")
        x, c = pick(stretch_sum(), stretch_sum(), other), pick("1", "2", "3", "3", "4")
        return pick(
            x, x, f"({x} - {c})^2", f"({x})^{pick('0.4', '0.7', '1.5', 'sqrt(2)')}",
            f"exp(({x})/9)", f"-log(20 - {x})", f"max({x} - {c}, 0)^2", f"abs({x} - {c})",
            f"({x} - 3) - ({x} - 3)^2/{pick(5, 50)} + ({x} - 3)^3/100",
        )  # fmt: skip

    formula = pick(term(), term(), f"{term()} {pick('+', '+', '-')} {term()}/10")
    return law(pick(formula, constrained(formula)))


def random_law(rng):
    """A formula near the edge of the rules: about as often just outside them as inside."""

    def pick(*choices):
        return choices[rng.integers(len(choices))]

    shape = pick((2, 2), (2, 2), (3, 3), (3, 3), (3, 2))
    let = pick(*STYLES.values())
    leaves = ["I1", "I2", "I4", "J", "J", "K1", "K1", "K2", "K4", "logJ", "tr(cof(F))", "I1 - I4"]
    if shape == (2, 2):
        let = {"J": pick("det(F)", "det(F)", "sqrt(det(F.T @ F))"), "l": "smax(F)", "s": "smin(F)"}
        leaves = ["J", "J", "norm(F)^2", "norm(F)^2/J", "l", "s", "l - s", "l + s", "l/sqrt(J)"]
        leaves += ["l^3 + s^3", "(l^1.5 + s^1.5)/J^0.5", "l^-2 + s^-2", "norm(F)^2 - 2*J"]
    if shape == (3, 2):
        let, leaves = {}, ["det(F.T @ F)", "F11*F22 - F12*F21", "F11*F22", "norm(F)^2"]
    leaves += ["norm(F)", "F11", "F12 - F21", "F11^2 + F11*F22 + F22^2"]

    def constant():
        return pick("0", "1", "1", "2", "3", "3", "4", "9", "1/2", "1/10", "sqrt(2)", "(-1)")

    def grow(depth, leaf):
        if depth == 0:
            return f"({leaf if rng.random() < 0.7 else pick(*leaves)})"
        x, y = grow(depth - 1, leaf), grow(rng.integers(depth), leaf)
        c, k = constant(), constant()
        r = pick("2", "2", "3", "4", "1/2", "3/2", "3/4", "2/3", "-1", "-2", "-1/2", "0", "sqrt(2)")
        return "({})".format(pick(
            f"{x} + {y}", f"{x} + {c}*{y}", f"{x} - {c}*{y}", f"{x} - {c}", f"{c} - {x}",
            f"{x}^({r})", f"{x}^({r})", f"({x} - {c})^({r})", f"-{x}^({r})", f"{x}*{y}", f"{x}/{y}",
            f"exp({x}/9)", f"cosh({x}/3 - {c})", f"sinh({x}/9)", f"-log({x})", f"-log(9 - {x})",
            f"abs({x} - {c})", f"{x} + abs({y})", f"max({x}, {y})", f"max({x}, {c})",
            f"min({x}, {c})", f"sqrt({c} + {x}^2 + {y})", f"{x}*log({y})", f"{x} + 0*log({y})",
            f"({x} - {c})^({r}) if {x} {pick('>', '<', '>=')} {pick(c, c, k)} else {pick('0', k)}",
            f"{x} if {y} {pick('<', '>')} {c} else inf", f"{x}^3 - {c}*{x}^2 + {k}*{x}",
        ))  # fmt: skip

    return law(grow(pick(1, 2, 2, 3), pick(*leaves)), let, shape)
