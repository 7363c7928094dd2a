"""An experiment once it has been read: a list of cases with nothing left to decide."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Any, Literal

from morrey.app.config.moving import MovingXi
from morrey.forms.catalogue import CATALOGUE
from morrey.forms.density import Density
from morrey.forms.numbers import between

type Matrix = tuple[tuple[Fraction, ...], ...]


@dataclass(frozen=True)
class Span:
    """`{from, to}`: a schedule, or a bracket from the safe end to the violating end."""

    first: Fraction
    last: Fraction

    def at(self, k: int, steps: int) -> Fraction:
        return between(self.first, self.last, Fraction(k, steps)) if k else self.first


@dataclass(frozen=True)
class RandomXi:
    low: float
    high: float


type Xi = Matrix | MovingXi | RandomXi | Literal["free"]


@dataclass(frozen=True)
class Case:
    """What every study's cases have. A study may add to it in a subclass."""

    index: int
    name: str | None
    reference: float | None
    study: str
    density: Density
    parameters: Mapping[str, Fraction | Span]
    seed: int
    settings: Mapping[str, Any]  # the study's own keys, by their dotted names
    follows: int | None  # a case that must have run before this one, on the same team
    # If nothing gave F its shape: whether the formula looks like one for 3×3 all the same.
    looks_3d: bool | None = field(default=None, kw_only=True, compare=False)

    def described(self) -> dict[str, Any]:
        """What its entry in the summary says of it, whatever becomes of it."""
        return {
            "name": self.name,
            "study": self.study,
            "scheme": None,
            "density": self.density.name or str(self.density),
            "definition": _definition(self.density),
            "varying": list(self.varying),
            "reference": self.reference,
        }

    @property
    def varying(self) -> dict[str, Span]:
        return {name: value for name, value in self.parameters.items() if isinstance(value, Span)}

    def ends(self) -> list[dict[str, Fraction]]:
        """The parameters at both ends of their ranges, or just once if none has a range."""
        return [self.parameters_at(end) for end in ((0, 1) if self.varying else (0,))]

    def parameters_at(self, k: int = 0, steps: int = 1) -> dict[str, Fraction]:
        return {
            name: value.at(k, steps) if isinstance(value, Span) else value
            for name, value in self.parameters.items()
        }


def _definition(density: Density) -> dict[str, Any]:
    if density.name in CATALOGUE:  # its own formula was printed from UFL, and is hard to read
        density = replace(density, formula=CATALOGUE[density.name].formula, let=())
    return {"formula": density.stated, "let": dict(density.let)}


@dataclass(frozen=True)
class Output:
    figures: str
    snapshots: bool
    checkpoint_seconds: float


@dataclass(frozen=True)
class Refusal:
    """A part of a solver's input file that has no case, since it could not be read."""

    name: str | None  # of the material, unless it is a file or the rest of one
    place: str
    reason: str

    def __str__(self) -> str:
        return ": ".join(filter(None, (self.place, self.name, self.reason)))


@dataclass(frozen=True)
class Experiment:
    name: str
    cases: tuple[Case, ...]
    output: Output
    ranks_per_mesh: int | None  # None leaves it to the program
    filled: dict[str, Any]  # as a file would say it, with the defaults filled in
    identity: dict[str, Any]  # the part of that which decides the results
    notes: tuple[str, ...] = ()  # what the user should know of how the files were read
    refused: tuple[Refusal, ...] = ()
    remarks: tuple[str, ...] = ()  # on what the cases leave out of a solver's input file
