"""The claim that the quasiconvex envelope Qf(ξ) is at least some number.

With the minors and the flows of flow.py, taken at the rational matrix X = `xi`,

    g(G) = constant + slope : G + Σ cₛ Mₛ(G) + Σ Tᵣ(G)

is quasiconvex. If f(`xi` + G) ≥ g(G) for all G, then no field has a mean energy below g(ξ − `xi`).
That is the constant itself, unless ξ was rounded.

Wherever f is defined it equals one of its pieces, so it is enough that each piece lies above g.
"""

import itertools
import math

import numpy as np
from flint import arb, ctx

from morrey.app.certify import expansion, flow, polynomials, reading, squares, subject
from morrey.app.certify.polynomials import Polynomial, Ring, plus
from morrey.app.certify.theorem import Theorem
from morrey.app.errors import CertificateError
from morrey.forms.language import budget, exact, graph
from morrey.forms.language.graph import Node

_PRECISION = 512  # in bits


def check(content: reading.Content) -> Theorem:
    density = subject.decode(content)
    (m, d), ring = density.shape, polynomials.ring(density.shape)
    xi = reading.rationals(content, "xi", width=d, height=m)
    written = subject.written_matrix(content, "xi", density.shape)
    bound = reading.rational(content.get("bound"), "bound")
    g = minorant(ring, content, xi)
    sums = reading.objects(content, "pieces")
    for piece, proof in expansion.parts_of_each(pieces(density.graph), sums, (m, d), means=True):
        above = plus(ring.at(piece, ring.X, xi + ring.G), -g)
        squares.check_nonnegative(ring, above, proof, "the height of a piece above the minorant")
    if not _is_at_least(value_at(ring, g, xi, written), bound):
        raise CertificateError("the minorant is not known to reach the bound at ξ")
    rows = ", ".join(f"[{', '.join(map(str, row))}]" for row in written or xi)
    statement = (
        f"Proved in exact arithmetic: on {density.space}, {density} has the quasiconvex envelope "
        f"Qf(ξ) ≥ {bound} at ξ = [{rows}], since sums of squares show that f lies above a "
        "quasiconvex polynomial that is at least this large there."
    )
    # The pieces are defined everywhere, so only a branch can leave f without a value.
    if any(node.op in graph.BRANCHES and not node.total for node in graph.ordered([density.graph])):
        statement += " It is taken to be +∞ wherever the formula is undefined."
    return Theorem(density, " ".join(statement.split()))


def minorant(ring: Ring, content: reading.Content, xi: np.ndarray) -> Polynomial:
    m, d = ring.shape
    constant = reading.rational(content.get("constant"), "constant")
    slope = reading.rationals(content, "slope", width=d, height=m)
    curved = ring.at(flow.mean_nonnegative(ring, content), ring.X, xi)
    return ring.total([ring.zero + constant, *(slope * ring.G).flat, curved])


def pieces(f: Node) -> list[Node]:
    """f with either side in place of each branch, and either sign in place of each modulus."""

    def visit(node: Node, args: list[list[Node]]) -> list[Node]:
        if node is graph.OUTSIDE:  # where f is +∞, it lies above anything
            return []
        if not node.variables:
            return [node]
        choices = args[2:] if node.op in graph.BRANCHES else args
        budget.spend(2000 * math.prod(len(choice) + 1 for choice in choices))
        if node.op in graph.BRANCHES:
            found = args[2] + args[3]
        elif node.op == "abs":
            found = args[0] + [-piece for piece in args[0]]
        else:
            found = [graph.rebuild(node, list(chosen)) for chosen in itertools.product(*args)]
        return list(dict.fromkeys(found))

    return graph.fold([f], visit)[0]


def value_at(
    ring: Ring, g: Polynomial, xi: np.ndarray, written: subject.WrittenMatrix | None
) -> exact.Number:
    """g(ξ − `xi`), for ξ as written."""
    if written is None:
        return g[(0,) * len(ring.names)]
    budget.spend(len(g) * xi.size * 1000)
    with ctx.workprec(_PRECISION):
        entries = (expansion.value(subject.constant(text)) for row in written for text in row)
        steps = [arb(entry) - rounded for entry, rounded in zip(entries, xi.flat, strict=True)]
        total = arb(0)
        for powers, coefficient in g.terms():
            in_G = zip(steps, powers[xi.size :], strict=False)
            total += coefficient * math.prod(step for step, n in in_G for _ in range(n))
    return total


def _is_at_least(value: exact.Number, bound: exact.Number) -> bool:
    with ctx.workprec(_PRECISION):
        return bool(value - bound >= 0)
