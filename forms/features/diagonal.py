"""A density on diagonal matrices, which for an isotropic one is all that there is to know."""

from collections.abc import Mapping
from fractions import Fraction

import numpy as np

from morrey.forms.density import Density, Values
from morrey.forms.language import graph, matrices
from morrey.forms.language.graph import Node

NAMES = ("stretch 1", "stretch 2", "stretch 3")  # no parameter has a space in its name
SAMPLES = 400

_RANKS = {"l1": 0, "l2": 1, "l3": 2}


def on_diagonal(density: Density, parameters: Mapping[str, Fraction], ordered: bool) -> Node:
    """f(diag(s)) for positive s. If `ordered`, it holds only for s₁ ≥ s₂ ≥ s₃."""
    size = density.shape[0]
    diagonal = np.full(density.shape, graph.ZERO)
    np.fill_diagonal(diagonal, [graph.var(name) for name in NAMES[:size]])
    known = dict(zip(matrices.entry_names(density.shape), diagonal.flat, strict=True))
    known |= {name: graph.const(value) for name, value in parameters.items()}

    def visit(node: Node, args: list[Node]) -> Node:
        if node.op == "var":
            return graph.lift(known[node.leaf])
        if node.op in _RANKS:
            return args[4 * _RANKS[node.op]] if ordered else _ranked(args[::4])[_RANKS[node.op]]
        if node.op == "sqrt" and args[0].op == "pow" and graph.integer(args[0].args[1]) == 2:
            return graph.call("abs", args[0].args[0])  # as in smin and smax, with no 0/0 at a tie
        if node.op in graph.BRANCHES and args[0] is args[1]:
            return args[3] if node.op == "<" else args[2]
        return graph.rebuild(node, args)

    return graph.fold([density.graph], visit)[0]


def _ranked(three: list[Node]) -> tuple[Node, Node, Node]:
    """From the largest to the smallest. At a tie, each still stands for a different one."""
    a, b, c = three
    high, low = graph.maximum(a, b), graph.minimum(a, b)
    rest = graph.minimum(high, c)
    return graph.maximum(high, c), graph.maximum(low, rest), graph.minimum(low, rest)


def is_isotropic(density: Density, values: Values) -> bool:
    """Whether f(QFR) = f(F) up to rounding, on samples from small strains to large ones."""
    rng, size = np.random.default_rng(0), density.shape[0]
    strains = rng.normal(size=(SAMPLES, size)) * np.geomspace(0.01, 2.5, SAMPLES)[:, None]
    # Most keep their volume, since a stiff bulk modulus would drown a weak fibre.
    isochoric = (np.arange(SAMPLES) % 4 > 0) | density.incompressible
    strains -= isochoric[:, None] * strains.mean(axis=1, keepdims=True)
    F = np.exp(strains)[:, :, None] * np.eye(size)
    turns = np.linalg.qr(rng.normal(size=(2, SAMPLES, size, size)))[0]
    turns[..., 0] *= np.sign(np.linalg.det(turns))[..., None]
    both = np.array([F, turns[0] @ F @ turns[1]])
    with np.errstate(all="ignore"):
        plain, turned = density(both, values)
        noise = np.broadcast_to(density.rounding_error(both, values), both.shape[:2]).sum(axis=0)
        differ = np.abs(plain - turned) > 100 * noise + 1e-12 * np.abs(plain)
    one_sided = np.isfinite(plain) != np.isfinite(turned)
    return not differ.any() and bool(one_sided.mean() < 0.02)
