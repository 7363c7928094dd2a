"""A density after loading, whether it came from the catalogue, a formula or a function."""

import functools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from morrey.forms.backends import floats
from morrey.forms.features import kinks
from morrey.forms.language import graph, matrices, parser
from morrey.forms.language.graph import Node
from morrey.forms.language.tokens import FormulaError
from morrey.forms.numbers import Approximation, doubles

type Values = Mapping[str, Any]  # a number for each parameter


@dataclass(frozen=True)
class Density:
    """f(F), as text in the formula language. All else is derived, certificates included."""

    formula: str
    shape: tuple[int, int]
    parameters: tuple[str, ...] = ()
    let: tuple[tuple[str, str], ...] = ()
    name: str | None = None  # in the catalogue
    sides: tuple[int, ...] = ()  # see `confined_to`
    orientation: int = 0  # the sign that det F is held to, if any; see `confined_to`
    smooth: bool = False  # with its kinks rounded off, over widths that are further parameters
    approximation: Approximation | None = None  # if Python rounded a constant of the formula
    # The law is +∞ off det F = 1. `graph` has no constraint: it is any extension of the law.
    incompressible: bool = False

    @property
    def graph(self) -> Node:
        return _graph(self)

    @property
    def states_constraint(self) -> bool:
        """Whether the formula itself reads `… if det(F) == 1 else inf`."""
        return _unconstrained(node := _parsed(self), self.shape) is not node

    @property
    def stated(self) -> str:
        """The formula with its constraint, as a certificate has it."""
        if self.incompressible and not self.states_constraint:
            return f"({self.formula}) if det(F) == 1 else inf"
        return self.formula

    @property
    def extension(self) -> "Density | None":
        """The formula without its constraint, as a density of its own, if it can be written."""
        if not self.states_constraint:
            return replace(self, incompressible=False)
        plain = replace(self, formula=self.formula.rpartition(" if ")[0], incompressible=False)
        try:
            return plain if plain.graph is self.graph else None
        except FormulaError:
            return None

    @property
    def inputs(self) -> list[str]:
        """The scalars that the density takes beside F, in the order that kernels take them."""
        widths = self.switches if self.smooth else ()
        return [*self.parameters, *widths]

    @property
    def switches(self) -> dict[str, Node]:
        return _switches(replace(self, smooth=False))

    def __str__(self) -> str:
        where = ", ".join(f"{name} = {text}" for name, text in self.let)
        return f"{self.stated} (where {where})" if where else self.stated

    def __call__(self, F: np.ndarray, values: Values) -> np.ndarray:
        """f at an array of matrices: NaN or infinite outside its domain."""
        return self.evaluate([self.graph], F, values)[..., 0]

    def evaluate(self, outputs: Sequence[Node], F: np.ndarray, values: Values) -> np.ndarray:
        return floats.evaluate(outputs, self._bind(F, values))

    def rounding_error(self, F: np.ndarray, values: Values) -> np.ndarray:
        return floats.rounding_error(self.graph, self._bind(F, values))

    def confined_to(self, F: np.ndarray, values: Values) -> "Density":
        """The density on F's side of each pole, or on the positive side of one that F lies on.

        A step across the pole of |F|²/det F finds gaps as low as one likes, which say nothing
        about the material that the formula describes.
        """
        density = replace(self, sides=(), orientation=0)
        if divisors := kinks.poles(density.graph):
            negative = density.evaluate(divisors, F, values) < 0
            density = replace(density, sides=tuple(-1 if below else 1 for below in negative))
        if density._has_pole_at_collapse(values):
            return replace(density, orientation=-1 if np.linalg.det(F) < 0 else 1)
        return density

    def _has_pole_at_collapse(self, values: Values) -> bool:
        """Whether f blows up on both sides of det F = 0. Laws that are written in singular values
        or in FᵀF hide that pole from `kinks.poles`."""
        m, d = self.shape
        if m != d or self.graph.total:
            return False
        near, nearer = (self._bend_at_collapse(distance, values) for distance in (1e-4, 1e-6))
        return bool((nearer > 0.8 * near).mean() > 0.5)  # even a logarithm's does not shrink

    def _bend_at_collapse(self, distance: float, values: Values) -> np.ndarray:
        """Second differences along lines that leave det F = 0 both ways, or NaN if lost."""
        d = self.shape[0]
        lines = np.eye(d) + 0.2 * np.random.default_rng(0).normal(size=(8, d, d))
        squash = np.ones((3, 2, 1, 1, d))
        squash[..., 0, 0, 0] = distance * np.outer([1, 2, 3], [1, -1])
        with np.errstate(all="ignore"):
            energies = self(lines * squash, values)  # (distance, side, line)
            bend = np.abs(np.diff(energies, 2, axis=0)[0])
            lost = bend < 10 * self.rounding_error(lines * squash[0], values)
        return np.where(lost, np.nan, bend)

    def _bind(self, F: np.ndarray, values: Values) -> dict[str, Any]:
        names = zip(matrices.entry_names(self.shape), np.ndindex(self.shape), strict=True)
        entries = {name: F[..., i, j] for name, (i, j) in names}
        return entries | doubles(values)


@functools.lru_cache(maxsize=256)
def _graph(density: Density) -> Node:
    if density.smooth:
        return kinks.smoothed(_graph(replace(density, smooth=False)))
    node = _parsed(density)
    if density.incompressible:
        node = _unconstrained(node, density.shape)
    node = kinks.confined(node, density.sides)
    if density.orientation:
        return kinks.oriented(node, density.shape, density.orientation)
    return node


@functools.lru_cache(maxsize=256)
def _parsed(density: Density) -> Node:
    return parser.parse_density(
        density.formula, dict(density.let), density.shape, density.parameters, floats.objection
    )


def _unconstrained(node: Node, shape: tuple[int, int]) -> Node:
    """f from `f if det(F) == 1 else inf`. Any other graph is returned as it is."""
    if shape[0] != shape[1] or node.op != "==" or node.args[3] is not graph.OUTSIDE:
        return node
    left, right, then, _ = node.args
    J = matrices.det(matrices.symbolic(shape))
    spellings = ({J, graph.ONE}, {J - 1, graph.ZERO}, {1 - J, graph.ZERO})
    return then if {left, right} in spellings else node


@functools.lru_cache(maxsize=256)
def _switches(density: Density) -> dict[str, Node]:
    return kinks.switches(density.graph)
