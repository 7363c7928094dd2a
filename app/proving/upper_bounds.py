"""From a tree in floating point to a proved upper bound on an envelope. Rank-local."""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from morrey.app.certify import laminate
from morrey.app.pointwise.laminates import Laminate
from morrey.app.pointwise.trees.tree import Split, Tree, leaves
from morrey.app.proving import writing
from morrey.app.proving.given import Given, ceiling, rationals, rounded_up
from morrey.app.proving.violations import Prover, State, Violation
from morrey.forms.language import budget
from morrey.forms.numbers import decimal

SHAKES = np.geomspace(1e-14, 1e-8, 40)  # relative, for a leaf that rounding puts across a jump
SHORT = 10**12  # the denominator of a mean that is stated as it is


class UpperBound(NamedTuple):
    value: float  # rounded up
    certificate: str
    tree: Tree
    gains: bool  # whether f(ξ) is proved to be higher
    bounds_qf: bool  # and not only Rf, which is all that it does if it skirts the domain's edge


class _Trial(NamedTuple):
    top: Fraction
    gains: bool
    tree: Tree


def prove(given: Given, tree: Tree) -> UpperBound | None:
    """By the tree if it gains, and otherwise by ξ alone. None if not even f(ξ) can be bounded."""
    with budget.at_most(budget.UNLIMITED):
        trials = [trial for trial in _trials(given, tree) if trial.gains]
        best = min(trials, key=lambda trial: trial.top) if trials else _trial(given, None)
        if best is None:
            return None
        bounds_qf = all(map(laminate.is_bounded_between_layers, _claims(given, best.tree)))
    value = rounded_up(best.top)
    certificate = writing.accepted(
        "laminate",
        given.subject,
        **writing.written_key(given.subject, xi=given.written_xi),
        xi=writing.plain(rationals(given.xi)),
        bounded="Qf" if bounds_qf else "Rf",
        bound=str(best.top if best.top.denominator <= SHORT else Fraction(value)),
        splits=_splits(best.tree),
    )
    if certificate is None:
        return prove(given, None) if best.tree else None
    return UpperBound(value, certificate, best.tree, best.gains, bounds_qf)


def as_field(prover: Prover, given: Given, split: Split) -> Violation | None:
    """A single split is also a periodic field of two layers, which format 1 can state."""
    thin, thick = sorted(split.shares)
    a = (thick if split.odds <= 0 else -thick) * split.a
    box, phi = Laminate(a, split.b, thin).on_own_box()
    return prover.violation(State(box, given.parameters, np.array(given.xi, dtype=float), phi))


def _trials(given: Given, tree: Tree) -> Iterator[_Trial]:
    """The tree and then shaken copies, until one has the energy that floating point promised."""
    if tree is None:
        return
    xi, rng = np.array(given.xi, dtype=float), np.random.default_rng(0)
    weights, F = leaves(tree, xi)
    energies, at_xi = given.density(F, given.parameters), given.density(xi, given.parameters)
    promised = min(float(weights @ np.nan_to_num(energies, nan=-np.inf)), float(at_xi))
    for size in (0, *SHAKES):
        if trial := _trial(given, _shaken(rng, tree, size)):
            yield trial
            if trial.top <= promised + 1e-6 * (at_xi - promised) or given.is_approximate:
                return
        if given.density.graph.total and not given.density.switches:
            return


def _shaken(rng: np.random.Generator, tree: Tree, size: float) -> Tree:
    if tree is None:
        return None
    first, second = (_shaken(rng, layer, size) for layer in tree.layers)
    stretch, shift = size * rng.normal(size=2)
    return replace(tree, a=tree.a * (1 + stretch), odds=tree.odds + shift, layers=(first, second))


def _trial(given: Given, tree: Tree) -> _Trial | None:
    found = [laminate.energies(claim) for claim in _claims(given, tree)]
    tops = [top for one in found if (top := ceiling(one.mean)) is not None]
    if len(tops) < len(found):
        return None
    return _Trial(max(tops), all(one.gains for one in found), tree)


def _claims(given: Given, tree: Tree) -> Iterator[laminate.Claim]:
    """A bound must also hold all round each number that is only known approximately."""
    splits = laminate.decode_splits({"splits": _splits(tree)}, given.density.shape)
    xi = rationals(given.xi)
    for variant in (given, given.widened) if given.is_approximate else (given,):
        yield laminate.Claim(variant.subject, xi, variant.written_xi, splits)


def _splits(tree: Tree) -> list[dict[str, Any]]:
    splits: list[dict[str, Any]] = []

    def add(split: Tree, leaf: int) -> None:
        if split is None:
            return
        first, second = split.shares
        share = decimal(first) if first <= second else 1 - decimal(second)
        a, b = ([str(decimal(x)) for x in vector.tolist()] for vector in (split.a, split.b))
        splits.append({"leaf": leaf, "share": str(share), "a": a, "b": b})
        appended = len(splits)
        add(split.layers[0], leaf)
        add(split.layers[1], appended)

    add(tree, 0)
    return splits
