"""What the operators and functions of the formula language mean, and which shapes they accept."""

import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from morrey.forms.language import budget, graph, matrices
from morrey.forms.language.graph import Node

MAX_MATRIX_POWER = 16


class ShapeError(ValueError):
    """An operation that makes no sense for its operands."""


@dataclass(frozen=True)
class Identity:
    """A multiple of `I`. It takes the size that its neighbour needs, or else `size`."""

    factor: Node
    size: int


@dataclass(frozen=True)
class Condition:
    choose: Callable[[Node, Node], Node]
    size: int = 1  # the steps that `choose` takes. `a and a` doubles them


type Value = Node | np.ndarray | Identity | Condition


def describe(value: Value) -> str:
    if isinstance(value, np.ndarray):
        return "a row" if value.ndim == 1 else "a {}×{} matrix".format(*value.shape)
    return {Node: "a scalar", Identity: "a matrix", Condition: "a condition"}[type(value)]


def scalar(value: Value, use: str) -> Node:
    if not isinstance(value, Node):
        raise ShapeError(f"{use} needs a scalar, not {describe(value)}")
    return value


def _matrix(value: Value, use: str, size: int | None = None) -> np.ndarray:
    if isinstance(value, Identity):
        return matrices.identity(size or value.size, value.factor)
    if not isinstance(value, np.ndarray) or value.ndim != 2:
        raise ShapeError(f"{use} needs a matrix, not {describe(value)}")
    return value


def _square(value: Value, use: str) -> np.ndarray:
    matrix = _matrix(value, use)
    if matrix.shape[0] != matrix.shape[1]:
        raise ShapeError(f"{use} needs a square matrix, not {describe(matrix)}")
    return matrix


def _alike(values: Sequence[Value], use: str) -> list[np.ndarray]:
    size = next((len(value) for value in values if isinstance(value, np.ndarray)), None)
    arrays = [
        _matrix(value, use, size) if isinstance(value, Identity) else value for value in values
    ]
    for other in arrays:
        if describe(other) != describe(arrays[0]):
            raise ShapeError(f"{use} cannot combine {describe(arrays[0])} with {describe(other)}")
    return [_matrix(array, use) for array in arrays]


def _entrywise(function: Callable[[Node], Node], value: Value, use: str) -> Value:
    if isinstance(value, Identity):
        return Identity(function(value.factor), value.size)
    if isinstance(value, Node):
        return function(value)
    return np.asarray(np.frompyfunc(function, 1, 1)(_matrix(value, use)))


def negate(value: Value) -> Value:
    return _entrywise(graph.neg, value, "'-'")


def transpose(value: Value) -> Value:
    return value if isinstance(value, Identity) else _matrix(value, ".T").T


def add(terms: Sequence[Value]) -> Value:
    all_scalar = all(isinstance(term, Node) for term in terms)
    result: Value = graph.total(terms if all_scalar else _alike(terms, "a sum"))
    return result


def multiply(a: Value, b: Value) -> Value:
    if isinstance(a, Node):
        return _entrywise(a.__mul__, b, "'*'")
    if isinstance(b, Node):
        return multiply(b, a)
    raise ShapeError("'*' needs a scalar on one side: write A @ B or inner(A, B) for matrices")


def divide(a: Value, b: Value) -> Value:
    divisor = scalar(b, "a divisor")
    return _entrywise(lambda entry: entry / divisor, a, "'/'")


def matmul(a: Value, b: Value) -> Value:
    left = _matrix(a, "'@'", len(b) if isinstance(b, np.ndarray) else None)
    right = _matrix(b, "'@'", left.shape[1])
    if left.shape[1] != right.shape[0]:
        raise ShapeError(f"cannot multiply {describe(left)} by {describe(right)}")
    return np.array([[matrices.inner(row, column) for column in right.T] for row in left])


def power(base: Value, exponent: Value) -> Value:
    if isinstance(base, Node):
        return base ** scalar(exponent, "an exponent")
    n = graph.integer(scalar(exponent, "an exponent"))
    if n is None or not 1 <= n <= MAX_MATRIX_POWER:
        raise ShapeError(f"the power of a matrix is a whole number from 1 to {MAX_MATRIX_POWER}")
    factors: list[Value] = [_square(base, "a power")] * n
    return functools.reduce(matmul, factors)


def stack(items: Sequence[Value]) -> Value:
    """`[a, b]` makes a row of scalars, or a matrix of rows."""
    rows = [item for item in items if isinstance(item, np.ndarray) and item.ndim == 1]
    equal_rows = len(rows) == len(items) and len({len(row) for row in rows}) == 1
    if len(items) > 4 or not (equal_rows or all(isinstance(item, Node) for item in items)):
        raise ShapeError("a matrix has up to four rows of one length, such as [[1, 0], [0, 2]]")
    return np.array(items)


def compare(sign: str, a: Value, b: Value) -> Condition:
    left, right = scalar(a, sign), scalar(b, sign)
    return Condition(functools.partial(graph.branch, sign, left, right))


def _condition(value: Value) -> Condition:
    if not isinstance(value, Condition):
        raise ShapeError(f"expected a condition, such as det(F) > 0, not {describe(value)}")
    return value


def opposite(value: Value) -> Condition:
    inner = _condition(value)
    return Condition(lambda then, otherwise: inner.choose(otherwise, then), 1 + inner.size)


def all_of(values: Sequence[Value]) -> Condition:
    conditions = [_condition(value) for value in values]

    def choose(then: Node, otherwise: Node) -> Node:
        for condition in reversed(conditions):
            then = condition.choose(then, otherwise)
        return then

    return Condition(choose, 1 + sum(condition.size for condition in conditions))


def any_of(values: Sequence[Value]) -> Condition:
    return opposite(all_of([opposite(value) for value in values]))


def select(condition: Value, then: Value, otherwise: Value) -> Value:
    test = _condition(condition)

    def choose(a: Node, b: Node) -> Node:
        budget.spend(graph.NODE_COST // 4 * test.size)
        return test.choose(a, b)

    if isinstance(then, Node) and isinstance(otherwise, Node):
        return choose(then, otherwise)
    return np.asarray(np.frompyfunc(choose, 2, 1)(*_alike([then, otherwise], "if … else")))


def _norm(value: Value) -> Node:
    if isinstance(value, Node):
        return graph.call("abs", value)
    entries = value if isinstance(value, np.ndarray) else _matrix(value, "norm")
    return graph.call("sqrt", matrices.inner(entries, entries))


def _singular_value(index: int, value: Value) -> Node:
    matrix = _matrix(value, "a singular value", 2)
    if matrix.shape != (2, 2):
        raise ShapeError(f"smin and smax need a 2×2 matrix, not {describe(matrix)}")
    return matrices.singular_values(matrix)[index]


def _inverse(value: Value) -> Value:
    matrix = _square(value, "inv")
    return divide(matrices.cof(matrix).T, matrices.det(matrix))


def _scalar_function(name: str, value: Value) -> Node:
    return graph.call(name, scalar(value, name))


def _extreme(pick: Callable[[Node, Node], Node], *values: Value) -> Node:
    return functools.reduce(pick, [scalar(value, "min or max") for value in values])


class Function(NamedTuple):
    arity: int | None  # None for two or more arguments
    meaning: Callable[..., Value]


FUNCTIONS: dict[str, Function] = {
    **{name: Function(1, functools.partial(_scalar_function, name)) for name in graph.FUNCTIONS},
    "ln": Function(1, functools.partial(_scalar_function, "log")),
    "det": Function(1, lambda a: matrices.det(_square(a, "det"))),
    "tr": Function(1, lambda a: matrices.trace(_square(a, "tr"))),
    "cof": Function(1, lambda a: matrices.cof(_square(a, "cof"))),
    "inv": Function(1, _inverse),
    "inner": Function(2, lambda a, b: matrices.inner(*_alike([a, b], "inner"))),
    "norm": Function(1, _norm),
    "smin": Function(1, functools.partial(_singular_value, 0)),
    "smax": Function(1, functools.partial(_singular_value, 1)),
    "min": Function(None, functools.partial(_extreme, graph.minimum)),
    "max": Function(None, functools.partial(_extreme, graph.maximum)),
}
