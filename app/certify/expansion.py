"""Formulas as polynomials, in the entries of F and in symbols for whatever else they hold.

An irrational constant is a symbol about which nothing is assumed. So is √p or |p|, but for the rule
that gives its square. An identity between such polynomials holds for the true values too.
"""

import functools
import itertools
from collections.abc import Sequence

from flint import ctx, fmpq_mpoly_ctx

from morrey.app.certify import polynomials, reading
from morrey.app.certify.polynomials import Polynomial, plus, times
from morrey.app.certify.subject import Subject, constant
from morrey.app.errors import CertificateError
from morrey.forms.language import budget, exact, graph, matrices
from morrey.forms.language.graph import Node

_PRECISION = 512  # in bits, for the signs of constants


class Expansion:
    """Raises `CertificateError` unless each output is such a polynomial, and defined for all F."""

    def __init__(self, outputs: Sequence[Node], shape: tuple[int, int]) -> None:
        outputs = [_with_reciprocals(output) for output in outputs]
        # The latest symbol comes first, so that a symbol's square leads its rule.
        self.symbols = [node for node in reversed(graph.ordered(outputs)) if _may_be_a_symbol(node)]
        budget.spend(100 * len(self.symbols) ** 2)
        names = [f"s{k}" for k in range(len(self.symbols))] + matrices.entry_names(shape)
        self.context = fmpq_mpoly_ctx.get(names, "lex")
        entries = [graph.var(name) for name in matrices.entry_names(shape)]
        self._own = dict(zip(self.symbols + entries, self.context.gens(), strict=True))
        self._squares: dict[Node, Polynomial] = {}
        self.polynomials = graph.fold(outputs, self._expand)

    def product(self, p: Polynomial, q: Polynomial) -> Polynomial:
        """No symbol with a rule for its square occurs squared in p, in q, or in the result."""
        result = times(p, q)
        while (symbol := self._squared(result)) is not None:
            quotient, rest = divmod(result, self._own[symbol] ** 2)
            result = plus(times(quotient, self._squares[symbol]), rest)
        return result

    def _squared(self, p: Polynomial) -> Node | None:
        """The latest symbol whose rule applies to p."""
        if not self._squares:
            return None
        budget.spend(self.context.nvars() * (20 + len(p)))
        degrees = zip(self.symbols, p.degrees(), strict=False)
        return next((s for s, degree in degrees if degree > 1 and s in self._squares), None)

    def _expand(self, node: Node, args: list[Polynomial]) -> Polynomial:
        match node.op, args:
            case "const", _:
                return self.context.constant(exact.rational(node.leaf))
            case "var", _:
                return self._own[node]
            case "add", (left, right):
                return plus(left, right)
            case "neg", (operand,):
                return times(operand, self.context.constant(-1))
            case "mul", (left, right):
                return self.product(left, right)
            case "pow", (base, _) if (n := graph.integer(node.args[1])) and n > 0:
                return functools.reduce(self.product, [base] * n)
            case "sqrt", (radicand,) if node.args[0].nonnegative:
                self._squares[node] = radicand
                return self._own[node]
            case "abs", (operand,) if node.variables:
                self._squares[node] = self.product(operand, operand)
                return self._own[node]
        if node.variables:
            raise CertificateError("the density is not a polynomial")
        if not exact.is_defined(value(node)):
            raise CertificateError("a constant in the density is not defined")
        return self._own[node]


def _may_be_a_symbol(node: Node) -> bool:
    return node.op not in ("const", "var", "add", "neg", "mul") and (
        node.op in ("sqrt", "abs") or not node.variables
    )


def _with_reciprocals(output: Node) -> Node:
    """x / c as x · (1/c), for each constant c."""

    def visit(node: Node, args: list[Node]) -> Node:
        if node.op == "div" and not args[1].variables:
            return args[0] * (graph.ONE / args[1])
        return graph.rebuild(node, args)

    return graph.fold([output], visit)[0]


def value(node: Node) -> exact.Number:
    with ctx.workprec(_PRECISION):
        number: exact.Number = exact.evaluate(node, {})
    return number


type Part = tuple[Polynomial, reading.Content]  # a rational polynomial in X, and its proof


def parts(content: reading.Content, subject: Subject) -> list[Part]:
    """Polynomials such that f = Σ share · polynomial.

    No share is negative, so f has each of the four properties that all of its parts have.
    """
    return parts_of_each([subject.graph], [content], subject.shape, means=False)


def parts_of_each(
    functions: Sequence[Node], sums: Sequence[reading.Content], shape: tuple[int, int], means: bool
) -> list[Part]:
    """The parts of all the sums, once each function is seen to be one of those sums.

    In `means`, the shares must also add up to 1.
    """
    ring, groups = polynomials.ring(shape), [reading.objects(one, "parts") for one in sums]
    proofs = [proof for group in groups for proof in group]
    shares = [constant(reading.get(proof, "share", str)) for proof in proofs]
    if not all(value(share) >= 0 for share in shares):
        raise CertificateError("a share is not known to be at least 0")
    stated = [ring.read(proof.get("polynomial"), "polynomial", "X") for proof in proofs]
    expansion = Expansion([*functions, *shares], shape)
    pairs = zip(expansion.polynomials[len(functions) :], stated, strict=True)
    no_symbols, totals = (0,) * len(expansion.symbols), []
    for group in groups:
        total = weight = expansion.context.constant(0)
        for share, polynomial in itertools.islice(pairs, len(group)):
            terms = {no_symbols + powers[: ring.X.size]: c for powers, c in polynomial.terms()}
            total = plus(total, times(share, expansion.context.from_dict(terms)))
            weight = plus(weight, share)
        if means and not weight.is_one():
            raise CertificateError("the shares do not add up to 1")
        totals.append(total)
    for function in expansion.polynomials[: len(functions)]:
        if not any(plus(function, -total).is_zero() for total in totals):
            raise CertificateError("the parts do not add up to the density")
    return list(zip(stated, proofs, strict=True))
