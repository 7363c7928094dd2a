"""Where a density is not smooth: its kinks, which a search rounds off, and its poles."""

import functools

import numpy as np

from morrey.forms.backends import floats, principal
from morrey.forms.language import graph, matrices
from morrey.forms.language.graph import Node

_CROSSING = graph.var("width of crossings")


def _varies(node: Node) -> bool:
    return not node.variables.isdisjoint(matrices.entry_names((4, 3)))


def _switch(node: Node) -> Node | None:
    """The quantity that vanishes where this operation has its kink, if it has one."""
    if node.op == "abs":
        switch = node.args[0]
    elif node.op == "sqrt" and node.args[0].nonnegative:
        switch = node
    elif node.op in ("<", "<=") and graph.OUTSIDE not in node.args:
        switch = node.args[1] - node.args[0]
    else:
        return None
    return switch if _varies(switch) else None


@functools.lru_cache(maxsize=256)
def _crossing(density: Node) -> tuple[Node, ...]:
    """The 3D stretches, if a sample shows that f is not symmetric in them, and so has kinks."""
    if not (A := principal.matrix_of(density)):
        return ()
    g, rng = principal.in_scalars(density), np.random.default_rng(0)
    inputs = {name: rng.uniform(0.1, 2, 200) for name in sorted(g.variables)}
    inputs |= {name: rng.uniform(0.7, 1.4, 200) for name in principal.STRETCHES}
    first, second, third = principal.STRETCHES
    for a, b in ((first, second), (second, third)):
        swapped = inputs | {a: inputs[b], b: inputs[a]}
        with np.errstate(all="ignore"):
            change = np.abs(floats.evaluate([g], swapped) - floats.evaluate([g], inputs))[:, 0]
        if (change > 1e3 * floats.rounding_error(g, inputs)).any():
            return tuple(graph.stretch(name, A) for name in graph.STRETCHES)
    return ()


def _softly_sorted(stretches: tuple[Node, ...]) -> dict[Node, Node]:
    """For each stretch, a weighted mean of all three that is symmetric in them, and so smooth."""

    def mean_near(end: Node, sign: int) -> Node:
        weights = [graph.call("exp", sign * (one - end) / _CROSSING) for one in stretches]
        mean: Node = matrices.inner(np.array(weights), np.array(stretches)) / graph.total(weights)
        return mean

    largest, smallest = mean_near(stretches[0], 1), mean_near(stretches[2], -1)
    middle = graph.total(stretches) - largest - smallest
    return dict(zip(stretches, (largest, middle, smallest), strict=True))


def switches(density: Node) -> dict[str, Node]:
    """For each kink, the name of its width in `smoothed`, and the quantity that vanishes on it."""
    found = {_width(node).leaf: _switch(node) for node in graph.ordered([density])}
    if stretches := _crossing(density):
        found[_CROSSING.leaf] = stretches[0] - stretches[2]
    return {name: switch for name, switch in found.items() if switch is not None}


@functools.lru_cache(maxsize=256)
def cusps(density: Node) -> tuple[Node, ...]:
    """The arguments of roots, moduli and broken powers, and 1 − x² for each asin or acos of x.

    The chain rule fails where one is zero.
    """
    found = []
    for node in graph.ordered([density]):
        if node.op in ("sqrt", "abs") or (node.op == "pow" and graph.integer(node.args[1]) is None):
            found.append(node.args[0])
        elif node.op in ("asin", "acos"):
            found.append(1 - node.args[0] * node.args[0])
    return tuple(filter(_varies, found))


def _width(node: Node) -> Node:
    return graph.var("width " + node.digest.hex()[:12])  # no parameter has a space in its name


def smoothed(density: Node) -> Node:
    """The density with each kink rounded off, over a width that is a new variable."""
    stretches = _crossing(density)
    soft = _softly_sorted(stretches) if stretches else {}

    def visit(node: Node, args: list[Node]) -> Node:
        if node in soft:
            return soft[node]
        if _switch(node) is None:
            return graph.rebuild(node, args)
        width = _width(node)
        if node.op == "abs":
            return graph.call("sqrt", args[0] ** 2 + width**2)
        if node.op == "sqrt":
            return graph.call("sqrt", args[0] + width**2)
        left, right, then, otherwise = args
        distance = graph.call("sqrt", (right - left) ** 2 + width**2)
        if set(node.args[:2]) == set(node.args[2:]):
            is_minimum = node.args[0] is node.args[2]
            return (left + right + (-distance if is_minimum else distance)) / 2
        if not (then.total and otherwise.total):  # the branch may be there to guard a domain
            return graph.rebuild(node, args)
        # A blend confined to a band, since a branch can be far off beyond its own side.
        t = graph.maximum(graph.const(-1), graph.minimum((right - left) / width, graph.ONE))
        weight = (2 + 3 * t - t**3) / 4
        return weight * then + (1 - weight) * otherwise

    return graph.fold([density], visit)[0]


def poles(density: Node) -> list[Node]:
    """The divisors that can change sign, leaving out those that a branch may be guarding."""
    reached = {density}
    found: dict[Node, None] = {}
    for node in reversed(graph.ordered([density])):
        if node not in reached:
            continue
        reached.update(node.args[:2] if node.op in graph.BRANCHES else node.args)
        if node.op == "div":
            divisor = node.args[1]
            while divisor.op == "pow" and graph.integer(divisor.args[1]):
                divisor = divisor.args[0]
            if _varies(divisor) and not divisor.nonnegative:
                found[divisor] = None
    return list(found)


def confined(density: Node, sides: tuple[int, ...]) -> Node:
    """The density on one side of each pole, given by the divisor's sign."""
    for divisor, side in zip(poles(density), sides, strict=False):
        density = where_positive(side * divisor, density)
    return density


def oriented(density: Node, shape: tuple[int, int], sign: int) -> Node:
    """The density where det F has this sign."""
    return where_positive(sign * matrices.det(matrices.symbolic(shape)), density)


def where_positive(quantity: Node, density: Node) -> Node:
    return graph.branch(">", quantity, graph.ZERO, density, graph.OUTSIDE)
