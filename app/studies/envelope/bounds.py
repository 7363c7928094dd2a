"""What trees, sums of squares and a linear programme tell of Qf at one point. Rank-local."""

from __future__ import annotations

import functools
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from morrey.app.fields.case import FieldCase
from morrey.app.pointwise import polyconvex_envelope
from morrey.app.pointwise.trees import stress
from morrey.app.pointwise.trees.search import Search
from morrey.app.pointwise.trees.tree import Tree, leaves
from morrey.app.proving import upper_bounds
from morrey.app.proving.given import Given
from morrey.app.proving.upper_bounds import UpperBound
from morrey.app.studies.shared.ladder import ContradictionError
from morrey.forms.numbers import doubles

if TYPE_CHECKING:
    from morrey.app.proving.lower_bounds import LowerBound

CLOSED = 1e-4  # of f − Qf: a bracket this narrow needs no estimate


class Above(NamedTuple):
    bound: UpperBound | None
    stress: np.ndarray


class Below(NamedTuple):
    bound: LowerBound | None
    estimate: float | None


@dataclass(frozen=True)
class Point:
    case: FieldCase

    @functools.cached_property
    def given(self) -> Given:
        assert isinstance(self.case.xi, tuple)
        return Given(self.case.density, self.case.parameters_at(), self.case.xi)

    @property
    def xi(self) -> np.ndarray:
        return np.array(self.given.xi, dtype=float)

    @property
    def values(self) -> dict[str, float]:
        return doubles(self.given.parameters)

    def search(self) -> Search:
        """A new one each time, so that no result depends on what was resumed."""
        return Search(self.case.density, self.values, self.xi, self.case.seed)

    def above(self, tree: Tree, neighbour: Tree) -> Above:
        search = self.search()
        if neighbour:
            tree = search.bettered(tree, neighbour)
        bound = upper_bounds.prove(self.given, tree)
        return Above(bound, stress.of_tree(search, bound.tree if bound else None))

    def two_layers(self) -> str | None:
        """The certificate of a field that violates at ξ, if a single split gains there."""
        split = self.search().simple()
        violation = split and upper_bounds.as_field(self.case.prover, self.given, split)
        return violation.proof.certificate if violation else None

    def below(self, upper: float | None, tree: Tree) -> Below:
        from morrey.app.proving import lower_bounds  # slow to import

        if upper is None:
            return Below(None, None)
        bound = lower_bounds.prove(self.given, upper)
        if bound and bound.value > upper:
            raise ContradictionError(
                f"the lower bound {bound.value!r} on Qf(ξ) lies above the upper bound {upper!r}"
            )
        density = self.case.density
        at_xi = float(density(self.xi, self.values))
        if bound and upper - bound.value <= CLOSED * max(at_xi - upper, 1e-2 * abs(upper)):
            return Below(bound, None)
        _, F = leaves(tree, self.xi)
        gap = polyconvex_envelope.gap(density, self.values, self.xi, F, self.case.seed)
        return Below(bound, None if gap is None else min(at_xi + gap, upper))
