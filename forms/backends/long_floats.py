"""A graph in the processor's longest floats, with a running bound on the rounding error.

A bulk modulus of 10⁹ shear moduli leaves doubles seven digits of the shear stiffness. These keep
ten, and they overflow only at 10⁴⁹³².
"""

from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from morrey.forms.backends.plan import plan_of
from morrey.forms.language import graph
from morrey.forms.language.graph import Node

Long = np.longdouble
EPSILON = np.finfo(Long).eps
_BY_PRODUCTS = (2, 3, 4)  # exponents


def _power(base: Any, exponent: Any) -> Any:
    """The library's own is ten times as slow."""
    if np.ndim(exponent) == 0 and exponent in _BY_PRODUCTS:
        square = base * base
        return square if exponent == 2 else square * (base if exponent == 3 else square)
    if np.all(base > 0):
        return np.exp(exponent * np.log(base))
    return np.power(base, exponent)


_OPERATIONS: dict[str, Callable[..., Any]] = {
    "add": np.add,
    "mul": np.multiply,
    "div": np.divide,
    "neg": np.negative,
    "pow": _power,
    **{
        name: getattr(np, name if hasattr(np, name) else "arc" + name[1:])
        for name in graph.FUNCTIONS
    },
}


def _branch(op: str) -> Callable[..., Any]:
    def choose(left: Any, right: Any, then: Any, otherwise: Any) -> Any:
        chosen = np.where(graph.BRANCHES[op](left, right), then, otherwise)
        return np.where(np.isnan(left - right), np.nan, chosen)

    return choose


_OPERATIONS |= {op: _branch(op) for op in graph.BRANCHES}


def _constant(node: Node) -> Any:
    if node.op == "const":
        nearest = float(node.leaf)
        return Long(nearest) + Long(float(node.leaf - Fraction(nearest)))
    return 4 * np.arctan(Long(1)) if node.op == "pi" else Long("nan")


class Program:
    """Some outputs of a graph, made ready to be evaluated many times."""

    def __init__(self, outputs: Sequence[Node]) -> None:
        self._plan = plan_of(outputs, _constant)

    def values(self, inputs: Mapping[str, np.ndarray]) -> np.ndarray:
        """The outputs along a last axis. They are not finite where they are undefined."""
        return self._gather(self._run(inputs), inputs)

    def with_errors(self, inputs: Mapping[str, np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
        """Also how far off each can be, to first order, if the inputs were rounded once."""
        values = self._run(inputs)
        with np.errstate(all="ignore"):
            # Doubles will do for these, and are far quicker. They count in units of EPSILON.
            sizes = [np.abs(np.asarray(value, float)) for value in values]
            errors = list(sizes)
            for k, node, args in self._plan.steps:
                own = ([column[j] for j in args] for column in (values, sizes, errors))
                errors[k] = sizes[k] + _passed_on(node.op, values[k], sizes[k], *own)
        return self._gather(values, inputs), EPSILON * self._gather(errors, inputs)

    def _run(self, inputs: Mapping[str, np.ndarray]) -> list[Any]:
        values = self._plan.start(inputs)
        with np.errstate(all="ignore"):
            for k, node, args in self._plan.steps:
                values[k] = _OPERATIONS[node.op](*[values[j] for j in args])
        return values

    def _gather(self, values: list[Any], inputs: Mapping[str, np.ndarray]) -> np.ndarray:
        gathered = np.empty((*next(iter(inputs.values())).shape, len(self._plan.outputs)), Long)
        for column, k in enumerate(self._plan.outputs):
            gathered[..., column] = values[k]
        return gathered


def _passed_on(
    op: str, value: Any, size: Any, args: list[Any], sizes: list[Any], errors: list[Any]
) -> Any:
    """The error that an operation inherits from its arguments."""
    if op in ("add", "neg", "abs"):
        return sum(errors)
    if op == "mul":
        return sizes[0] * errors[1] + sizes[1] * errors[0]
    if op == "div":
        return (errors[0] + size * errors[1]) / sizes[1]
    if op in graph.BRANCHES:
        return np.where(graph.BRANCHES[op](*args[:2]), *errors[2:])
    if op == "pow":
        relative = errors[0] / sizes[0]
        if np.ndim(args[1]) or args[1] not in _BY_PRODUCTS:  # `_power` rounds a logarithm
            relative = relative + np.abs(np.log(sizes[0]))
        return np.fmax(sizes[1] * size * relative, 0)
    moved = _OPERATIONS[op](args[0] + EPSILON * errors[0])
    return np.fmax(np.abs(np.asarray((moved - value) / EPSILON, float)), 0)
