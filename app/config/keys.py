"""What a key of an experiment file is, and the keys that every study has."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from morrey.app.config import densities, families, schema, values
from morrey.app.config.tree import Entry
from morrey.app.config.values import Reader
from morrey.forms.catalogue import CATALOGUE
from morrey.forms.laws import LAWS


@dataclass(frozen=True, eq=False)
class Key:
    read: Reader[Any]
    meaning: str
    schema: schema.Schema
    write: Callable[[Any], Any] = values.written  # as plain data that reads back the same
    replaces: tuple[str, ...] = ()  # keys that give way to it, where a case or --set gives it
    decisive: bool = False  # no default stands in for a faulty value, so no cases are made


def choice(meaning: str, *names: str, replaces: tuple[str, ...] = ()) -> Key:
    return Key(values.choice(*names), meaning, {"enum": list(names)}, replaces=replaces)


def whole(meaning: str, least: int, most: int) -> Key:
    return Key(values.whole(least, most), meaning, schema.WHOLE)


def flag(meaning: str) -> Key:
    return Key(values.flag, meaning, schema.FLAG)


def _figures(entry: Entry) -> str:
    word = str(entry.value).lower()
    if word in ("true", "yes", "on", "false", "no", "off"):
        return "png" if values.flag(entry) else "none"
    return values.choice("png", "svg", "pdf", "none")(entry)


def _ranks(entry: Entry) -> int | str:
    if isinstance(entry.value, str) and entry.value.isalpha():
        return values.choice("auto", "all")(entry)
    return values.whole(1, 10**6)(entry)


_NAME = {"enum": [*CATALOGUE, *LAWS]}
_LET = {"type": "object", "additionalProperties": {"type": ["string", "number", "array"]}}
_DENSITY = schema.any_of(
    _NAME,
    schema.mapping("name", name=_NAME, shape=schema.SHAPE, incompressible=schema.FLAG),
    schema.mapping(
        "formula", formula=schema.TEXT, let=_LET, shape=schema.SHAPE, incompressible=schema.FLAG
    ),
    families.SCHEMA,
)
_XI = schema.any_of(
    schema.MATRIX,
    schema.list_of(schema.MATRIX),
    schema.mapping("random", random=schema.mapping(low=schema.NUMBER, high=schema.NUMBER)),
    schema.mapping("from", "to", from_=schema.MATRIX, to=schema.MATRIX, points=schema.WHOLE),
)

PARAMETER = Key(
    values.parameter,
    "A number, a list (one case each), or {from, to}: a schedule or a bracket",
    schema.any_of(schema.NUMBER, schema.list_of(schema.NUMBER), schema.RANGE),
)
# Only some studies take it, but it is declared here, since it also gives F its shape.
XI = Key(values.xi, "The mean gradient: matrices, random, free, or a path", _XI)
NAME = Key(values.label, "A label for the case", {"type": ["string", "number"]})
REFERENCE = Key(values.real, "A number to show beside the result", schema.NUMBER)
DENSITY = Key(densities.read, "A name from the catalogue, a formula, or a family", _DENSITY)
SEED = whole("Seeds everything random", 0, 2**64 - 1)

# These cannot differ between cases.
WHOLE_RUN = {
    "output.figures": Key(
        _figures, "The figures' format", {"enum": ["png", "svg", "pdf", "none", True, False]}
    ),
    "output.snapshots": flag("Write a solve's fields as a .pvd series"),
    "output.checkpoint_seconds": Key(values.positive, "Time between checkpoints", schema.NUMBER),
    "parallel.ranks_per_mesh": Key(
        _ranks, "auto, all, or how many ranks share a mesh", schema.WHOLE
    ),
}
WHOLE_RUN_DEFAULTS = {
    "output.figures": "png",
    "output.snapshots": True,
    "output.checkpoint_seconds": 60.0,
    "parallel.ranks_per_mesh": "auto",
}
