"""A graph as text in the formula language, so that a certificate can state any density."""

from collections import Counter

from morrey.forms.language import graph, matrices
from morrey.forms.language.graph import Node

_BRANCH, _SUM, _PRODUCT, _POWER, _ATOM = range(5)
_LONG, _LONG_IF_REPEATED = 160, 24

type _Text = tuple[str, int]  # with the precedence of its outermost operation


def to_formula(output: Node, shape: tuple[int, int]) -> tuple[str, dict[str, str]]:
    """A formula, and the sub-expressions that it names."""
    F = matrices.symbolic(shape)
    square = matrices.inner(F, F)
    familiar = {square: ("norm(F)^2", _POWER), graph.call("sqrt", square): ("norm(F)", _ATOM)}
    familiar |= {square**k: (f"norm(F)^{2 * k}", _POWER) for k in (2, 3, 4)}
    if shape[0] == shape[1]:
        familiar |= {matrices.det(F): ("det(F)", _ATOM), matrices.trace(F): ("tr(F)", _ATOM)}
    uses = Counter(arg for node in graph.ordered([output]) for arg in set(node.args))
    prefix = "t"
    while any(name.startswith(prefix) and name[-1].isdigit() for name in output.variables):
        prefix += "t"
    let: dict[str, str] = {}

    def visit(node: Node, args: list[_Text]) -> _Text:
        text, level = familiar.get(node) or _print(node, args)
        if node is not output and len(text) > (_LONG_IF_REPEATED if uses[node] > 1 else _LONG):
            name = f"{prefix}{len(let) + 1}"
            let[name] = text
            return name, _ATOM
        return text, level

    return graph.fold([output], visit)[0][0], let


def _wrap(arg: _Text, level: int) -> str:
    return arg[0] if arg[1] >= level else f"({arg[0]})"


def _print(node: Node, args: list[_Text]) -> _Text:
    match node.op:
        case "const":
            level = _SUM if node.leaf < 0 else _ATOM if node.leaf.denominator == 1 else _PRODUCT
            return str(node.leaf), level
        case "var" | "pi" | "outside":
            return node.leaf or {"pi": "pi", "outside": "inf"}[node.op], _ATOM
        case "neg":
            return "-" + _wrap(args[0], _PRODUCT), _SUM
        case "add":
            first, second = sorted((_wrap(a, _SUM) for a in args), key=lambda t: (t[0] == "-", t))
            return (f"{first} - {second[1:]}" if second[0] == "-" else f"{first} + {second}"), _SUM
        case "mul":
            factors = sorted(args, key=lambda arg: ("F" in arg[0], arg[1], arg[0]))
            return " * ".join(_wrap(arg, _PRODUCT) for arg in factors), _PRODUCT
        case "div":
            return f"{_wrap(args[0], _PRODUCT)} / {_wrap(args[1], _POWER)}", _PRODUCT
        case "pow":
            return f"{_wrap(args[0], _ATOM)}^{_wrap(args[1], _ATOM)}", _POWER
        case "<" if set(node.args[:2]) == set(node.args[2:]):
            name = "min" if node.args[0] is node.args[2] else "max"
            return f"{name}({args[0][0]}, {args[1][0]})", _ATOM
        case "<" | "<=" | "==":
            left, right, then, otherwise = (_wrap(arg, _SUM) for arg in args)
            return f"{then} if {left} {node.op} {right} else {otherwise}", _BRANCH
    return f"{node.op}({args[0][0]})", _ATOM
