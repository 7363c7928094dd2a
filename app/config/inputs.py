"""What a study tells the configuration, and the vocabulary that all studies make together."""

import functools
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from morrey.app.config import keys, schema, values
from morrey.app.config.experiment import Case, Span
from morrey.app.config.keys import Key
from morrey.forms.density import Density

type Settings = Mapping[str, Any]  # typed values by dotted key; a list stands for several cases


class Conflict(NamedTuple):
    """A key that is fine alone, and what is wrong with it beside the others."""

    key: str
    message: str


@dataclass(frozen=True)
class Inputs:
    """A study's own keys. All studies have `name`, `reference`, `density`, `parameters`, `seed`."""

    keys: Mapping[str, Key] = field(default_factory=dict)
    # It is given the settings that the user wrote.
    defaults: Callable[[Settings, Density], Settings] = lambda given, density: {}
    conflicts: Callable[[Settings, Density], Iterable[Conflict]] = lambda settings, density: ()
    # The keys that make no difference with these settings, and so stay out of a folder's identity.
    unused: Callable[[Settings], Collection[str]] = lambda settings: ()
    # From the case for one choice of parameters, the study's own, numbered on from its index.
    cases: Callable[[Case], Iterable[Case | Conflict]] = lambda case: [case]
    count: Callable[[Settings], int] = lambda settings: 1  # of those, without making them
    shape: tuple[int, int] | None = None  # of F, unless the density states or needs another
    takes_family: bool = False  # of densities, in place of one


@dataclass(frozen=True, eq=False)
class Vocabulary:
    studies: Mapping[str, Inputs]  # the first is the default
    for_decks: str  # the study that a solver's input file runs

    @functools.cached_property
    def keys(self) -> dict[str, Key]:
        """Every key but the parameters, in the order in which an experiment is written."""
        own: dict[str, Key] = {}
        for inputs in self.studies.values():
            for name, key in inputs.keys.items():
                if own.setdefault(name, key) is not key:
                    raise ValueError(f"two studies declare the key {name} in different ways")
        leading = {
            "name": keys.NAME,
            "reference": keys.REFERENCE,
            "study": keys.choice("The question to ask", *self.studies),
            "density": keys.DENSITY,
        }
        return leading | own | {"seed": keys.SEED} | keys.WHOLE_RUN

    @functools.cached_property
    def sections(self) -> list[str]:
        dotted = (name.partition(".")[0] for name in self.keys if "." in name)
        return [*dict.fromkeys(dotted), "parameters"]

    @functools.cached_property
    def spellings(self) -> dict[str, str]:
        """Each key and section, by its folded name."""
        return {values.folded(name): name for name in (*self.keys, *self.sections, "cases")}

    def key(self, name: str) -> Key:
        return self.keys.get(name, keys.PARAMETER)

    def json_schema(self) -> schema.Schema:
        """The plain spelling of an experiment, for editors. The program accepts more."""
        top: dict[str, schema.Schema] = {}
        for name, key in self.keys.items():
            section, _, inner = name.partition(".")
            if inner:
                top.setdefault(section, schema.mapping())["properties"][inner] = _described(key)
            else:
                top[name] = _described(key)
        top["parameters"] = {"type": "object", "additionalProperties": _described(keys.PARAMETER)}
        whole_run = {name.partition(".")[0] for name in keys.WHOLE_RUN}
        in_a_case = {
            name: {"$ref": f"#/properties/{name}"} for name in top if name not in whole_run
        }
        return {
            "$schema": "http://json-schema.org/draft-07/schema#",
            "title": "A morrey experiment",
            **schema.mapping(**top, cases=schema.list_of(schema.mapping(**in_a_case))),
        }


def _described(key: Key) -> schema.Schema:
    return {"description": key.meaning, **key.schema}


def ranges(settings: Settings) -> dict[str, Span]:
    """The parameters that are given as `{from, to}`, by their dotted keys."""
    return {
        key: value[0]
        for key, value in settings.items()
        if key.startswith("parameters.") and isinstance(value[0], Span)
    }


def no_range(settings: Settings) -> Iterator[Conflict]:
    for key in ranges(settings):
        yield Conflict(key, f"{settings['study']} takes a number or a list, not {{from, to}}")


def at_most_one_range(settings: Settings) -> Iterator[Conflict]:
    for earlier, (key, span) in enumerate(ranges(settings).items()):
        if earlier:
            yield Conflict(key, f"{settings['study']} takes only one {{from, to}}")
        elif span.first == span.last:
            yield Conflict(key, "the two ends are equal")
