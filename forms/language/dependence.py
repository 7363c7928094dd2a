"""How an expression depends on one of its variables."""

from morrey.forms.language import graph
from morrey.forms.language.graph import Node

_NONLINEAR = 2  # stands for every degree above 1, and for no polynomial at all


def is_affine(output: Node, name: str) -> bool:
    """Whether the expression is, as written, affine in one variable."""

    def degree(node: Node, degrees: list[int]) -> int:
        if name not in node.variables:
            return 0
        match node.op, degrees:
            case "var", _:
                return 1
            case "mul", _:
                return min(sum(degrees), _NONLINEAR)
            case ("add" | "neg", _) | ("div", [_, 0]):
                return max(degrees)
            case op, [0, 0, then, otherwise] if op in graph.BRANCHES:
                return max(then, otherwise)
        return _NONLINEAR

    return graph.fold([output], degree)[0] <= 1
