"""Derivatives of a density in the principal stretches, which stay right where stretches meet.

Write f(F) = g(F, s), where s holds the singular values of A = Σ sₖ uₖ⊗vₖ, and A is linear in F.
Only g is differentiated, in scalars. With Xᵢⱼ = uᵢ·dA vⱼ, the chain rule has dsₖ = Xₖₖ and

    Σ gₖ d²sₖ = ½ Σ (gᵢ ∓ gⱼ)/(sᵢ ∓ sⱼ) (Xᵢⱼ ± Xⱼᵢ)²,    over i < j and both signs.

That has a limit where stretches meet, if g is symmetric in them. stretches.c finds s, u and v.
"""

import itertools
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from morrey.forms.language import graph, matrices
from morrey.forms.language.graph import Node

# Variables that are named as in the C code. No parameter has a bracket in its name.
STRETCHES = [f"s[{k}]" for k in range(3)]
_U, _V = (
    np.array([[graph.var(f"{w}[{k}][{i}]") for i in range(3)] for k in range(3)]) for w in "uv"
)
_ENTRIES = matrices.entry_names((3, 3))

type Differentiate = Callable[[Node, Sequence[str], int], list[Node]]


class Derivatives(NamedTuple):
    outputs: list[Node]
    quotients: dict[str, tuple[Node, ...]]  # variables, each with the arguments of C's `quotient`


def matrix_of(density: Node) -> tuple[Node, ...] | None:
    """The entries of A, if the density uses its stretches. A formula can name only one such A."""
    nodes = graph.ordered([density])
    return next((node.args for node in nodes if node.op in graph.STRETCHES), None)


def in_scalars(density: Node) -> Node:
    """g, which has a variable for each stretch."""
    variables = dict(zip(graph.STRETCHES, map(graph.var, STRETCHES), strict=True))
    return graph.fold(
        [density], lambda node, args: variables.get(node.op) or graph.rebuild(node, args)
    )[0]


def derivatives(density: Node, order: int, differentiate: Differentiate) -> Derivatives:
    """As `from_ufl.derivatives`, which is `differentiate`, for a density that has stretches."""
    g, names = in_scalars(density), [*_ENTRIES, *STRETCHES]
    value, *first = differentiate(g, names, 1)
    X = _in_principal_axes(density)
    rates = np.vstack([matrices.identity(9), X[range(3), range(3)]])  # of the twelve scalars, in F
    if order == 1:
        return Derivatives([value, *(np.array(first) @ rates)], {})
    second = np.array(differentiate(g, names, 2)).reshape(12, 12)
    hessian = rates.T @ second @ rates
    quotients: dict[str, tuple[Node, ...]] = {}
    for (i, j), sign in itertools.product(itertools.combinations(range(3), 2), (-1, 1)):
        name = f"moduli[{len(quotients)}]"
        quotients[name] = _quotient(first[9:], second[9:, 9:], i, j, sign)
        shear = X[i, j] - sign * X[j, i]
        hessian = hessian + np.outer(shear * (graph.var(name) / 2), shear)
    upper = [hessian[min(index), max(index)] for index in np.ndindex(9, 9)]
    return Derivatives(upper, quotients)


def _in_principal_axes(density: Node) -> np.ndarray:
    """uᵢ·(∂A/∂F) vⱼ, with the axes (i, j, entry of F)."""
    A = matrix_of(density) or ()
    units = [{name: int(name == entry) for name in _ENTRIES} for entry in _ENTRIES]
    slopes = [np.array([graph.substitute(a, unit) for a in A]).reshape(3, 3) for unit in units]
    return np.stack([_U @ slope @ _V.T for slope in slopes], axis=-1)


def _quotient(first: list[Node], second: np.ndarray, i: int, j: int, sign: int) -> tuple[Node, ...]:
    """(gᵢ ± gⱼ)/(sᵢ ± sⱼ), with its limit where the divisor is 0, and its scales."""
    s = [graph.var(name) for name in STRETCHES]
    limit = (second[i, i] + second[j, j]) / 2 + sign * second[i, j]
    length = s[i] + s[j] if sign < 0 else s[0] / 1000
    terms = first[i], first[j], s[0] * second[i, i], s[0] * second[j, j]
    stress = graph.total(graph.call("abs", term) for term in terms)
    return first[i] + sign * first[j], s[i] + sign * s[j], limit, length, stress
