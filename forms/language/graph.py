"""Scalar expressions as a graph with exact constants.

Every density is reduced to this form. UFL folds `1/3` and `sqrt(2)` to doubles as it builds an
expression, so a proof cannot start from UFL; it starts from here, and so do the UFL forms.
"""

from __future__ import annotations

import functools
import hashlib
import math
import operator
import weakref
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from morrey.forms.language import budget

MAX_CONSTANT_BITS = 4096
MAX_INTEGER_POWER = 1000
NODE_COST = 1200  # of making a node, or of one step of a walk over the graph

FUNCTIONS = (
    *("sqrt", "abs", "exp", "log"),
    *("sin", "cos", "tan", "sinh", "cosh", "tanh", "asin", "acos", "atan"),
)
# The singular values of a 3×3 matrix, largest first. The arguments are its entries, row by row.
STRETCHES = ("l1", "l2", "l3")
# A branch has the arguments (left, right, then, otherwise).
BRANCHES = {"<": operator.lt, "<=": operator.le, "==": operator.eq}


@dataclass(frozen=True, eq=False, repr=False)
class Node:
    """One operation. Equal expressions are the same object, so common parts are computed once."""

    op: str
    args: tuple[Node, ...]
    leaf: Any  # a Fraction for "const", a name for "var"
    digest: bytes  # the same in every process, unlike `hash`
    depth: int
    variables: frozenset[str]
    total: bool  # known to be defined everywhere
    nonnegative: bool  # known to be ≥ 0 wherever it is defined

    def __add__(self, other: Operand) -> Node:
        return add(self, lift(other))

    def __sub__(self, other: Operand) -> Node:
        return add(self, neg(lift(other)))

    def __rsub__(self, other: Operand) -> Node:
        return add(lift(other), neg(self))

    def __mul__(self, other: Operand) -> Node:
        return mul(self, lift(other))

    def __truediv__(self, other: Operand) -> Node:
        return div(self, lift(other))

    def __pow__(self, other: Operand) -> Node:
        return power(self, lift(other))

    def __neg__(self) -> Node:
        return neg(self)

    __radd__ = __add__
    __rmul__ = __mul__


type Operand = Node | int | Fraction

_interned: weakref.WeakValueDictionary[bytes, Node] = weakref.WeakValueDictionary()


def _node(op: str, *args: Node, leaf: Any = None) -> Node:
    budget.spend(NODE_COST + 20 * sum(len(arg.variables) for arg in args))
    if op in ("add", "mul"):
        args = tuple(sorted(args, key=lambda arg: arg.digest))
    content = f"{op} {leaf} ".encode() + b"".join(arg.digest for arg in args)
    digest = hashlib.sha256(content).digest()
    if (known := _interned.get(digest)) is not None:
        return known
    own_variables = frozenset([leaf] if op == "var" else [])
    node = _interned[digest] = Node(
        op,
        args,
        leaf,
        digest,
        depth=1 + max((arg.depth for arg in args), default=0),
        variables=own_variables.union(*(arg.variables for arg in args)),
        total=_is_total(op, args),
        nonnegative=_is_nonnegative(op, args, leaf),
    )
    return node


def integer(node: Node) -> int | None:
    """The node's value, if it is a whole constant of moderate size."""
    whole = node.op == "const" and node.leaf.denominator == 1
    return int(node.leaf) if whole and abs(node.leaf) <= MAX_INTEGER_POWER else None


def _is_total(op: str, args: tuple[Node, ...]) -> bool:
    if op in ("outside", "log", "tan", "asin", "acos") or not all(arg.total for arg in args):
        return False
    if op == "div":
        _, divisor = args
        return divisor.op == "const" and divisor.leaf != 0
    if op == "pow":
        _, exponent = args
        n = integer(exponent)
        return n is not None and n > 0
    if op == "sqrt":
        return args[0].nonnegative
    return True


def _is_nonnegative(op: str, args: tuple[Node, ...], leaf: Any) -> bool:
    if op == "const":
        return bool(leaf >= 0)
    if op in ("add", "mul", "div"):
        return all(arg.nonnegative for arg in args)
    if op == "pow":
        base, exponent = args
        n = integer(exponent)
        is_even = n is not None and n != 0 and n % 2 == 0
        return base.nonnegative or is_even
    if op in BRANCHES:
        left, right, then, otherwise = args
        is_maximum = op != "==" and then is right and otherwise is left
        if is_maximum:
            return then.nonnegative or otherwise.nonnegative
        return then.nonnegative and otherwise.nonnegative
    return op in ("pi", "sqrt", "abs", "exp", "cosh", *STRETCHES)


def _bits(value: int | Fraction) -> int:
    return max(value.numerator.bit_length(), value.denominator.bit_length())


def _spend_on(value: int | Fraction) -> None:
    """For one operation on a constant, or for writing it out."""
    budget.spend(2 * budget.rational_cost(_bits(value), _bits(value)))


def const(value: int | Fraction) -> Node:
    _spend_on(value)
    return _node("const", leaf=Fraction(value))


def var(name: str) -> Node:
    return _node("var", leaf=name)


def lift(value: Operand) -> Node:
    return value if isinstance(value, Node) else const(value)


ZERO, ONE = const(0), const(1)
PI = _node("pi")
OUTSIDE = _node("outside")  # the value of a density outside its domain


def _foldable(a: Node, b: Node) -> bool:
    return a.op == b.op == "const" and _bits(a.leaf) + _bits(b.leaf) <= MAX_CONSTANT_BITS


def add(a: Node, b: Node) -> Node:
    if _foldable(a, b):
        return const(a.leaf + b.leaf)
    if ZERO in (a, b):
        return b if a is ZERO else a
    return _node("add", a, b)


def neg(a: Node) -> Node:
    if a.op == "const":
        return const(-a.leaf)
    return a.args[0] if a.op == "neg" else _node("neg", a)


def mul(a: Node, b: Node) -> Node:
    if _foldable(a, b):
        return const(a.leaf * b.leaf)
    for x, y in ((a, b), (b, a)):
        if x is ONE:
            return y
        if x is ZERO and y.total:  # 0·log(x) keeps the logarithm's domain
            return ZERO
        if x.op == "neg" or (x.op == "const" and x.leaf < 0):
            return neg(mul(neg(x), y))
    return power(a, const(2)) if a is b else _node("mul", a, b)


def div(a: Node, b: Node) -> Node:
    if _foldable(a, b) and b is not ZERO:
        return const(a.leaf / b.leaf)
    return a if b is ONE else _node("div", a, b)


def power(base: Node, exponent: Node) -> Node:
    n = integer(exponent)
    if n is None:
        half = exponent.op == "const" and exponent.leaf == Fraction(1, 2)
        return call("sqrt", base) if half else _node("pow", base, exponent)
    if n < 0:
        return div(ONE, power(base, const(-n)))
    if n == 1:
        return base
    if n == 0 and base.total:
        return ONE
    if base.op == "const" and _bits(base.leaf) * n <= MAX_CONSTANT_BITS:
        return const(base.leaf**n)
    if n % 2 == 0 and base.op == "sqrt" and base.args[0].nonnegative:
        return power(base.args[0], const(n // 2))
    if n % 2 == 0 and base.op in ("abs", "neg"):
        return power(base.args[0], exponent)
    return _node("pow", base, exponent)


def call(function: str, a: Node) -> Node:
    if function == "abs" and a.nonnegative:
        return a
    if function == "abs" and a.op == "const":
        return neg(a)
    if function == "sqrt" and a.op == "const" and a.leaf >= 0:
        _spend_on(a.leaf)
        root = Fraction(math.isqrt(a.leaf.numerator), math.isqrt(a.leaf.denominator))
        if root**2 == a.leaf:
            return const(root)
    return _node(function, a)


def stretch(name: str, entries: Iterable[Node]) -> Node:
    return _node(name, *entries)


def branch(comparison: str, left: Node, right: Node, then: Node, otherwise: Node) -> Node:
    """`then if left <comparison> right else otherwise`."""
    if comparison in (">", ">="):
        return branch(comparison.replace(">", "<"), right, left, then, otherwise)
    if comparison == "!=":
        return branch("==", left, right, otherwise, then)
    if left.op == right.op == "const":
        _spend_on(left.leaf)
        _spend_on(right.leaf)
        return then if BRANCHES[comparison](left.leaf, right.leaf) else otherwise
    if then is otherwise and left.total and right.total:
        return then
    return _node(comparison, left, right, then, otherwise)


def minimum(a: Node, b: Node) -> Node:
    return branch("<", a, b, a, b)


def maximum(a: Node, b: Node) -> Node:
    return branch("<", a, b, b, a)


def total(terms: Iterable[Any]) -> Any:
    """A sum by halves, which keeps the graph shallow."""
    terms = list(terms)
    half = len(terms) // 2
    return total(terms[:half]) + total(terms[half:]) if half else terms[0]


def ordered(outputs: Iterable[Node]) -> tuple[Node, ...]:
    """Every node under the outputs, each after its arguments."""
    return _ordered(tuple(outputs))


@functools.lru_cache(maxsize=32)
def _ordered(outputs: tuple[Node, ...]) -> tuple[Node, ...]:
    done: dict[Node, None] = {}
    stack = list(outputs)[::-1]
    while stack:
        waiting = [arg for arg in stack[-1].args if arg not in done]
        if waiting:
            stack.extend(reversed(waiting))
        else:
            done[stack.pop()] = None
    return tuple(done)


def fold[T](outputs: Sequence[Node], visit: Callable[[Node, list[T]], T]) -> list[T]:
    """Interpret the graph: `visit` gets each node once, with the values of its arguments."""
    values: dict[Node, T] = {}
    for node in ordered(outputs):
        values[node] = visit(node, [values[arg] for arg in node.args])
    return [values[node] for node in outputs]


_BUILDERS: dict[str, Callable[..., Node]] = {
    "add": add,
    "mul": mul,
    "div": div,
    "neg": neg,
    "pow": power,
}


def rebuild(node: Node, args: list[Node]) -> Node:
    """The node's operation on other arguments."""
    if not args:
        return node
    if node.op in BRANCHES:
        return branch(node.op, *args)
    if node.op in STRETCHES:
        return stretch(node.op, args)
    return call(node.op, *args) if node.op in FUNCTIONS else _BUILDERS[node.op](*args)


def substitute(output: Node, values: Mapping[str, Operand]) -> Node:
    def visit(node: Node, args: list[Node]) -> Node:
        known = node.op == "var" and node.leaf in values
        return lift(values[node.leaf]) if known else rebuild(node, args)

    budget.spend(NODE_COST // 2 * len(ordered([output])))
    return fold([output], visit)[0]
