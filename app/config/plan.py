"""One entry of an experiment, with its defaults filled in and its keys checked."""

import functools
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from typing import Any

from morrey.app.config import densities, values
from morrey.app.config.inputs import Conflict, Inputs, Settings, Vocabulary, ranges
from morrey.app.config.keys import Key
from morrey.app.config.layers import Layer
from morrey.app.config.tree import Entry, Invalid
from morrey.forms.catalogue import CATALOGUE
from morrey.forms.density import Density


@dataclass(frozen=True)
class Plan:
    inputs: Inputs  # of its study
    settings: Settings
    density: Density
    layer: Layer

    def problem(self, key: str, message: str) -> str:
        """A message at the key's line, or at the density's if the key was left to its default."""
        return self.layer.get(key, self.layer["density"]).problem(key, message)

    @property
    def used(self) -> list[str]:
        """The study's own keys that have a value, and make a difference."""
        unused = self.inputs.unused(self.settings)
        given = (key for key in self.inputs.keys if self.settings.get(key) is not None)
        return [key for key in given if key not in unused]


@functools.lru_cache(maxsize=1024)  # cases share most of their entries
def _read(key: Key, entry: Entry) -> Any:
    return key.read(entry)


def read_keys(words: Vocabulary, layer: Layer, problems: list[str]) -> dict[str, Any]:
    settings = {}
    for key, entry in layer.items():
        try:
            if key != "cases":
                settings[key] = _read(words.key(key), entry)
        except Invalid as error:
            problems.append(error.problem(key))
    return settings


def plan(
    words: Vocabulary, layer: Layer, optional: Collection[str], problems: list[str]
) -> Plan | None:
    """`optional` are inherited parameters, which a case's own density need not take."""
    given = read_keys(words, layer, problems)
    if "density" not in given:
        return None
    of_xi = _only_in_xi(given, layer)
    rest = {
        key: entry
        for key, entry in layer.items()
        if key.partition(".")[2] not in of_xi or not key.startswith("parameters.")
    }
    parameters = _parameters(given["density"], rest, optional, problems)
    study = given.get("study", next(iter(words.studies)))
    inputs = words.studies[study]
    if inputs.takes_family != bool(given["density"].family):
        if "study" in given or "study" not in layer:
            problems.append(layer["density"].problem("density", _about_families(words, study)))
        return None
    if given["density"].law:
        density = _law(words, given["density"], parameters, problems)
    else:
        density = _density(given, inputs, layer, tuple(parameters), problems)
    if density is None:
        return None
    if taken := of_xi.keys() & densities.words_of(density):
        problems.append(
            layer["xi"].problem("xi", f"the density has its own {min(taken)}: choose another name")
        )
        return None
    density, parameters = densities.with_parameters(density, tuple(of_xi)), parameters | of_xi
    # From here on, parameters go by the density's own spelling of them.
    named = {f"parameters.{name}": entry for name, entry in parameters.items()}
    layer = _without_parameters(layer) | named
    given = _without_parameters(given) | read_keys(words, named, problems)
    unread = layer.keys() - given.keys() - {"cases"}
    if "study" in unread:
        return None
    given |= {key: None for key in unread if words.key(key).decisive}
    defaults = {"study": study, "seed": 0, **inputs.defaults(given, density)}
    made = Plan(inputs, defaults | given, density, layer)
    if any(key.startswith("parameters.") for key in unread):
        unread.add("study")  # since a range that the study needs may be among them
    conflicts = [*inputs.conflicts(made.settings, density), *_out_of_range(made)]
    conflicts = [conflict for conflict in conflicts if conflict.key not in unread]
    problems.extend(made.problem(*conflict) for conflict in conflicts)
    # Faults in the other keys leave enough to go on with, so that all are reported at once.
    blocked = any(key in ("study", "xi") or words.key(key).decisive for key in unread)
    complete = len(parameters) == len(density.parameters)
    return made if complete and not (conflicts or blocked) else None


def _about_families(words: Vocabulary, study: str) -> str:
    if words.studies[study].takes_family:
        return f"{study} takes a family, such as {{family: polynomial, shape: [3, 2], degree: 4}}"
    others = " or ".join(name for name, inputs in words.studies.items() if inputs.takes_family)
    return f"{study} takes one density: a family is for `study: {others}`"


def _only_in_xi(given: Settings, layer: Layer) -> dict[str, Entry]:
    """The parameters that ξ depends on, and the density does not."""
    names = (
        name for name in values.xi_names(given.get("xi")) if name not in given["density"].names
    )
    return {name: layer[key] for name in names if (key := f"parameters.{name}") in layer}


def _without_parameters(keys: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in keys.items() if not key.startswith("parameters.")}


def _shape(source: densities.Source, given: Settings, inputs: Inputs) -> tuple[int, int]:
    if source.shape:
        return source.shape
    if inputs.shape and (not source.name or inputs.shape in CATALOGUE[source.name].shapes):
        return inputs.shape
    return min(values.xi_shapes(given.get("xi")), default=source.default_shape)


def _density(
    given: Settings, inputs: Inputs, layer: Layer, parameters: tuple[str, ...], problems: list[str]
) -> Density | None:
    source: densities.Source = given["density"]
    try:
        return densities.build(source, _shape(source, given, inputs), parameters)
    except Invalid as error:
        shape_is_a_guess = "xi" in layer and "xi" not in given and not source.shape
        if not (shape_is_a_guess and densities.fits_some_shape(source, parameters)):
            problems.append(error.problem("density"))
        return None


def _law(
    words: Vocabulary, source: densities.Source, parameters: Layer, problems: list[str]
) -> Density | None:
    named = {f"parameters.{name}": entry for name, entry in parameters.items()}
    if source.law is None or len(read_keys(words, named, problems)) < len(named):
        return None
    try:
        return densities.build_law(source, source.law, parameters)
    except Invalid as error:
        problems.append(error.problem("density"))
        return None


def _parameters(
    source: densities.Source, layer: Layer, optional: Collection[str], problems: list[str]
) -> dict[str, Entry]:
    found: dict[str, Entry] = {}
    for key, entry in layer.items():
        try:
            if key.startswith("parameters."):
                name = densities.resolve(source, key.partition(".")[2], entry)
                if name in found and entry.source == found[name].source:
                    problems.append(entry.problem(key, f"{name} is repeated"))
                found[name] = entry
        except Invalid as error:
            problems.extend([] if key in optional else [error.problem(key)])
    for name, default in source.defaults.items():
        if found.setdefault(name, default).value is None and found[name] is default:
            problems.append(default.problem("parameters", f"{name} needs a value"))
            del found[name]
    return found


def _out_of_range(made: Plan) -> Iterator[Conflict]:
    floors = CATALOGUE[made.density.name].at_least if made.density.name in CATALOGUE else {}
    for name, least in floors.items():
        key = f"parameters.{name}"
        span = ranges(made.settings).get(key)
        numbers = (span.first, span.last) if span else made.settings.get(key, ())
        if any(number < least for number in numbers):
            yield Conflict(key, f"expected at least {least}")


def written(words: Vocabulary, made: Plan) -> dict[str, Any]:
    """The dotted keys that matter to the plan's study, as plain data."""

    def plain(*keys: str) -> dict[str, Any]:
        given = (key for key in keys if made.settings.get(key) is not None)
        return {key: words.key(key).write(made.settings[key]) for key in given}

    parameters = [key for key in made.settings if key.startswith("parameters.")]
    family = made.settings["density"].family
    density = family.written() if family else densities.written(made.density)
    if made.inputs.shape not in (None, made.density.shape):  # a bare name would be read otherwise
        named = density if isinstance(density, dict) else {"name": density}
        density = named | {"shape": list(made.density.shape)}
    return {
        **plain("name", "reference", "study"),
        "density": density,
        **plain(*parameters, *made.used, "seed"),
    }
