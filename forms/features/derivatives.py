"""Derivatives of graphs, as graphs. On a kink, a derivative is that of the branch that is taken."""

from collections.abc import Callable, Mapping, Sequence

from morrey.forms.language import graph
from morrey.forms.language.graph import ONE, ZERO, Node, call

# The slope of each function, from its argument x and its value y.
_SLOPES: dict[str, Callable[[Node, Node], Node]] = {
    "sqrt": lambda x, y: ONE / (2 * y),
    "abs": lambda x, y: graph.branch("<", x, ZERO, -ONE, ONE),
    "exp": lambda x, y: y,
    "log": lambda x, y: ONE / x,
    "sin": lambda x, y: call("cos", x),
    "cos": lambda x, y: -call("sin", x),
    "tan": lambda x, y: 1 + y**2,
    "sinh": lambda x, y: call("cosh", x),
    "cosh": lambda x, y: call("sinh", x),
    "tanh": lambda x, y: ONE / call("cosh", x) ** 2,
    "asin": lambda x, y: ONE / call("sqrt", 1 - x**2),
    "acos": lambda x, y: -ONE / call("sqrt", 1 - x**2),
    "atan": lambda x, y: ONE / (1 + x**2),
}


def derivative(output: Node, name: str) -> Node:
    """In the variable of that name. It may have a value where the output has none."""

    def visit(node: Node, rates: list[Node]) -> Node:
        if name not in node.variables:
            return ZERO
        if node.op == "var":
            return ONE
        if node.op in graph.BRANCHES:
            left, right, _, _ = node.args
            then, otherwise = rates[2:]
            same = then is otherwise
            return then if same else graph.branch(node.op, left, right, then, otherwise)
        terms = [
            _times(_partial(node, k), rate) for k, rate in enumerate(rates) if rate is not ZERO
        ]
        return graph.lift(graph.total(terms or [ZERO]))

    return graph.fold([output], visit)[0]


def gradient(weights: Mapping[Node, Node], names: Sequence[str]) -> list[Node]:
    """Σ weight · D(polynomial) in the named variables, by one pass from the polynomials down.

    It takes a few times the steps of the polynomials, however many variables there are.
    """
    shares = {node: [weight] for node, weight in weights.items()}
    for node in reversed(graph.ordered(weights)):
        if node.args and node in shares:
            share = graph.total(shares[node])
            for k, arg in enumerate(node.args):
                if not arg.variables.isdisjoint(names):
                    shares.setdefault(arg, []).append(share * _partial(node, k))
    return [graph.total(shares.get(graph.var(name), [ZERO])) for name in names]


def _partial(node: Node, k: int) -> Node:
    """The derivative of one operation in its argument number k."""
    first, last = node.args[0], node.args[-1]
    match node.op:
        case "add":
            return ONE
        case "neg":
            return -ONE
        case "mul":
            return node.args[1 - k]
        case "div":
            return -(node / last) if k else ONE / last
        case "pow" if last is ZERO:
            return ZERO
        case "pow":
            return node * call("log", first) if k else last * first ** (last - 1)
        case op if op in _SLOPES:
            return _SLOPES[op](first, node)
    raise ValueError(f"{node.op} of a general matrix has no derivative as a formula")


def _times(factor: Node, rate: Node) -> Node:
    """Where a branch holds the rate at zero, so is the product, as for max(x, 0)^(3/2)."""
    if ZERO in (factor, rate):
        return ZERO
    if rate.op in graph.BRANCHES and ZERO in rate.args[2:]:
        left, right, then, otherwise = rate.args
        return graph.branch(rate.op, left, right, _times(factor, then), _times(factor, otherwise))
    return factor * rate
