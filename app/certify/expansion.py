"""Formulas as polynomials, in the entries of F and in symbols for whatever else they hold.

An irrational constant is a symbol about which nothing is assumed. So is √p or |p|, but for the rule
that gives its square. An identity between such polynomials holds for the true values too.
"""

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
        self._done: dict[Node, Polynomial] = {}
        self.polynomials = [self._of(output) for output in outputs]

    def _of(self, node: Node) -> Polynomial:
        if node not in self._done:
            self._done[node] = self._expand(node)
        return self._done[node]

    def product(self, p: Polynomial, q: Polynomial) -> Polynomial:
        """No symbol with a rule for its square occurs squared in p, in q, or in the result."""
        result = times(p, q)
        for place, symbol in enumerate(self.symbols):
            while symbol in self._squares and result.degrees()[place] > 1:
                quotient, rest = divmod(result, self._own[symbol] ** 2)
                result = plus(times(quotient, self._squares[symbol]), rest)
        return result

    def _expand(self, node: Node) -> Polynomial:
        match node.op, node.args:
            case "const", _:
                return self.context.constant(exact.rational(node.leaf))
            case "var", _:
                return self._own[node]
            case "add", (left, right):
                return plus(self._of(left), self._of(right))
            case "neg", (operand,):
                return times(self._of(operand), self.context.constant(-1))
            case "mul", (left, right):
                return self.product(self._of(left), self._of(right))
            case "pow", (base, exponent) if (n := graph.integer(exponent)) and n > 0:
                power = self._of(base)
                for _ in range(n - 1):
                    power = self.product(power, self._of(base))
                return power
            case "sqrt", (radicand,) if radicand.nonnegative:
                self._squares[node] = self._of(radicand)
                return self._own[node]
            case "abs", (operand,) if node.variables:
                self._squares[node] = self.product(self._of(operand), self._of(operand))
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


def parts(content: reading.Content, subject: Subject) -> list[tuple[Polynomial, reading.Content]]:
    """Rational polynomials in X, each with its proof, such that f = Σ share · polynomial.

    No share is negative, so f has each of the four properties that all of its parts have.
    """
    ring, proofs = polynomials.ring(subject.shape), reading.objects(content, "parts")
    shares = [constant(reading.get(proof, "share", str)) for proof in proofs]
    if not all(value(share) >= 0 for share in shares):
        raise CertificateError("a share is not known to be at least 0")
    stated = [ring.read(proof.get("polynomial"), "polynomial", "X") for proof in proofs]
    expansion = Expansion([subject.graph, *shares], subject.shape)
    rest, *factors = expansion.polynomials
    no_symbols = (0,) * len(expansion.symbols)
    for factor, polynomial in zip(factors, stated, strict=True):
        terms = {no_symbols + powers[: ring.X.size]: c for powers, c in polynomial.terms()}
        rest = plus(rest, -times(factor, expansion.context.from_dict(terms)))
    if not rest.is_zero():
        raise CertificateError("the parts do not add up to the density")
    return list(zip(stated, proofs, strict=True))
