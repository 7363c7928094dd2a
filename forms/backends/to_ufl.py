"""A density as a UFL expression whose derivatives are finite at its kinks."""

import math
import operator
from collections.abc import Mapping
from typing import Any

import numpy as np
import ufl

from morrey.forms.backends import floats, principal
from morrey.forms.density import Density
from morrey.forms.language import graph, matrices
from morrey.forms.language.graph import Node

_PLAIN = {
    "add": operator.add,
    "mul": operator.mul,
    "div": operator.truediv,
    "neg": operator.neg,
    "abs": abs,
    "log": ufl.ln,
}
_HOLDS = {"<": ufl.lt, "<=": ufl.le, "==": ufl.eq}
_FAILS = {"<": ufl.ge, "<=": ufl.gt, "==": lambda a, b: ufl.Or(ufl.lt(a, b), ufl.gt(a, b))}


def energy(density: Density, F: Any, parameters: Mapping[str, Any], axes: Any = None) -> Any:
    """f(F) for a UFL matrix and UFL scalars. It is NaN outside the density's domain.

    UFL has no singular values. So a density with 3D stretches needs `axes`, the three matrices
    uₖ⊗vₖ at this F. Holding them fixed leaves f and its first derivative exact.
    """
    names = zip(matrices.entry_names(density.shape), np.ndindex(density.shape), strict=True)
    inputs = {name: F[index] for name, index in names} | dict(parameters)
    if not (entries := principal.matrix_of(density.graph)):
        return expression(density.graph, inputs)
    A = [expression(entry, inputs) for entry in entries]
    stretches = {
        name: _not_negative(sum(axes[k, i, j] * A[3 * i + j] for i, j in np.ndindex(3, 3)))
        for k, name in enumerate(principal.STRETCHES)
    }
    return expression(principal.in_scalars(density.graph), inputs | stretches)


def _not_negative(x: Any) -> Any:
    """Rounding can take a stretch of 0 below it."""
    return ufl.conditional(ufl.lt(x, 0), -x, x)


def expression(output: Node, inputs: Mapping[str, Any]) -> Any:
    """A graph with no stretches, given a UFL scalar for each of its variables and for F11."""
    corner = inputs["F11"]
    nan = ufl.sqrt(-1 - corner**2)  # FFCx cannot print a literal NaN
    hidden_poles = _hidden_poles(output)

    def unfolded(value: Any) -> Any:
        """A number in a form that UFL cannot fold. It would drop the domain from 0·log(x), and
        raise an error at x/0 and at the derivative of 0^x."""
        if not isinstance(value, ufl.classes.ConstantValue):
            return value
        return ufl.conditional(ufl.eq(corner, corner), value, 0 if float(value) else 1)

    def visit(node: Node, args: list[Any]) -> Any:
        if (constant := floats.number(node)) is not None:
            return ufl.as_ufl(constant) if math.isfinite(constant) else nan
        if not args:
            return inputs[node.leaf] if node.op == "var" else nan
        if node.op in ("mul", "div", "pow"):
            args = [unfolded(x) if _upsets_ufl(node, k) else x for k, x in enumerate(args)]
        value = _operation(node, args, nan)
        if node in hidden_poles:
            value = ufl.conditional(_at_pole(node, args), nan, value)
        return unfolded(value)

    return graph.fold([output], visit)[0]


def _operation(node: Node, args: list[Any], nan: Any) -> Any:
    if node.op in graph.BRANCHES:
        # min_value and max_value would multiply the unused derivative, maybe NaN, by 0.
        left, right, then, otherwise = args
        if not (node.args[0].total and node.args[1].total):
            otherwise = ufl.conditional(_FAILS[node.op](left, right), otherwise, nan)
        return ufl.conditional(_HOLDS[node.op](left, right), then, otherwise)
    if node.op == "sqrt":
        return ufl.conditional(ufl.eq(args[0], 0), 0, ufl.sqrt(args[0]))
    if node.op == "pow":
        return _power(node, args[0], args[1], nan)
    return (_PLAIN.get(node.op) or getattr(ufl, node.op))(*args)


def _power(node: Node, base: Any, exponent: Any, nan: Any) -> Any:
    if (n := graph.integer(node.args[1])) is not None:
        value = base**n
    else:
        value = ufl.conditional(ufl.And(ufl.eq(base, 0), ufl.gt(exponent, 0)), 0, base**exponent)
    if not floats.number(node.args[1]):  # in C, NaN^0 and 1^NaN are 1
        for arg, operand in zip(node.args, (base, exponent), strict=True):
            if not arg.total and floats.number(arg) is None:
                value = ufl.conditional(ufl.eq(operand, operand), value, nan)
    return value


def _upsets_ufl(node: Node, index: int) -> bool:
    """Whether that argument is the number 0, or a negative number as a base."""
    number = floats.number(node.args[index])
    is_base = node.op == "pow" and index == 0
    return number is not None and (number <= 0 if is_base else number == 0)


def _hidden_poles(output: Node) -> set[Node]:
    """The nodes with a pole whose infinity could become finite again, as in 1/(1/x).

    Only these need a test for the pole. Any other infinity reaches the result.
    """
    absorbed: set[Node] = set()
    for node in reversed(graph.ordered([output])):
        if node in absorbed or node.op in ("exp", "tanh", "atan"):
            absorbed.update(node.args)
        elif node.op == "div":
            absorbed.add(node.args[1])
        elif node.op in graph.BRANCHES or (node.op == "pow" and not _is_positive(node.args[1])):
            absorbed.update(node.args[:2])
    return set(filter(_has_pole, absorbed))


def _is_positive(node: Node) -> bool:
    return (floats.number(node) or 0) > 0


def _has_pole(node: Node) -> bool:
    if node.op == "div":
        return not floats.number(node.args[1])
    return node.op == "log" or (node.op == "pow" and not _is_positive(node.args[1]))


def _at_pole(node: Node, args: list[Any]) -> Any:
    if node.op == "pow":
        base, exponent = args
        return ufl.And(ufl.eq(base, 0), ufl.lt(exponent, 0))
    return ufl.eq(args[-1], 0)
