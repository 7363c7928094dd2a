"""The formula language for `sceptic.py`, from the manual's words. It shares no code with morrey.

It has fractions and no balls, so it raises `IrrationalError` where it would need them.
"""

# ruff: noqa: SIM905

import functools
import math
import operator
import re
from fractions import Fraction
from typing import NamedTuple

import numpy as np

UNDEFINED = math.nan  # which spreads through sums and products of fractions
KEYWORDS = ["if", "else", "and", "or", "not", "inf"]
TRANSCENDENTAL = "exp log ln sin cos tan sinh cosh tanh asin acos atan".split()
FUNCTIONS = [*"sqrt abs min max det tr cof inv inner norm smin smax".split(), *TRANSCENDENTAL]
RELATIONS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
RELATIONS |= {"==": operator.eq, "!=": operator.ne}
NUMBER, NAME = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?", r"[A-Za-z][A-Za-z0-9_]*"


class RefusedError(Exception):
    pass


class IrrationalError(Exception):
    pass


def need(condition):
    if not condition:
        raise RefusedError


class Root(NamedTuple):
    square: Fraction


class Unit(NamedTuple):  # a multiple of I, with no size yet
    factor: Fraction


class Truth(NamedTuple):
    holds: bool | None  # None if undefined


def is_scalar(x):
    return isinstance(x, Fraction | float | Root)


def scalar(x):
    need(is_scalar(x))
    if isinstance(x, Root):
        raise IrrationalError
    return x


def root(x):
    if not x >= 0:
        return UNDEFINED
    guess = Fraction(math.isqrt(x.numerator), math.isqrt(x.denominator))
    return guess if guess**2 == x else Root(x)


def quotient(a, b):
    return a / b if b != 0 else UNDEFINED


def power(a, b):
    if isinstance(a, Root) and b % 2 == 0:
        a, b = a.square, b / 2
    a = scalar(a)
    if a != a or b != b or (a == 0 and b < 0) or (a < 0 and b.denominator != 1):
        return UNDEFINED
    if b.denominator != 1 or abs(b) > 50:
        raise IrrationalError
    return a**b


def det(A):
    return sum(A[0, j] * cofactor(A, 0, j) for j in range(len(A))) if len(A) else Fraction(1)


def cofactor(A, i, j):
    return (-1) ** (i + j) * det(np.delete(np.delete(A, i, 0), j, 1))


def cof(A):
    return np.array([[cofactor(A, i, j) for j in range(len(A))] for i in range(len(A))], object)


def inverse(A):
    return np.frompyfunc(quotient, 2, 1)(cof(A).T, det(A))


def truth(x):
    need(isinstance(x, Truth))
    return x.holds


def first_that_is_not(value, conditions):
    return Truth(next((holds for holds in [*map(truth, conditions)] if holds is not value), value))


class Formula:
    """The value of a text, with a method for each line of the grammar."""

    def __init__(self, text, names, d):
        self.tokens = [*re.findall(rf"{NUMBER}|{NAME}|\*\*|[<>=!]=|\.T\b|\S", text), "", ""]
        self.names, self.d = names, d
        self.value = self.expression()
        need(self.tokens[0] == "")

    def take(self, *tokens):
        return self.tokens.pop(0) if self.tokens[0] in tokens else None

    def matrix(self, x, size=None):
        if isinstance(x, Unit):
            return np.where(np.eye(size or self.d), x.factor, Fraction(0))
        need(isinstance(x, np.ndarray) and x.ndim == 2)
        return x

    def alike(self, values):
        size = next((len(x) for x in values if isinstance(x, np.ndarray)), None)
        matrices = [self.matrix(x, size) for x in values]
        need(len({A.shape for A in matrices}) == 1)
        return matrices

    def each(self, function, x):
        if isinstance(x, Unit):
            return Unit(function(x.factor))
        return (
            function(scalar(x)) if is_scalar(x) else np.frompyfunc(function, 1, 1)(self.matrix(x))
        )

    def expression(self):
        infinite = self.take("inf")
        then = UNDEFINED if infinite else self.disjunction()
        if not self.take("if"):
            need(not infinite)
            return then
        holds = truth(self.disjunction())
        need(self.take("else"))
        otherwise = UNDEFINED if self.tokens[1] != "if" and self.take("inf") else self.expression()
        if not (is_scalar(then) and is_scalar(otherwise)):
            then, otherwise = self.alike([then, otherwise])
        if holds is None:
            return UNDEFINED if is_scalar(then) else then * UNDEFINED
        return then if holds else otherwise

    def series(self, separator, rule):
        values = [rule()]
        while self.take(separator):
            values.append(rule())
        return values

    def disjunction(self):
        values = self.series("or", self.conjunction)
        return first_that_is_not(False, values) if values[1:] else values[0]

    def conjunction(self):
        values = self.series("and", self.comparison)
        return first_that_is_not(True, values) if values[1:] else values[0]

    def comparison(self):
        if self.take("not"):
            return Truth({True: False, False: True, None: None}[truth(self.comparison())])
        a, links = self.sum(), []
        while relation := self.take(*RELATIONS):
            a, b = scalar(a), scalar(self.sum())
            links.append(Truth(RELATIONS[relation](a, b) if a == a and b == b else None))
            a = b
        return first_that_is_not(True, links) if links else a

    def sum(self):
        terms = [self.product()]
        while sign := self.take("+", "-"):
            terms.append(self.each(operator.neg, self.product()) if sign == "-" else self.product())
        if len(terms) == 1:
            return terms[0]
        return sum(map(scalar, terms) if all(map(is_scalar, terms)) else self.alike(terms))

    def product(self):
        a = self.signed()
        while sign := self.take("*", "/", "@"):
            b = self.signed()
            if sign == "@":
                a = self.matrix(a, len(b) if isinstance(b, np.ndarray) else None)
                b = self.matrix(b, a.shape[1])
                need(a.shape[1] == len(b))
                a = a @ b
            elif sign == "/":
                a = self.each(functools.partial(quotient, b=scalar(b)), a)
            else:
                a, b = (a, b) if is_scalar(a) else (b, a)
                a = self.each(functools.partial(operator.mul, scalar(a)), b)
        return a

    def signed(self):
        if sign := self.take("+", "-"):
            return self.each(operator.neg, self.signed()) if sign == "-" else self.signed()
        a = self.atom()
        while self.take(".T"):
            a = a if isinstance(a, Unit) else self.matrix(a).T
        if not self.take("^", "**"):
            return a
        n = scalar(self.signed())
        if is_scalar(a):
            return power(a, n)
        A = self.matrix(a)
        need(n in range(1, 17) and len(A) == len(A.T))
        return functools.reduce(operator.matmul, [A] * int(n))

    def items(self, closing):
        values = self.series(",", self.expression)
        need(self.take(closing))
        return values

    def atom(self):
        token = self.tokens.pop(0)
        if token == "(":
            value, *more = self.items(")")
            need(not more)
            return value
        if token == "[":
            items = self.items("]")
            need(len(items) <= 4)
            if all(map(is_scalar, items)):
                return np.array([*map(scalar, items)], object)
            need(all(isinstance(row, np.ndarray) and row.ndim == 1 for row in items))
            need(len(set(map(len, items))) == 1)
            return np.array(items)
        if re.fullmatch(NUMBER, token):
            return Fraction(token)
        need(re.fullmatch(NAME, token))
        if self.take("("):
            return self.call(token.lower(), self.items(")"))
        if token not in self.names:
            alike = [name for name in self.names if name.lower() == token.lower()]
            need(len(token) > 1 and len(alike) == 1)
            (token,) = alike
        return self.names[token]()

    def call(self, name, arguments):
        need(name in FUNCTIONS)
        if name in ("min", "max"):
            values = [*map(scalar, arguments)]
            need(len(values) >= 2)
            return (
                {"min": min, "max": max}[name](values) if all(x == x for x in values) else UNDEFINED
            )
        need(len(arguments) == (2 if name == "inner" else 1))
        x = arguments[0]
        if name == "inner":
            return np.sum(operator.mul(*self.alike(arguments)))
        if name == "abs" or (name == "norm" and is_scalar(x)):
            return abs(scalar(x))
        if name == "norm":
            return root(np.sum((x if isinstance(x, np.ndarray) else self.matrix(x)) ** 2))
        if name == "sqrt":
            return root(scalar(x))
        if name in (*TRANSCENDENTAL, "smin", "smax"):
            raise IrrationalError
        A = self.matrix(x)
        need(len(A) == len(A.T))
        return {"det": det, "tr": np.trace, "cof": cof, "inv": inverse}[name](A)


def irrational():
    raise IrrationalError


def energy(formula, let, parameters, F):
    values = {f"F{i + 1}{j + 1}": F[i, j] for i, j in np.ndindex(F.shape)}
    values |= parameters | {"F": F, "I": Unit(Fraction(1))}
    names = {name: lambda value=value: value for name, value in values.items()} | {"pi": irrational}
    for name in [*parameters, *let]:
        reserved = name in (*KEYWORDS, *FUNCTIONS, "pi", "I") or re.fullmatch(
            "F([1-9][1-9])?", name
        )
        need(re.fullmatch(NAME, name) and not reserved and not (name in let and name in parameters))
    for name, text in let.items():
        names[name] = functools.cache(lambda text=text: Formula(text, names, F.shape[1]).value)
    try:
        for name in let:
            names[name]()
    except RecursionError:  # it is defined by itself
        raise RefusedError from None
    return scalar(Formula(formula, names, F.shape[1]).value)
