"""Convexity and rank-one convexity: the second derivative, times a weight, is a sum of squares."""

from typing import Any

import numpy as np

from morrey.app.proving.squares import algebra, identities
from morrey.app.proving.squares.algebra import ONE, Monomial
from morrey.app.proving.squares.frame import Frame
from morrey.app.proving.squares.identities import Block, Effort, Identity


def convex(frame: Frame, effort: Effort, weight: str = "") -> dict[str, Any] | None:
    return _along(frame, frame.variables.G, effort, weight)


def rank_one(frame: Frame, effort: Effort, weight: str = "") -> dict[str, Any] | None:
    return _along(frame, np.add.outer(frame.variables.a, frame.variables.b), effort, weight)


def roots(frame: Frame, weight: str) -> list[Monomial]:
    """The monomials whose squares add up to a weight: |a|², |b|², |X|² or 1 + |X|², or else 1."""
    if not weight:
        return [ONE]
    inhomogeneous = weight == "X" and frame.lowest < frame.highest
    return [*getattr(frame.variables, weight).flat, *[ONE] * inhomogeneous]


def _along(
    frame: Frame, direction: np.ndarray, effort: Effort, weight: str
) -> dict[str, Any] | None:
    variables, factors = frame.variables, roots(frame, weight)
    points = algebra.monomials(list(variables.X.flat), frame.lowest - 1, frame.highest - 1)
    bases = frame.blocks(x + g + root for x in points for g in direction.flat for root in factors)
    rates = variables.rates(variables.X, direction)
    second = algebra.derivation(algebra.derivation(frame.curved, rates), rates)
    w = algebra.total(algebra.product(z, z) for block in frame.blocks(factors) for z in block)
    identity = Identity(algebra.product(second, w), (), [Block(ONE, basis) for basis in bases])
    solution = identities.solve(identity, effort)
    if solution is None:
        return None
    squares = identities.plain_squares(solution, ONE, variables)
    return {"weight": variables.plain(w), "squares": squares}
