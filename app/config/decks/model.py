"""What is found in a solver's input file, whatever its format."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from pathlib import Path
from typing import Any, NamedTuple

from morrey.app.config.experiment import Refusal
from morrey.app.config.values import MAX_NAME
from morrey.forms.density import Density
from morrey.forms.law import ConstantError, Law

# Fortran writes 1.D-3, and leaves the letter out of a long exponent, as in 1.0-100.
_NUMBER = re.compile(
    r"([-+]?(?:\d+\.?\d*|\.\d+))(?:(?:[edq]|(?<=\.\d)(?=[-+])(?=.\d{3}))([-+]?\d{1,4}))?",
    re.ASCII | re.IGNORECASE,
)


class Place(NamedTuple):
    file: Path
    line: int

    def __str__(self) -> str:
        return f"{printable(str(self.file), 1000)}:{self.line}"


class Unreadable(Exception):
    """One material or one included file cannot be used. The rest of the model still can."""

    def __init__(self, place: Place, reason: str) -> None:
        super().__init__(reason)
        self.place, self.reason = place, reason


@dataclass(frozen=True)
class Material:
    name: str
    place: Place
    density: str | Mapping[str, Any]  # as an experiment file has it
    constants: Mapping[str, str]  # exact decimals


@dataclass
class Model:
    """It is filled in the file's order."""

    materials: list[Material] = field(default_factory=list)
    refused: list[Refusal] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)  # on what a material's case leaves out
    others: list[str] = field(default_factory=list)  # the materials that are not hyperelastic

    def refuse(self, name: str | None, error: Unreadable) -> None:
        self.refused.append(Refusal(name, str(error.place), printable(error.reason, 1000)))

    def remark(self, place: Place, name: str, text: str) -> None:
        self.remarks.append(f"{place}: {name}: {printable(text, 1000)}")


def printable(text: str, most: int = MAX_NAME - 40) -> str:
    """Text from a file, fit for a terminal. A name leaves room for its temperature."""
    shown = "".join(c if c.isprintable() else " " for c in text[:most]).strip()
    return shown + "…" * (len(text) > most)


def number(text: str, place: Place, name: str) -> str:
    """The same exact number, as a formula writes it."""
    match = _NUMBER.fullmatch(text.replace("−", "-")) if len(text) < 100 else None
    if match is None:
        raise Unreadable(place, f"{name} is {text[:40]!r}, which is not a plain number")
    written = match[1].lstrip("+") + (f"e{int(match[2])}" if match[2] else "")
    if not (value := abs(Fraction(written))):
        return "0"
    if not 1e-200 < value < 1e200:
        raise Unreadable(place, f"{name} is {text}, which is out of range")
    return written


def density_of(
    law: Law, constants: Mapping[str, str], place: Place, incompressible: bool | None = None
) -> Density:
    """Constants that make no law are found here, where they cost only their own material."""
    given = {name: [(Fraction(text), Fraction(text))] for name, text in constants.items()}
    try:
        return law.density(given, incompressible)
    except ConstantError as error:
        raise Unreadable(place, str(error)) from None
