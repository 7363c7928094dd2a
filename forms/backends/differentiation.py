"""The derivatives that kernels are made of.

UFL differentiates in one variable at a time, and so repeats most of the work for each entry of F.
But a density sees F through a few polynomials, such as |F|² and det F. So for a gradient, UFL
differentiates in those, with all its care at kinks, and the chain rule does the rest.
"""

from collections.abc import Sequence

from morrey.forms.features.derivatives import gradient
from morrey.forms.language import graph
from morrey.forms.language.graph import Node
from morrey.forms.translation import from_ufl

_RING = ("var", "add", "mul", "neg", "div", "pow")  # if total, by a constant and to a whole power


def derivatives(node: Node, names: Sequence[str], order: int) -> list[Node]:
    """For order 1, f followed by Df. For order 2, D²f, row by row. The first name is F11."""
    inner = _outermost_polynomials(node, names)
    if order > 1 or len(inner) > 2 * len(names):
        return from_ufl.derivatives(node, names, order)
    symbols = {polynomial: f"polynomial {k}" for k, polynomial in enumerate(inner)}

    def hide(part: Node, args: list[Node]) -> Node:
        return graph.var(symbols[part]) if part in symbols else graph.rebuild(part, args)

    (outer,) = graph.fold([node], hide)
    value, _, *slopes = from_ufl.derivatives(outer, [names[0], *symbols.values()], 1)
    meanings = {symbol: polynomial for polynomial, symbol in symbols.items()}
    value, *slopes = (graph.substitute(part, meanings) for part in (value, *slopes))
    return [value, *gradient(dict(zip(inner, slopes, strict=True)), names)]


def _outermost_polynomials(output: Node, names: Sequence[str]) -> list[Node]:
    """The polynomials in the named variables through which the output depends on them."""
    nodes = graph.ordered([output])
    varying = {node for node in nodes if not node.variables.isdisjoint(names)}
    polynomials: set[Node] = set()
    for node in nodes:
        if node.total and node.op in _RING and varying.intersection(node.args) <= polynomials:
            polynomials.add(node)
    used = [output, *(arg for node in nodes if node not in polynomials for arg in node.args)]
    return [node for node in dict.fromkeys(used) if node in polynomials and node in varying]
