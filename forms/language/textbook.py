"""What formulas have beyond the core language of format 1: invariants, stretches and vectors.

The parser turns here only where the core gives no meaning, so no formula of the core can change.
"""

from typing import Any

import numpy as np

from morrey.forms.language import graph, matrices, operations
from morrey.forms.language.graph import Node
from morrey.forms.language.operations import Function, ShapeError, Value

_SQUARE, _SOLID = "2×2 or 3×3", "3×3"
# The words that some shapes lack, and the shapes that have them.
NEEDS = {"J": _SQUARE, "I1bar": _SQUARE, "l1": _SQUARE, "l2": _SQUARE}
NEEDS |= dict.fromkeys(("I2bar", "l3"), _SOLID)


def definitions(shape: tuple[int, int]) -> dict[str, str]:
    """Each word that the core can spell out. They use F alone, so no user's name affects them."""
    m, d = shape
    words = {"C": "F.T @ F", "I1": "norm(F)^2", "I2": "(norm(F)^4 - norm(F.T @ F)^2) / 2"}
    for i, j in np.ndindex(d, d):
        products = (f"F{k + 1}{i + 1} * F{k + 1}{j + 1}" for k in range(m))
        words[f"C{i + 1}{j + 1}"] = " + ".join(products)
    if shape == (2, 2):
        words |= {"J": "det(F)", "I2": "det(F)^2", "I1bar": "norm(F)^2 / det(F)"}
        words |= {"l1": "smax(F)", "l2": "smin(F)"}
    if shape == (3, 3):
        words |= {"J": "det(F)", "I2": "norm(cof(F))^2", "I1bar": "norm(F)^2 / det(F)^(2/3)"}
        words |= {"I2bar": "norm(cof(F))^2 / det(F)^(4/3)"}
    return words


def widened(operand: Any) -> Any:
    """A row as a column vector, and a 1×1 matrix as a scalar."""
    if isinstance(operand, list):
        return [widened(item) for item in operand]
    if not isinstance(operand, np.ndarray):
        return operand
    if operand.ndim == 1:
        return operand[:, None]
    return operand.item() if operand.size == 1 else operand


def _dot(a: Value, b: Value) -> Node:
    vectors = [x.ravel() for x in (a, b) if isinstance(x, np.ndarray) and x.size in x.shape]
    if len(vectors) != 2 or len(vectors[0]) != len(vectors[1]):
        given = " and ".join(map(operations.describe, (a, b)))
        raise ShapeError(f"dot needs two vectors of one length, not {given}")
    product: Node = matrices.inner(*vectors)
    return product


def atan2(y: Node, x: Node) -> Node:
    """In (−π, π], and 0 at the origin. Both forms hold near the switch, as balls need."""
    radius = graph.call("sqrt", x**2 + y**2)
    half_turn = graph.PI if y.nonnegative else graph.branch("<", y, graph.ZERO, -graph.PI, graph.PI)
    behind = graph.call("atan", y / x) + half_turn
    ahead = 2 * graph.call("atan", y / (radius + x))
    angle = graph.branch("<", 2 * x + radius, graph.ZERO, behind, ahead)
    return graph.branch("==", radius, graph.ZERO, graph.ZERO, angle)


FUNCTIONS = {
    "dot": Function(2, _dot),
    "atan2": Function(2, lambda *args: atan2(*(operations.scalar(x, "atan2") for x in args))),
}
WORDS = frozenset([*definitions((3, 3)), *graph.STRETCHES, *FUNCTIONS])
