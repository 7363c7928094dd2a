"""The key `density`, with the parameters that go with it."""

import contextlib
import functools
import itertools
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from morrey.app.config import families, values
from morrey.app.config.experiment import Span
from morrey.app.config.tree import Entry, Invalid, from_python
from morrey.forms.catalogue import CATALOGUE
from morrey.forms.density import Density
from morrey.forms.language import textbook
from morrey.forms.language.parser import is_free_name, suggestion
from morrey.forms.language.tokens import FormulaError, plain, words
from morrey.forms.law import ConstantError, Law
from morrey.forms.laws import LAWS
from morrey.forms.translation.from_ufl import from_function, parameter_defaults
from morrey.forms.translation.opaque import SymbolTested
from morrey.forms.translation.terms import with_scalar_parameters


@dataclass(frozen=True, eq=False)
class Source:
    """A density as it was given. Its shape and parameters may depend on other keys."""

    entry: Entry
    shape: tuple[int, int] | None = None
    name: str | None = None
    function: Callable[..., Any] | None = None
    let: Mapping[str, Entry] = field(default_factory=dict)
    incompressible: bool | None = None  # if it is not stated, a named law's constants decide
    law: Law | None = None
    family: families.Family | None = None  # then the entry is a formula for one of its members

    @functools.cached_property
    def defaults(self) -> dict[str, Entry]:
        defaults = parameter_defaults(self.function) if self.function else {}
        defaults |= self.law.defaults if self.law else {}
        return {
            name: replace(self.entry, value=from_python(value, "").value)
            for name, value in defaults.items()
        }

    @functools.cached_property
    def names(self) -> list[str]:
        """The names that could be parameters."""
        if self.law:
            return self.law.constants
        if self.function:
            return list(self.defaults)
        texts = (plain(_formula(part)) for part in (self.entry, *self.let.values()))
        found = dict.fromkeys(word for text in texts for word in words(text))
        return [word for word in found if is_free_name(word) and word not in self.let]

    @property
    def default_shape(self) -> tuple[int, int]:
        return self.shape or (CATALOGUE[self.name].shapes[0] if self.name else (2, 2))


def read(entry: Entry) -> Source:
    if callable(entry.value):
        try:
            return Source(entry, function=with_scalar_parameters(entry.value))
        except ValueError as error:
            raise Invalid(entry, str(error)) from None
    if not isinstance(entry.value, dict):
        if re.search(r"[(*^+]|F\d\d", values.text(entry, "a name or {formula: …}")):
            raise Invalid(entry, 'a formula goes under its own key: {formula: "…"}')
        name = values.choice(*CATALOGUE, *LAWS)(entry)
        if name in LAWS:
            return Source(entry, (3, 3), name, law=LAWS[name])
        return Source(entry, name=name, function=CATALOGUE[name].function)
    if families.is_family(entry):
        family = families.read(entry, _shape)
        return Source(replace(entry, value=family.member), family.shape, family=family)
    keys = values.fields(
        entry, (), ("formula", "let", "name", "function", "shape", "incompressible")
    )
    incompressible = values.flag(keys["incompressible"]) if "incompressible" in keys else None
    shape = _shape(keys["shape"]) if "shape" in keys else None
    kinds = keys.keys() & {"formula", "name", "function"}
    if len(kinds) != 1 or ("let" in keys and "formula" not in keys):
        raise Invalid(entry, "expected a formula, with any let, or else a name from the catalogue")
    if "formula" not in keys:
        named = read(keys[kinds.pop()])
        return replace(named, shape=shape or named.shape, incompressible=incompressible)
    let = keys["let"].value if "let" in keys else {}
    if not isinstance(let, dict):
        raise Invalid(keys["let"], "expected a mapping from names to formulas", "let")
    parts = {plain(name): part for name, part in let.items()}
    source = Source(keys["formula"], shape, let=parts, incompressible=incompressible)
    _ = source.names  # which checks that every part is text
    return source


def _shape(entry: Entry) -> tuple[int, int]:
    sizes = entry.value if isinstance(entry.value, list) else [entry]
    if match := re.fullmatch(r"\[?(\d) ?[x×,] ?(\d)\]?", str(entry.value)):
        sizes = [replace(entry, value=size) for size in match.groups()]
    try:
        if len(sizes) == 2:
            return values.whole(1, 4)(sizes[0]), values.whole(2, 3)(sizes[1])
    except Invalid:
        pass
    raise Invalid(entry, "expected [m, d], with m from 1 to 4 and d = 2 or 3", "shape")


def _formula(entry: Entry) -> str:
    if isinstance(entry.value, list) and entry.size < 30:  # an unquoted matrix
        return "[" + ", ".join(_formula(item) for item in entry.value) + "]"
    return values.text(entry, "a formula")


def words_of(density: Density) -> set[str]:
    texts = (density.formula, *itertools.chain(*density.let))
    return {word for text in texts for word in words(text)}


def in_three_dimensions(density: Density) -> Density | None:
    """The same formula for a 3×3 F, if it can be read so."""
    solid = replace(density, shape=(3, 3))
    try:
        _ = solid.graph
    except FormulaError:
        return None
    return solid


def with_parameters(density: Density, names: tuple[str, ...]) -> Density:
    """With further parameters, which only ξ depends on."""
    return replace(density, parameters=(*density.parameters, *names)) if names else density


def resolve(source: Source, given: str, entry: Entry) -> str:
    """The density's own spelling of a parameter's name."""
    alike = [name for name in source.names if values.folded(name) == values.folded(given)]
    if given in source.names or len(alike) == 1:
        return given if given in source.names else alike[0]
    if given in source.let:
        raise Invalid(entry, f"{given} is also defined under let: keep one of the two")
    if not is_free_name(given):
        raise Invalid(entry, "this is not a name, or is one that formulas reserve")
    own = [name for name in source.names if source.function or name not in textbook.WORDS]
    known = f"; it takes {', '.join(own[:20])}" if own else "; it takes none"
    raise Invalid(entry, f"the density has no such parameter{suggestion(given, own) or known}")


@functools.lru_cache(maxsize=256)
def build(source: Source, shape: tuple[int, int], parameters: tuple[str, ...]) -> Density:
    if source.function is None:
        let = tuple((name, plain(_formula(part))) for name, part in source.let.items())
        return _checked(source, Density(plain(_formula(source.entry)), shape, parameters, let))
    if source.name and shape not in (shapes := CATALOGUE[source.name].shapes):
        allowed = " or ".join(f"{m}×{d}" for m, d in shapes)
        raise Invalid(
            source.entry, f"{source.name} needs F to be {allowed}, not {shape[0]}×{shape[1]}"
        )
    if taken := [name for name in source.names if not is_free_name(name)]:
        raise Invalid(source.entry, f"the argument name {taken[0]!r} is reserved, or is not ASCII")
    try:
        density = from_function(source.function, shape, source.name)
    except SymbolTested as error:
        raise Invalid(source.entry, str(error)) from None
    except Exception as error:  # the user's own code, which can raise anything
        reason = (
            f"the function does not give a scalar UFL expression: {type(error).__name__}: {error}"
        )
        raise Invalid(source.entry, reason) from None
    return _checked(source, density)


def build_law(source: Source, law: Law, parameters: Mapping[str, Entry]) -> Density:
    """A named law's formula depends on which of its constants are given, and which are zero."""
    if source.shape != (3, 3):
        raise Invalid(source.entry, f"{source.name} needs F to be 3×3")
    given = {
        name: [
            (min(one.first, one.last), max(one.first, one.last))
            if isinstance(one, Span)
            else (one, one)
            for one in values.parameter(entry)
        ]
        for name, entry in parameters.items()
    }
    try:
        density = law.density(given, source.incompressible)
    except ConstantError as error:
        raise Invalid(parameters.get(error.name, source.entry), str(error)) from None
    return _checked(source, replace(density, name=source.name))


def fits_some_shape(source: Source, parameters: tuple[str, ...]) -> bool:
    for shape in itertools.product((1, 2, 3, 4), (2, 3)):
        with contextlib.suppress(Invalid):
            return build(source, shape, parameters) is not None
    return False


def _checked(source: Source, density: Density) -> Density:
    try:
        _ = density.graph
    except FormulaError as error:
        if error.part is not None and error.part in source.let:
            raise Invalid(source.let[error.part], str(error), f"let.{error.part}") from None
        raise Invalid(source.entry, str(error), "formula") from None
    if not (source.incompressible or density.states_constraint):
        return density
    m, d = density.shape
    if m != d:
        raise Invalid(source.entry, f"det F = 1 needs a square F, not {m}×{d}", "incompressible")
    return replace(density, incompressible=True)


def written(density: Density) -> Any:
    keys: dict[str, Any] = {"shape": list(density.shape)}
    if density.incompressible and not density.states_constraint:
        keys["incompressible"] = True
    if density.name:
        shape = (3, 3) if density.name in LAWS else CATALOGUE[density.name].shapes[0]
        usual = keys == {"shape": list(shape)}
        return density.name if usual else {"name": density.name, **keys}
    let = {"let": dict(density.let)} if density.let else {}
    return {"formula": density.formula, **let, **keys}
