"""A graph with no rounding: in rationals while that is possible, and in balls from there on.

Values are object arrays of python-flint's `fmpq` and `arb`, mixed freely. A ball that is not
finite stands for a value that is undefined, or not known to be defined.
"""

import functools
import operator
from collections.abc import Callable, Mapping
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from flint import arb, fmpq

from morrey.forms.language import graph
from morrey.forms.language.graph import Node

type Number = fmpq | arb

# Rationals grow with the degree of an expression. Past this, balls are used from the start.
MAX_EXACT_DEGREE = 200
# A sum of fractions with unrelated denominators grows with its length, and would take more than
# linear time. Past this many bits it is finished in balls.
MAX_SUM_BITS = 8000

_UNDEFINED = arb.nan()
_RING: dict[str, Callable[..., Any]] = {"add": np.add, "mul": np.multiply, "neg": np.negative}
_OPPOSITES = {"<": operator.ge, "<=": operator.gt, "==": operator.ne}


def rational(value: Fraction) -> fmpq:
    return fmpq(value.numerator, value.denominator)


def fraction(value: Number) -> Fraction:
    """A rational, or the midpoint of a ball."""
    if isinstance(value, fmpq):
        return Fraction(int(value.p), int(value.q))
    mantissa, exponent = (int(part) for part in value.mid().man_exp())
    if abs(exponent) > 2**16:
        raise OverflowError("the number is too large or too small to write down")
    return mantissa * Fraction(2) ** exponent


def is_defined(value: Number) -> bool:
    return isinstance(value, fmpq) or value.is_finite()


def evaluate(output: Node, inputs: Mapping[str, np.ndarray]) -> Any:
    """The output for each element of the inputs, at python-flint's current precision."""
    in_balls = _degree(output) > MAX_EXACT_DEGREE

    def leaf(value: np.ndarray) -> Any:
        return _each(arb)(value) if in_balls else value

    def visit(node: Node, args: list[Any]) -> Any:
        match node.op:
            case "const":
                return leaf(np.array(rational(node.leaf), dtype=object))
            case "var":
                return leaf(inputs[node.leaf])
            case "pi":
                return arb.pi()
            case "outside":
                return _UNDEFINED
            case "add" | "mul" | "neg":
                return _RING[node.op](*(np.asarray(arg, dtype=object) for arg in args))
            case "div":
                return _each(_divide)(*args)
            case "pow" if (n := graph.integer(node.args[1])) is not None:
                return _each(functools.partial(_integer_power, n=n))(args[0])
            case "pow":
                return _each(functools.partial(_power, node.args[0].nonnegative))(*args)
            case "sqrt":
                return _each(functools.partial(_sqrt, node.args[0].nonnegative))(*args)
            case "abs":
                return _each(abs)(*args)
            case "<" | "<=" | "==":
                return _each(functools.partial(_branch, node.op))(*args)
        return _each(functools.partial(_elementary, node.op))(*args)

    return np.asarray(graph.fold([output], visit)[0], dtype=object)[()]


def total(values: np.ndarray) -> Number:
    """The sum of an array, by halves."""
    while len(values) > 1:
        half = len(values) // 2
        pairs = values[:half] + values[half : 2 * half]
        left_over = values[2 * half :]
        values = _each(_bounded)(np.concatenate([pairs, left_over]))
    result: Number = values[0]
    return result


def _bounded(x: Number) -> Number:
    return arb(x) if isinstance(x, fmpq) and x.height_bits() > MAX_SUM_BITS else x


def _each(function: Callable[..., Any]) -> Callable[..., Any]:
    return lambda *arrays: np.frompyfunc(function, len(arrays), 1)(*arrays)


class _Degrees(NamedTuple):
    numerator: float
    denominator: float


@functools.lru_cache(maxsize=16)
def _degree(output: Node) -> float:
    """About how many times longer than its inputs an exact result can be.

    It only chooses between rationals and balls, so no proof depends on its value.
    """

    def visit(node: Node, args: list[_Degrees]) -> _Degrees:
        if not args:
            return _Degrees(1 if node.op == "var" else 0.1, 0)
        p, q = args[0]  # the operands are p/q and r/s
        r, s = args[-1]
        match node.op:
            case "add":
                return _Degrees(max(p + s, r + q), q + s)
            case "mul":
                return _Degrees(p + r, q + s)
            case "div":
                return _Degrees(p + s, q + r)
            case "pow":
                n = graph.integer(node.args[1]) or 1
                return _Degrees(n * p, n * q)
        return _Degrees(max(arg.numerator for arg in args), max(arg.denominator for arg in args))

    every_node = graph.ordered([output])
    return max(sum(degrees) for degrees in graph.fold(every_node, visit))


def _elementary(function: str, x: Number) -> Number:
    """Arb's function of that name, such as exp or acos."""
    return getattr(arb(x), function)() if is_defined(x) else x


def _divide(a: Number, b: Number) -> Number:
    return a / b if b != 0 and is_defined(b) else _UNDEFINED


def _integer_power(x: Number, n: int) -> Number:
    if isinstance(x, fmpq):
        return x**n
    if not x.is_finite():
        return _UNDEFINED
    if x.contains(0) and n > 0:  # Arb's general power gives up on such a ball
        return arb(0, abs(x).upper() ** n)
    return x**n


def _power(nonnegative: bool, base: Number, exponent: Number) -> Number:
    if not (is_defined(base) and is_defined(exponent)):
        return _UNDEFINED
    ball = arb(base)
    whole = isinstance(exponent, fmpq) and exponent.q == 1
    if ball.contains(0):
        defined = exponent > 0 and (whole or nonnegative or ball.is_zero())
        return arb(0, abs(ball).upper() ** arb(exponent)) if defined else _UNDEFINED
    return ball ** arb(exponent)


def _sqrt(nonnegative: bool, x: Number) -> Number:
    ball = arb(x)
    if not ball.is_finite():
        return _UNDEFINED
    if ball.is_zero():
        return fmpq(0)
    if nonnegative and ball.contains(0):  # its negative part is only the ball's slack
        return arb(0, ball.upper().sqrt())
    return ball.sqrt()


def _branch(comparison: str, left: Number, right: Number, then: Number, other: Number) -> Number:
    if not (is_defined(left) and is_defined(right)):
        return _UNDEFINED
    # A comparison of balls is true only if it is true for all of their points.
    holds, fails = graph.BRANCHES[comparison], _OPPOSITES[comparison]
    difference = left - right
    if holds(difference, 0):
        return then
    if fails(difference, 0):
        return other
    if is_defined(then) and is_defined(other):
        return arb(then).union(arb(other))
    return _UNDEFINED
