"""A density as a UFL expression whose derivatives are finite at its kinks."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import ufl

from forms import graph, matrices
from forms.density import Density
from forms.graph import Node

_HOLDS = {"<": ufl.lt, "<=": ufl.le, "==": ufl.eq}
_FAILS = {"<": ufl.ge, "<=": ufl.gt, "==": lambda a, b: ufl.Or(ufl.lt(a, b), ufl.gt(a, b))}


def energy(density: Density, F: Any, parameters: Mapping[str, Any]) -> Any:
    """f(F) for a UFL matrix and UFL scalars. It is NaN outside the density's domain."""
    names = zip(matrices.entry_names(density.shape), np.ndindex(density.shape), strict=True)
    inputs = {name: F[index] for name, index in names} | dict(parameters)
    nan = ufl.sqrt(-1 - F[0, 0] ** 2)  # FFCx cannot print a literal NaN

    def visit(node: Node, args: list[Any]) -> Any:
        if node.number is not None:
            return ufl.as_ufl(node.number)
        match node.op, *args:
            case ("var",):
                return inputs[node.leaf]
            case ("outside",):
                return nan
            case "add", a, b:
                return a + b
            case "mul", a, b:
                return a * b
            case "div", a, b:
                return a / b
            case "neg", a:
                return -a
            case "abs", a:
                return abs(a)
            case "log", a:
                return ufl.ln(a)
            case "sqrt", a:
                return ufl.conditional(ufl.eq(a, 0), 0, ufl.sqrt(a))
            case "pow", a, _ if (n := graph.integer(node.args[1])) is not None:
                return a**n
            case "pow", a, b:
                return ufl.conditional(ufl.And(ufl.eq(a, 0), ufl.gt(b, 0)), 0, a**b)
            case op, left, right, then, otherwise:
                # min_value and max_value would multiply the unused derivative, maybe NaN, by 0.
                if not (node.args[0].total and node.args[1].total):
                    otherwise = ufl.conditional(_FAILS[op](left, right), otherwise, nan)
                return ufl.conditional(_HOLDS[op](left, right), then, otherwise)
        return getattr(ufl, node.op)(*args)

    return graph.fold([density.graph], visit)[0]
