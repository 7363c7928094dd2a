"""What every kind of certificate is about: one density, with a value for each parameter."""

import functools
from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction

from morrey.app.certify import reading
from morrey.app.errors import CertificateError
from morrey.forms.language import exact, graph, parser
from morrey.forms.language.graph import Node
from morrey.forms.language.tokens import FormulaError

type Definitions = tuple[tuple[str, str], ...]  # sub-expressions, as (name, formula)


@dataclass(frozen=True, eq=False)
class Subject:
    formula: str
    let: Definitions
    shape: tuple[int, int]
    parameters: Mapping[str, Fraction]

    @property
    def graph(self) -> Node:
        """f, in no variables but the entries of F."""
        general = _parse(self.formula, self.let, self.shape, tuple(self.parameters))
        return graph.substitute(general, self.parameters)

    def __str__(self) -> str:
        words = f"f(F) = {self.formula}"
        if self.let:
            definitions = ", ".join(f"{name} = {text}" for name, text in self.let)
            words += f" (where {definitions})"
        if self.parameters:
            values = ", ".join(f"{name} = {value}" for name, value in self.parameters.items())
            words += f" with {values}"
        return " ".join(words.split())


def decode(content: reading.Content) -> Subject:
    """From a certificate's keys `density` and `parameters`."""
    parameters = {
        name: exact.fraction(reading.rational(value, "parameters"))
        for name, value in reading.get(content, "parameters", dict).items()
    }
    if not all(map(parser.is_free_name, parameters)):
        raise CertificateError("a parameter has a reserved name, or one that is not a name")
    density = reading.get(content, "density", dict)
    shape = _shape(density)
    definitions = reading.get(density, "let", dict)
    let = tuple((name, reading.get(definitions, name, str)) for name in definitions)
    formula = reading.get(density, "formula", str)
    try:
        _parse(formula, let, shape, tuple(parameters))
    except FormulaError as error:
        raise CertificateError(f"the density cannot be read: {error}") from None
    return Subject(formula, let, shape, parameters)


def _shape(density: reading.Content) -> tuple[int, int]:
    match reading.get(density, "shape", list):
        case [m, d] if type(m) is type(d) is int and 1 <= m <= 4 and d in (2, 3):
            return m, d
    raise CertificateError("'shape' must be [m, d] with m from 1 to 4, and d = 2 or 3")


@functools.lru_cache(maxsize=64)
def _parse(formula: str, let: Definitions, shape: tuple[int, int], names: tuple[str, ...]) -> Node:
    return parser.parse_density(formula, dict(let), shape, names)
