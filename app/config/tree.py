"""YAML, JSON or Python data as a tree of entries that know where they were written.

Scalars stay text, and each key decides what its text means. So YAML's guesses, which make `no`
false, `010` eight and `1e-6` a word, never come into it.
"""

import os
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
from ruamel.yaml import YAML, events
from ruamel.yaml.error import YAMLError

from morrey.app.errors import InputError

MAX_NESTING = 30
MAX_ENTRIES = 2_000_000  # with aliases expanded


@dataclass(frozen=True, eq=False)
class Entry:
    value: Any  # text, None, a list of entries, a dict of entries, or a Python function
    source: str
    line: int | None = None
    folder: Path = field(default_factory=Path)  # that relative paths start from
    size: int = 1

    def problem(self, key: str, message: str) -> str:
        place = self.source if self.line is None else f"{self.source}:{self.line}"
        return f"{place}: {key}: {message}" if key else f"{place}: {message}"


class Invalid(Exception):
    def __init__(self, entry: Entry, message: str, below: str = "") -> None:
        super().__init__(message)
        self.entry, self.message, self.below = entry, message, below

    def problem(self, key: str) -> str:
        return self.entry.problem(f"{key}.{self.below}" if self.below else key, self.message)


class Double(str):
    """The text of a Python float, which may have been computed rather than written."""


def from_python(data: Any, source: str, depth: int = 0) -> Entry:
    if depth > MAX_NESTING:
        raise InputError(f"{source}: nesting is limited to {MAX_NESTING} levels")
    if hasattr(data, "ufl_shape") and isinstance(getattr(data, "value", None), np.ndarray):
        data = data.value  # a Constant of DOLFINx
    if isinstance(data, np.ndarray | np.generic):
        data = data.tolist()
    if isinstance(data, Mapping):
        return Entry({str(k): from_python(v, source, depth + 1) for k, v in data.items()}, source)
    if isinstance(data, list | tuple | range):
        return Entry([from_python(item, source, depth + 1) for item in data], source)
    if isinstance(data, float):
        return Entry(Double(data), source)
    if data is None or callable(data):
        return Entry(data, source)
    return Entry(os.fspath(data) if isinstance(data, os.PathLike) else str(data), source)


def from_yaml(text: str, origin: Entry, problems: list[str]) -> Entry:
    """Faults that leave the rest readable go to `problems`. `origin.line` None hides lines."""
    builder = _Builder(text, origin, problems)
    try:
        documents = [builder.node(next(builder.stream), 0) for _ in builder.documents()]
    except YAMLError as error:
        raise InputError(_syntax_problem(error, text, builder)) from None
    except AssertionError:  # how ruamel.yaml turns down a %YAML version that it does not know
        raise InputError(origin.problem("", "this is not YAML 1.1 or 1.2")) from None
    documents = [document for document in documents if document.value is not None]
    if len(documents) > 1:
        raise InputError(documents[1].problem("", "a second document: list variations under cases"))
    return documents[0] if documents else origin


def _syntax_problem(error: Any, text: str, builder: "_Builder") -> str:
    if getattr(error, "problem_mark", None) is None:
        line = text.count("\n", 0, getattr(error, "position", 0))
        return builder.at(line).problem("", "a control character: is this a text file?")
    message = f"not valid YAML: {error.problem}"
    if error.context_mark and error.context:
        message += f" ({error.context} from line {error.context_mark.line + 1})"
    line = min(error.problem_mark.line, text.rstrip().count("\n"))
    return builder.at(line).problem("", message + "; quote a formula that has brackets or commas")


class _Builder:
    def __init__(self, text: str, origin: Entry, problems: list[str]) -> None:
        self.text, self.origin, self.problems = text, origin, problems
        self.stream: Iterator[Any] = YAML(typ="safe", pure=True).parse(text)
        self.anchors: dict[str, Entry] = {}

    def documents(self) -> Iterator[Any]:
        return (event for event in self.stream if isinstance(event, events.DocumentStartEvent))

    def at(self, line: int, value: Any = None, size: int = 1) -> Entry:
        shown = None if self.origin.line is None else line + 1
        return Entry(value, self.origin.source, shown, self.origin.folder, size)

    def node(self, event: Any, depth: int) -> Entry:
        line = event.start_mark.line
        if depth > MAX_NESTING:
            raise InputError(
                self.at(line).problem("", f"nesting is limited to {MAX_NESTING} levels")
            )
        if isinstance(event, events.AliasEvent):
            if event.anchor not in self.anchors:
                raise InputError(
                    self.at(line).problem("", f"*{event.anchor} has no anchor above it")
                )
            return self.anchors[event.anchor]
        if isinstance(event, events.ScalarEvent):
            blank = not event.style and event.value.lower() in ("~", "null")
            entry = self.at(line, None if blank else event.value.strip() or None)
        else:
            entry = self.collection(event, depth)
        if event.anchor:
            self.anchors[event.anchor] = entry
        return entry

    def collection(self, start: Any, depth: int) -> Entry:
        children, commas = [], []
        previous = start
        while not isinstance(event := next(self.stream), events.CollectionEndEvent):
            children.append(self.node(event, depth + 1))
            if isinstance(event, events.ScalarEvent) and isinstance(previous, events.ScalarEvent):
                commas.append(self.text[previous.end_mark.index - 1 : event.start_mark.index + 1])
            previous = event
        entry = self.at(start.start_mark.line, children, 1 + sum(child.size for child in children))
        if entry.size > MAX_ENTRIES:
            reason = f"with its aliases expanded, a file is limited to {MAX_ENTRIES:,} entries"
            raise InputError(entry.problem("", reason))
        is_mapping = isinstance(start, events.MappingStartEvent)
        # [1,0] is a list, but [1,5, 2] and {gamma: 2,5} look like decimal commas.
        tight = any(re.fullmatch(r"\d,\d", comma) for comma in commas)
        if tight and (is_mapping or any(", " in comma for comma in commas)):
            reason = "a decimal comma is ambiguous: write a point, or a space after each comma"
            raise InputError(*self.problems, entry.problem("", reason))
        return replace(entry, value=self.mapping(children)) if is_mapping else entry

    def mapping(self, children: list[Entry]) -> dict[str, Entry]:
        own: dict[str, Entry] = {}
        merged: dict[str, Entry] = {}
        for key, value in zip(children[::2], children[1::2], strict=True):
            if not isinstance(key.value, str):
                self.problems.append(key.problem("", "a key must be a name"))
            elif key.value == "<<":
                for base in value.value if isinstance(value.value, list) else [value]:
                    if isinstance(base.value, dict):
                        merged = base.value | merged
                    else:
                        self.problems.append(key.problem("<<", "expected a mapping to merge"))
            elif key.value in own:
                self.problems.append(key.problem(key.value, repeated(own[key.value])))
            else:
                own[key.value] = replace(value, line=key.line)
        return {key: value for key, value in merged.items() if key not in own} | own


def repeated(first: Entry) -> str:
    return "the key is repeated" + (f" (see line {first.line})" if first.line else "")
