"""A graph in floating point, on NumPy arrays: its value, and how much of that is rounding."""

import functools
import math
import weakref
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from flint import ctx

from morrey.forms.language import exact, graph
from morrey.forms.language.graph import Node

EPSILON = float(np.finfo(float).eps)


def _divide(a: Any, b: Any) -> Any:
    return np.divide(a, np.where(b == 0, np.nan, b))


def _log(x: Any) -> Any:
    return np.log(np.where(x == 0, np.nan, x))


def _power(base: Any, exponent: Any) -> Any:
    if isinstance(exponent, float) and exponent > 0:
        return np.power(base, exponent)
    undefined = np.isnan(base) | np.isnan(exponent) | ((base == 0) & (exponent < 0))
    return np.where(undefined, np.nan, np.power(base, exponent))


# IEEE arithmetic would give 1/(1/0), exp(log(0)) and NaN^0 a value. Formulas give them none.
_COMPARISONS: dict[str, Callable[..., Any]] = {"<": np.less, "<=": np.less_equal, "==": np.equal}
_OPERATIONS: dict[str, Callable[..., Any]] = {
    "add": np.add,
    "mul": np.multiply,
    "div": _divide,
    "neg": np.negative,
    "pow": _power,
    "log": _log,
    **{name: getattr(np, name) for name in ("sqrt", "abs", "exp")},
    **{name: getattr(np, name) for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")},
    "asin": np.arcsin,
    "acos": np.arccos,
    "atan": np.arctan,
}

type _Triples = dict[tuple[Node, ...], np.ndarray]

_numbers: weakref.WeakKeyDictionary[Node, float | None] = weakref.WeakKeyDictionary()


def singular_values(entries: Sequence[Any]) -> np.ndarray:
    """Of 3×3 matrices, given row by row, along a first axis. NaN where an entry is not finite."""
    flat = np.stack(np.broadcast_arrays(*entries), axis=-1)
    finite = np.isfinite(flat).all(axis=-1, keepdims=True)
    F = np.where(finite, flat, 0.0).reshape(*flat.shape[:-1], 3, 3)
    return np.moveaxis(np.where(finite, np.linalg.svd(F, compute_uv=False), np.nan), -1, 0)


def _triple(node: Node, args: Sequence[Any], known: _Triples) -> np.ndarray:
    """The three stretches of a matrix are found together."""
    if node.args not in known:
        known[node.args] = singular_values(args)
    return known[node.args]


def _apply(op: str, args: Sequence[Any]) -> Any:
    """One operation, on numbers or arrays. NaN stands for undefined."""
    if op in _COMPARISONS:
        left, right, then, otherwise = args
        chosen = np.where(_COMPARISONS[op](left, right), then, otherwise)
        return np.where(np.isnan(left - right), np.nan, chosen)
    if op in graph.STRETCHES:
        return singular_values(args)[graph.STRETCHES.index(op)]
    return _OPERATIONS[op](*args)


def number(node: Node) -> float | None:
    """The node's value, if it depends on no variable."""
    if node.variables:
        return None
    try:
        return _numbers[node]
    except KeyError:
        return _numbers.setdefault(node, _number(node))


def _number(node: Node) -> float | None:
    if node.op == "const":
        return float(node.leaf) if abs(node.leaf) < 2**1023 else math.inf
    if node.op == "pi":
        return math.pi
    args = [number(arg) for arg in node.args]
    if node.op == "outside" or None in args:
        return None
    with np.errstate(all="ignore"):
        return float(_apply(node.op, args))


def objection(node: Node) -> str | None:
    """Why floating point cannot work with this node, if it cannot. It is meant for the parser."""
    value = number(node)
    if value is None or math.isfinite(value):
        return None
    return "this is undefined, or too large for floating point"


def nearest_double(constant: Node) -> float:
    """Unlike `number`, this rounds only once."""
    with ctx.workprec(256):
        return float(exact.evaluate(constant, {}))


def _value(node: Node, args: Sequence[Any], inputs: Mapping[str, Any], triples: _Triples) -> Any:
    if (constant := number(node)) is not None:
        return constant
    if node.op == "var":
        return inputs[node.leaf]
    if node.op in graph.STRETCHES:
        return _triple(node, args, triples)[graph.STRETCHES.index(node.op)]
    return np.nan if node.op == "outside" else _apply(node.op, args)


def evaluate(outputs: Sequence[Node], inputs: Mapping[str, Any]) -> np.ndarray:
    """The outputs along a last axis, NaN where they are undefined."""
    visit = functools.partial(_value, inputs=inputs, triples={})
    with np.errstate(all="ignore"):
        values: list[Any] = graph.fold(outputs, visit)
    shape = np.broadcast_shapes(*(np.shape(value) for value in inputs.values()))
    columns = [np.broadcast_to(value, shape) for value in values]
    return np.stack(columns, axis=-1).astype(float)


class _Estimate(NamedTuple):
    value: Any
    error: Any


def rounding_error(output: Node, inputs: Mapping[str, Any]) -> np.ndarray:
    """A running estimate of the error in `evaluate`, given inputs that were rounded once.

    It follows the size of the intermediate results, so it scales with the problem and sees
    cancellation, which a tolerance relative to the result would not.
    """
    triples: _Triples = {}

    def visit(node: Node, args: list[_Estimate]) -> _Estimate:
        values = [arg.value for arg in args]
        value = _value(node, values, inputs, triples)
        if node.op in graph.STRETCHES:  # each is as uncertain as the largest
            largest = _triple(node, values, triples)[0]
            return _Estimate(value, 4 * EPSILON * largest + sum(arg.error for arg in args))
        if node.op in graph.BRANCHES:
            left, right, then, otherwise = args
            error = _apply(node.op, [left.value, right.value, then.error, otherwise.error])
            return _Estimate(value, error)
        error = EPSILON * np.abs(value)
        for k, arg in enumerate(args):
            if node.args[k].op != "const":
                moved = _apply(node.op, [*values[:k], arg.value + arg.error, *values[k + 1 :]])
                error = error + np.fmax(np.abs(moved - value), 0.0)
        return _Estimate(value, error)

    with np.errstate(all="ignore"):
        return np.asarray(graph.fold([output], visit)[0].error)
