"""A density as a UFL expression whose derivatives are finite at its kinks."""

import operator
from collections.abc import Mapping
from typing import Any

import numpy as np
import ufl

from morrey.forms.backends import floats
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


def energy(density: Density, F: Any, parameters: Mapping[str, Any]) -> Any:
    """f(F) for a UFL matrix and UFL scalars. It is NaN outside the density's domain."""
    names = zip(matrices.entry_names(density.shape), np.ndindex(density.shape), strict=True)
    inputs = {name: F[index] for name, index in names} | dict(parameters)
    nan = ufl.sqrt(-1 - F[0, 0] ** 2)  # FFCx cannot print a literal NaN

    def visit(node: Node, args: list[Any]) -> Any:
        if (constant := floats.number(node)) is not None:
            return ufl.as_ufl(constant)
        if not args:
            return inputs[node.leaf] if node.op == "var" else nan
        a, b = args[0], args[-1]
        if node.op in graph.BRANCHES:
            # min_value and max_value would multiply the unused derivative, maybe NaN, by 0.
            left, right, then, otherwise = args
            if not (node.args[0].total and node.args[1].total):
                otherwise = ufl.conditional(_FAILS[node.op](left, right), otherwise, nan)
            return ufl.conditional(_HOLDS[node.op](left, right), then, otherwise)
        if node.op == "sqrt":
            return ufl.conditional(ufl.eq(a, 0), 0, ufl.sqrt(a))
        if node.op == "pow" and (n := graph.integer(node.args[1])) is not None:
            return a**n
        if node.op == "pow":
            return ufl.conditional(ufl.And(ufl.eq(a, 0), ufl.gt(b, 0)), 0, a**b)
        return (_PLAIN.get(node.op) or getattr(ufl, node.op))(*args)

    return graph.fold([density.graph], visit)[0]
