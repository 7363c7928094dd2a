"""A graph in floating point, on NumPy arrays: its value, and how much of that is rounding."""

import functools
import math
import operator
import weakref
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from flint import ctx

from morrey.forms.backends.plan import Plan, plan_of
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
    "add": operator.add,  # on single numbers, operators are ten times as fast as NumPy's functions
    "mul": operator.mul,
    "div": _divide,
    "neg": operator.neg,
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
    if op in _OPERATIONS:
        return _OPERATIONS[op](*args)
    if op in _COMPARISONS:
        left, right, then, otherwise = args
        chosen = np.where(_COMPARISONS[op](left, right), then, otherwise)
        return np.where(np.isnan(left - right), np.nan, chosen)
    return singular_values(args)[graph.STRETCHES.index(op)]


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


@functools.lru_cache(maxsize=32)
def _plan(outputs: tuple[Node, ...]) -> Plan:
    return plan_of(outputs, lambda node: math.nan if (value := number(node)) is None else value)


def _values(plan: Plan, inputs: Mapping[str, Any], triples: _Triples) -> list[Any]:
    values = plan.start(inputs)
    for place, node, args in plan.steps:
        operands = [values[k] for k in args]
        if node.op in graph.STRETCHES:
            values[place] = _triple(node, operands, triples)[graph.STRETCHES.index(node.op)]
        elif node.variables or math.isnan(values[place]):
            values[place] = _apply(node.op, operands)
    return values


def evaluate(outputs: Sequence[Node], inputs: Mapping[str, Any]) -> np.ndarray:
    """The outputs along a last axis, NaN where they are undefined."""
    plan = _plan(tuple(outputs))
    with np.errstate(all="ignore"):
        values = _values(plan, inputs, {})
    shape = np.broadcast_shapes(*(np.shape(value) for value in inputs.values()))
    result = np.empty((*shape, len(outputs)))
    for column, place in enumerate(plan.outputs):
        result[..., column] = values[place]
    return result


def rounding_error(output: Node, inputs: Mapping[str, Any]) -> np.ndarray:
    """A running estimate of the error in `evaluate`, given inputs that were rounded once.

    It follows the size of the intermediate results, so it scales with the problem and sees
    cancellation, which a tolerance relative to the result would not.
    """
    plan = _plan((output,))
    triples: _Triples = {}
    with np.errstate(all="ignore"):
        values = _values(plan, inputs, triples)
        errors = [EPSILON * abs(value) for value in values]
        for place, node, args in plan.steps:
            operands = [values[k] for k in args]
            if node.op in graph.STRETCHES:  # each is as uncertain as the largest
                largest = _triple(node, operands, triples)[0]
                errors[place] = 4 * EPSILON * largest + sum(errors[k] for k in args)
            elif node.op in graph.BRANCHES:
                errors[place] = _apply(node.op, [*operands[:2], *(errors[k] for k in args[2:])])
            else:
                for n, k in enumerate(args):
                    if node.args[n].op != "const":
                        moved = [*operands[:n], values[k] + errors[k], *operands[n + 1 :]]
                        change = abs(_apply(node.op, moved) - values[place])
                        errors[place] = errors[place] + _zero_if_nan(change)
    return np.asarray(errors[plan.outputs[0]])


def _zero_if_nan(x: Any) -> Any:
    return (x if x > 0 else 0.0) if isinstance(x, float) else np.fmax(x, 0.0)
