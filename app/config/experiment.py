"""An experiment once it has been read: a list of cases with nothing left to decide."""

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, Literal

from morrey.forms.density import Density
from morrey.meshes.mesh import MeshSpec

type Matrix = tuple[tuple[Fraction, ...], ...]


@dataclass(frozen=True)
class Span:
    """`{from, to}`: a schedule, or a bracket from the safe end to the violating end."""

    first: Fraction
    last: Fraction

    def at(self, k: int, steps: int) -> Fraction:
        # The ends are returned as they are, since they may be marked as rounded.
        if k == 0 or self.first == self.last:
            return self.first
        return self.last if k == steps else self.first + (self.last - self.first) * k / steps


@dataclass(frozen=True)
class RandomXi:
    low: float
    high: float


type Xi = Matrix | RandomXi | Literal["free"]


@dataclass(frozen=True)
class Solver:
    method: str
    line_search: str
    metric: str
    iterations: int
    stop_below: float | None


@dataclass(frozen=True)
class Search:
    starts: int
    strategy: str
    radius: float


@dataclass(frozen=True)
class Case:
    index: int
    name: str | None
    reference: float | None
    study: str
    density: Density
    parameters: Mapping[str, Fraction | Span]
    xi: Xi
    mesh: MeshSpec
    start: str | tuple[str, ...] | None
    scheme: str
    solver: Solver
    search: Search
    assembly: str
    seed: int
    family: int  # cases of one family differ only in mesh.n
    follows: int | None = None  # the case before this one on an envelope's path

    @property
    def varying(self) -> dict[str, Span]:
        return {name: value for name, value in self.parameters.items() if isinstance(value, Span)}

    def parameters_at(self, k: int = 0, steps: int = 1) -> dict[str, Fraction]:
        return {
            name: value.at(k, steps) if isinstance(value, Span) else value
            for name, value in self.parameters.items()
        }


@dataclass(frozen=True)
class Output:
    figures: str
    snapshots: bool
    checkpoint_seconds: float


@dataclass(frozen=True)
class Experiment:
    name: str
    cases: tuple[Case, ...]
    output: Output
    ranks_per_mesh: int | None  # None leaves it to the program
    filled: dict[str, Any]  # as a file would say it, with the defaults filled in
    identity: dict[str, Any]  # the part of that which decides the results
