"""What every kind of certificate is about: one density, with a value for each parameter.

A certificate's numbers are rationals. Where one was rounded, the key `written` has the constant
formula that it stands for, and what is proved is about that formula.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Any, Self

from flint import ctx

from morrey.app.certify import reading
from morrey.app.errors import CertificateError
from morrey.forms.language import budget, exact, graph, parser
from morrey.forms.language.graph import Node
from morrey.forms.language.tokens import FormulaError

type Definitions = tuple[tuple[str, str], ...]  # sub-expressions, as (name, formula)
type WrittenMatrix = tuple[tuple[str, ...], ...]  # rows of constant formulas

_PRECISION = 2048  # in bits, to show that a constant is defined


@dataclass(frozen=True, eq=False)
class Subject:
    formula: str
    let: Definitions
    shape: tuple[int, int]
    parameters: Mapping[str, Fraction]
    written: Mapping[str, str] = field(default_factory=dict)  # the parameters that were rounded

    @property
    def general_graph(self) -> Node:
        """f, with its parameters as variables."""
        return _parse(self.formula, self.let, self.shape, tuple(self.parameters))

    @property
    def graph(self) -> Node:
        """f as written, in no variables but the entries of F."""
        constants = {name: constant(text) for name, text in self.written.items()}
        return graph.substitute(self.general_graph, {**self.parameters, **constants})

    @property
    def rounded(self) -> Self:
        """The same density at the rational parameters."""
        return replace(self, written={})

    @property
    def stated(self) -> dict[str, str]:
        """Each parameter, as written."""
        values = {**self.parameters, **self.written}
        return {name: " ".join(str(value).split()) for name, value in values.items()}

    @property
    def space(self) -> str:
        """For statements: one formula can have a property in one shape, and not in another."""
        return "{}×{} matrices".format(*self.shape)

    def is_same(self, other: "Subject", but_for: str | None = None) -> bool:
        """Whether both are one density, but perhaps for the value of one parameter."""
        if self.shape != other.shape or self.general_graph is not other.general_graph:
            return False
        ours, theirs = self.stated, other.stated
        differing = {name for name in ours if ours[name] != theirs.get(name)}
        return ours.keys() == theirs.keys() and differing <= {but_for}

    def __str__(self) -> str:
        return self.words()

    def words(self, but_for: str | None = None) -> str:
        words = f"f(F) = {self.formula}"
        if self.let:
            definitions = ", ".join(f"{name} = {text}" for name, text in self.let)
            words += f" (where {definitions})"
        values = [f"{name} = {value}" for name, value in self.stated.items() if name != but_for]
        if values:
            words += f" with {', '.join(values)}"
        return " ".join(words.split())


def decode(content: reading.Content) -> Subject:
    """From a certificate's keys `density`, `parameters` and `written`."""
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
    written = _optional(_optional(content, "written"), "parameters")
    if not written.keys() <= parameters.keys():
        raise CertificateError("'written' names a parameter that 'parameters' does not")
    texts = {name: _checked(text) for name, text in written.items()}
    return Subject(formula, let, shape, parameters, texts)


def written_matrix(
    content: reading.Content, key: str, shape: tuple[int, int]
) -> WrittenMatrix | None:
    """The matrix under that key of `written`, if there is one."""
    written = _optional(content, "written")
    if key not in written:
        return None
    rows, (m, d) = reading.get(written, key, list), shape
    if len(rows) != m or any(type(row) is not list or len(row) != d for row in rows):
        raise CertificateError(f"{key!r} in 'written' must be {m} rows of {d} entries")
    return tuple(tuple(map(_checked, row)) for row in rows)


@budget.cached
def constant(text: str) -> Node:
    """A formula with no variable. It is refused unless its value is known to be defined."""
    try:
        node = parser.parse_scalar(text)
    except FormulaError as error:
        raise CertificateError(f"a number in 'written' cannot be read: {error}") from None
    with ctx.workprec(_PRECISION):
        if not exact.is_defined(exact.evaluate(node, {})):
            raise CertificateError("a number in 'written' is not defined")
    return node


def _checked(text: Any) -> str:
    if type(text) is not str:
        raise CertificateError("'written' must hold constant formulas as text")
    constant(text)
    return text


def _optional(content: reading.Content, key: str) -> reading.Content:
    return reading.get(content, key, dict) if key in content else {}


def _shape(density: reading.Content) -> tuple[int, int]:
    match reading.get(density, "shape", list):
        case [m, d] if type(m) is type(d) is int and 1 <= m <= 4 and d in (2, 3):
            return m, d
    raise CertificateError("'shape' must be [m, d] with m from 1 to 4, and d = 2 or 3")


@budget.cached
def _parse(formula: str, let: Definitions, shape: tuple[int, int], names: tuple[str, ...]) -> Node:
    return parser.parse_density(formula, dict(let), shape, names)
