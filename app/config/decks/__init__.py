"""A solver's input file as an experiment: one study, with a case for each material."""

import os
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from morrey.app.config.decks import abaqus, febio
from morrey.app.config.decks.model import Material, Model, Place, Unreadable
from morrey.app.config.experiment import Refusal
from morrey.app.config.tree import Entry
from morrey.app.errors import InputError

READERS = {".inp": abaqus.read, ".feb": febio.read}
MAX_LISTED = 20


class Deck(NamedTuple):
    name: str
    root: Entry
    refused: tuple[Refusal, ...]
    remarks: tuple[str, ...]


def is_deck(path: Path) -> bool:
    return path.suffix.lower() in READERS and os.path.exists(path)


def read(path: Path, study: str) -> Deck:
    try:
        model = READERS[path.suffix.lower()](path)
    except Unreadable as error:
        raise InputError(f"{error.place}: {error.reason}") from None
    if not model.materials:
        reason = "can be checked" if model.refused else "was found"
        refusals = map(str, model.refused[:MAX_LISTED])
        raise InputError(*refusals, *_others(model), f"{path}: no hyperelastic material {reason}")
    top = _entry({"study": study}, Place(path, 1))
    cases = replace(top, value=[_case(material) for material in model.materials])
    root = replace(top, value=top.value | {"cases": cases})
    return Deck(path.stem, root, tuple(model.refused), (*model.remarks, *_others(model)))


def _others(model: Model) -> list[str]:
    more = len(model.others) - MAX_LISTED
    names = ", ".join(model.others[:MAX_LISTED]) + f" and {more} more" * (more > 0)
    return [f"Skipped, since not hyperelastic: {names}"] if names else []


def _case(material: Material) -> Entry:
    keys = {"name": material.name, "density": material.density, "parameters": material.constants}
    return _entry(keys, material.place)


def _entry(data: Any, place: Place) -> Entry:
    value: Any = str(data)
    if isinstance(data, dict):
        value = {key: _entry(item, place) for key, item in data.items()}
    elif isinstance(data, list):
        value = [_entry(item, place) for item in data]
    return Entry(value, str(place.file), place.line, place.file.parent)
