"""A graph in normal form, on exactly the set where the formula is defined.

Each operation that is not defined everywhere asks for e > 0 or e ≥ 0. Either that is known on the
domain so far, or e is concave and the condition becomes a barrier, or there is no proof. So the
domain stays convex in the minors, and a term that cancels still leaves its condition.
"""

import functools
from collections.abc import Iterator
from fractions import Fraction

from morrey.app.certify.rules import bounds, powers, sums
from morrey.app.certify.rules.convexity import Rules
from morrey.app.certify.rules.sums import ONE, ZERO, Rational, Sign, Sum
from morrey.app.errors import CertificateError
from morrey.forms.language import budget, graph
from morrey.forms.language.graph import Node

_MAX_OPENED = 8  # the highest power of a constant that is multiplied out


class Reader:
    def __init__(self, rules: Rules) -> None:
        self.rules, self.atoms = rules, rules.atoms
        self.barriers: list[tuple[Sum, Sign]] = []
        self._done: dict[Node, Sum] = {}
        self._step_in = functools.cache(self._find_step)
        self._in_branch = False  # where a barrier would not hold for all of f

    def read(self, node: Node) -> Sum:
        if node not in self._done:
            self._done[node] = self._convert(node)
        return self._done[node]

    def _tidy(self, node: Node) -> Sum:
        return self.atoms.tidy(self.read(node))

    def _convert(self, node: Node) -> Sum:
        match node.op, node.args:
            case "const", _:
                return sums.number(node.leaf)
            case "var", _:
                return self.atoms.entries[node.leaf]
            case "pi", _:
                return sums.symbol("pi", sign=Sign.POSITIVE).to(1)
            case "add", (left, right):
                return self.atoms.with_names(self.read(left) + self.read(right))
            case "neg", (operand,):
                return -self.read(operand)
            case "mul", _ if (step := self._step_in(node)) is not None:
                left, right, *values = step.args
                then, otherwise = (_replaced(node, step, value) for value in values)
                return self._branch(step.op, left, right, then, otherwise)
            case "mul", (left, right) if left.variables and right.variables:
                return self._tidy(left) * self._tidy(right)
            case "mul", (left, right):
                return self.read(left) * self.read(right)
            case "div", (left, right):
                return self.read(left) * self._power(self._tidy(right), -1)
            case "sqrt", (operand,):
                return self._power(self._tidy(operand), Fraction(1, 2), operand.nonnegative)
            case "pow", (base, exponent):
                return self._general_power(base, self._tidy(exponent))
            case "abs", (operand,):
                return bounds.absolute(self._tidy(operand))
            case name, entries if name in graph.STRETCHES and self.atoms.stretches:
                if [self.read(entry) for entry in entries] != list(self.atoms.F.flat):
                    raise CertificateError("there is no rule for the stretches of another matrix")
                return self.atoms.stretches.symbols[graph.STRETCHES.index(name)].to(1)
            case function, (operand,):
                if function == "log":
                    self._require(self._tidy(operand), Sign.POSITIVE)
                return bounds.call(function, self._tidy(operand))
            case "<" | "<=", (left, right, then, otherwise):
                return self._branch(node.op, left, right, then, otherwise)
        raise CertificateError("there is no rule for one of its branches")

    def _find_step(self, product: Node) -> Node | None:
        """A factor that is a choice between two numbers, such as `1 if e > c else 0`."""
        if product.op in ("<", "<=") and all(value.op == "const" for value in product.args[2:]):
            return product
        factors = product.args if product.op in ("mul", "div", "neg") else ()
        return next(filter(None, map(self._step_in, factors)), None)

    def _sign(self, x: Sum) -> Sign:
        known = (sign for e, sign in self.barriers if bounds.sign(_ratio(x, e)) == Sign.POSITIVE)
        return max([bounds.sign(x), *known])

    def _require(self, x: Sum, sign: Sign) -> None:
        """f is undefined wherever x does not have this sign."""
        if self._sign(x) >= sign:
            return
        if self.atoms.J and _ratio(x, self.atoms.J):
            raise CertificateError("the density needs a sign of det F")
        if self._in_branch or not x.varies or not self.rules.is_convex(-x):
            raise CertificateError("the rules do not show that the density has a convex domain")
        self.barriers.append((x, sign))

    def _power(self, x: Sum, r: Rational, nonnegative: bool = False) -> Sum:
        if r.denominator != 1:
            if r < 0 or not nonnegative:
                self._require(x, Sign.POSITIVE if r < 0 else Sign.NONNEGATIVE)
            return bounds.power(x, r, max(Sign.NONNEGATIVE, self._sign(x)))
        if r < 0 and self._sign(x) != Sign.POSITIVE:
            if self._sign(-x) != Sign.POSITIVE:  # f is defined on both sides, so it is no barrier
                raise CertificateError("a divisor is not known to keep one sign")
            return bounds.power(-x, r, Sign.POSITIVE) * sums.number(-1 if r % 2 else 1)
        is_short = self.atoms.is_short_polynomial(x, int(r)) if x.varies else 0 < r <= _MAX_OPENED
        if is_short and len(x) > 1:
            return sums.product([x] * int(r))
        return bounds.power(x, r, self._sign(x))

    def _general_power(self, base: Node, exponent: Sum) -> Sum:
        x = self._tidy(base)
        if exponent.rational is not None:
            return self._power(x, exponent.rational, base.nonnegative)
        if not x.varies:
            self._require(x, Sign.POSITIVE)
            return bounds.call("exp", exponent * bounds.call("log", x))
        near = powers.near(exponent)
        if self._sign(x) < (Sign.NONNEGATIVE if near > 0 else Sign.POSITIVE):
            raise CertificateError("there is no rule for one of its exponents")
        return powers.raised(self._power(x, near), exponent)

    def _branch(self, comparison: str, left: Node, right: Node, then: Node, other: Node) -> Sum:
        a, b = self._tidy(left), self._tidy(right)
        gap = self.atoms.tidy(b - a)
        taken = Sign.POSITIVE if comparison == "<" else Sign.NONNEGATIVE
        not_taken = Sign.NONNEGATIVE if comparison == "<" else Sign.POSITIVE
        if other is graph.OUTSIDE:
            self._require(gap, taken)
        elif then is graph.OUTSIDE:
            self._require(-gap, not_taken)
        if self._sign(gap) >= taken:
            return self.read(then)
        if self._sign(-gap) >= not_taken:
            return self.read(other)
        if (then, other) == (right, left):
            return bounds.maximum(a, b)
        if (then, other) == (left, right):
            return -bounds.maximum(-a, -b)
        return self._joined(left, right, then, other)

    def _joined(self, left: Node, right: Node, then: Node, other: Node) -> Sum:
        """`φ(e) if e > c else φ(c)` is φ(max(e, c)), and the like with min."""
        e, c = (left, right) if left.variables else (right, left)
        above, below = (other, then) if e is left else (then, other)
        for x, edge in self._spellings(e, c, [above, below]):
            for phi, flat, clamp in ((above, below, graph.maximum), (below, above, graph.minimum)):
                if self._are_equal(_replaced(phi, x, edge), flat):
                    return self.read(_replaced(phi, x, clamp(x, edge)))
        raise CertificateError("there is no rule for one of its branches")

    def _spellings(self, e: Node, c: Node, sides: list[Node]) -> Iterator[tuple[Node, Node]]:
        """Pairs with the difference e − c. In a side, a + b − c need not hold the node a + b."""
        yield e, c
        difference = e - c
        for node in graph.ordered(sides):
            is_alike = node.op == "add" and node.variables == difference.variables
            if is_alike and self._are_equal(node, difference):
                yield node, graph.ZERO

    def _are_equal(self, a: Node, b: Node) -> bool:
        """Whether both are defined on all of the domain so far, and equal."""
        before, self._in_branch = self._in_branch, True
        try:
            return not self.atoms.tidy(self.read(a) - self.read(b))
        except CertificateError:
            return False
        finally:
            self._in_branch = before


def _replaced(output: Node, old: Node, new: Node) -> Node:
    def visit(node: Node, args: list[Node]) -> Node:
        budget.spend(graph.NODE_COST)
        return new if node is old else graph.rebuild(node, args)

    return graph.fold([output], visit)[0]


def _ratio(x: Sum, y: Sum) -> Sum:
    """The constant x/y if one is found, and else 0."""
    for monomial, c in y.coefficients.items():
        if len(c) == 1 and monomial in x.coefficients:
            side = ONE if bounds.sign(c) else -ONE
            if bounds.sign(side * c) == Sign.POSITIVE:
                ratio = x.coefficients[monomial] * side * bounds.power(side * c, -1, Sign.POSITIVE)
                return ratio if ratio * y == x else ZERO
    return ZERO
