"""A graph in floating point, on NumPy arrays: its value, and how much of that is rounding."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from morrey.forms.language import graph
from morrey.forms.language.graph import Node

EPSILON = float(np.finfo(float).eps)


def _value(node: Node, args: Sequence[Any], inputs: Mapping[str, Any]) -> Any:
    if node.number is not None:
        return node.number
    if node.op == "var":
        return inputs[node.leaf]
    return np.nan if node.op == "outside" else graph.apply_float(node.op, args)


def evaluate(outputs: Sequence[Node], inputs: Mapping[str, Any]) -> np.ndarray:
    """The outputs along a last axis, NaN where they are undefined."""
    with np.errstate(all="ignore"):
        values: list[Any] = graph.fold(outputs, lambda node, args: _value(node, args, inputs))
    shape = np.broadcast_shapes(*(np.shape(value) for value in inputs.values()))
    return np.stack([np.broadcast_to(value, shape) for value in values], axis=-1).astype(float)


def rounding_error(output: Node, inputs: Mapping[str, Any]) -> np.ndarray:
    """A running estimate of the error in `evaluate`, given inputs that were rounded once.

    It follows the size of the intermediate results, so it scales with the problem and sees
    cancellation, which a tolerance relative to the result would not.
    """

    def visit(node: Node, args: list[tuple[Any, Any]]) -> tuple[Any, Any]:
        values = [value for value, _ in args]
        value = _value(node, values, inputs)
        if node.op in graph.BRANCHES:
            return value, graph.apply_float(node.op, [*values[:2], args[2][1], args[3][1]])
        error = EPSILON * np.abs(value)
        for k, (x, x_error) in enumerate(args):
            if node.args[k].op != "const":
                moved = graph.apply_float(node.op, [*values[:k], x + x_error, *values[k + 1 :]])
                error = error + np.fmax(np.abs(moved - value), 0.0)
        return value, error

    with np.errstate(all="ignore"):
        return np.asarray(graph.fold([output], visit)[0][1])
