"""A graph as text in the formula language, so that a certificate can state any density."""

import functools
from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

from morrey.forms.language import graph, matrices
from morrey.forms.language.graph import Node

_BRANCH, _SUM, _PRODUCT, _POWER, _ATOM = range(5)
_LONG, _LONG_IF_REPEATED = 160, 24


class _Text(NamedTuple):
    text: str
    level: int  # the precedence of its outermost operation

    def within(self, level: int) -> str:
        """As an operand at that level: in brackets, if it needs them."""
        return self.text if self.level >= level else f"({self.text})"


def to_formula(
    output: Node, shape: tuple[int, int], parameters: Iterable[str] = (), faithful: bool = False
) -> tuple[str, dict[str, str]]:
    """A formula, and the sub-expressions that it names.

    A `faithful` one has the brackets that it needs to parse to the same graph, and not just to an
    equal one.
    """
    taken = output.variables.union(parameters)
    familiar = _familiar(shape, taken)
    uses = Counter(arg for node in graph.ordered([output]) for arg in set(node.args))
    prefix = "t"
    while any(name.startswith(prefix) and name[-1].isdigit() for name in taken):
        prefix += "t"
    let: dict[str, str] = {}

    def visit(node: Node, args: list[_Text]) -> _Text:
        printed = familiar.get(node) or _print(node, args, faithful)
        limit = _LONG_IF_REPEATED if uses[node] > 1 else _LONG
        if node is output or len(printed.text) <= limit:
            return printed
        name = f"{prefix}{len(let) + 1}"
        let[name] = printed.text
        return _Text(name, _ATOM)

    (formula,) = graph.fold([output], visit)
    return formula.text, let


def _familiar(shape: tuple[int, int], taken: Iterable[str]) -> dict[Node, _Text]:
    """The invariants of F, which are printed by name."""
    F = matrices.symbolic(shape)
    square = matrices.inner(F, F)
    familiar = {square**k: _Text(f"norm(F)^{2 * k}", _POWER) for k in (1, 2, 3, 4)}
    familiar[graph.call("sqrt", square)] = _Text("norm(F)", _ATOM)
    if shape[0] == shape[1]:
        familiar[matrices.det(F)] = _Text("det(F)", _ATOM)
        familiar[matrices.trace(F)] = _Text("tr(F)", _ATOM)
    if shape == (3, 3):
        free = set(graph.STRETCHES) - {name.lower() for name in taken}
        familiar |= {graph.stretch(name, F.flat): _Text(name, _ATOM) for name in free}
    return familiar


def _print(node: Node, args: list[_Text], faithful: bool) -> _Text:
    if faithful and node.op in ("add", "mul", "neg"):
        args = [_kept_whole(node, *pair) for pair in zip(node.args, args, strict=True)]
    match node.op:
        case op if op in graph.STRETCHES:
            raise ValueError(f"a formula has no name for this {op}")
        case "const" if node.leaf < 0:
            return _Text(str(node.leaf), _SUM)
        case "const":
            return _Text(str(node.leaf), _ATOM if node.leaf.denominator == 1 else _PRODUCT)
        case "var":
            return _Text(node.leaf, _ATOM)
        case "pi":
            return _Text("pi", _ATOM)
        case "outside":
            return _Text("inf", _ATOM)
        case "neg":
            return _Text("-" + args[0].within(_PRODUCT), _SUM)
        case "add":
            terms = [arg.within(_SUM) for arg in args]
            first, second = sorted(terms, key=lambda term: (term.startswith("-"), term))
            if second.startswith("-"):
                return _Text(f"{first} - {second[1:]}", _SUM)
            return _Text(f"{first} + {second}", _SUM)
        case "mul":
            factors = sorted(args, key=lambda arg: ("F" in arg.text, arg.level, arg.text))
            return _Text(" * ".join(factor.within(_PRODUCT) for factor in factors), _PRODUCT)
        case "div":
            dividend, divisor = args
            return _Text(f"{dividend.within(_PRODUCT)} / {divisor.within(_POWER)}", _PRODUCT)
        case "pow":
            base, exponent = args
            return _Text(f"{base.within(_ATOM)}^{exponent.within(_ATOM)}", _POWER)
        case "<" if set(node.args[:2]) == set(node.args[2:]):
            name = "min" if node.args[0] is node.args[2] else "max"
            return _Text(f"{name}({args[0].text}, {args[1].text})", _ATOM)
        case "<" | "<=" | "==":
            left, right, then, otherwise = (arg.within(_SUM) for arg in args)
            return _Text(f"{then} if {left} {node.op} {right} else {otherwise}", _BRANCH)
    return _Text(f"{node.op}({args[0].text})", _ATOM)


def _kept_whole(parent: Node, operand: Node, printed: _Text) -> _Text:
    """In brackets, if the parser would otherwise group its parts with their neighbours."""
    if parent.op != "add":
        return _Text(printed.within(_POWER), _ATOM)
    return _Text(printed.within(_PRODUCT), _ATOM) if operand.op == "add" else printed


def inline(output: Node, faithful: bool = False) -> str:
    """A formula that names no sub-expression. It is for small graphs, such as a constant's."""
    return graph.fold([output], functools.partial(_print, faithful=faithful))[0].text
