"""The syntax of an Abaqus or CalculiX deck: keywords, their options and their data lines."""

import functools
import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple, TextIO

from morrey.app.config.decks import files
from morrey.app.config.decks.model import Model, Place, Unreadable

MAX_LINE = 10_000  # characters. Abaqus stops at 256
MAX_DATA = 2_000  # lines of one card

_FIELD = re.compile(r'(?:"[^"]*"|[^,])+')
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u00ad\x1a"))
_QUOTES = dict.fromkeys(map(ord, "“”„"), '"')


class Line(NamedTuple):
    place: Place
    text: str


@dataclass(frozen=True)
class Keyword:
    place: Place
    written: str
    options: tuple[tuple[str, str], ...]  # each name squeezed, and each value as it was written
    data: list[Line] = field(default_factory=list)

    @functools.cached_property
    def name(self) -> str:
        return squeezed(self.written)

    def option(self, name: str) -> str | None:
        return next((value for key, value in self.options if name.startswith(key)), None)


def squeezed(word: str) -> str:
    return re.sub(r"[\s_‐‑–-]", "", word).upper()


def completed(word: str, names: Collection[str]) -> str | None:
    """The name that a squeezed word stands for, since Abaqus lets a word be cut short."""
    starting = [name for name in names if len(word) >= 4 and name.startswith(word)]
    return word if word in names else starting[0] if len(starting) == 1 else None


class Reader:
    """The keywords of a deck and its includes. Only those in `with_data` keep their data lines."""

    def __init__(self, path: Path, model: Model, with_data: Collection[str]) -> None:
        self.path, self.model, self.with_data = path, model, with_data
        self.includes = files.Includes(path, model)
        self.data: list[Line] | None = None  # where data lines go, which may be in another file

    def __iter__(self) -> Iterator[Keyword]:
        """A keyword's data are complete once the next keyword has been given."""
        return self._file(self.path)

    def _file(self, path: Path) -> Iterator[Keyword]:
        for line in self._statements(path):
            if not line.text.startswith("*"):
                if self.data is not None and len(self.data) <= MAX_DATA:
                    self.data.append(line)
                continue
            keyword = _keyword(line)
            if completed(keyword.name, ["INCLUDE"]):
                yield from self._included(keyword)
            else:
                self.data = keyword.data if completed(keyword.name, self.with_data) else None
                yield keyword

    def _included(self, keyword: Keyword) -> Iterator[Keyword]:
        try:
            with self.includes.entered(keyword.option("INPUT") or "", keyword.place) as path:
                yield from self._file(path)
        except Unreadable as error:
            self.model.refuse(None, error)
            yield keyword  # so that a material knows of the hole in it

    def _statements(self, path: Path) -> Iterator[Line]:
        """Whole keyword lines, and the data lines that are wanted."""
        unfinished: Line | None = None
        with files.opened(path) as stream:
            for count, raw in enumerate(_lines(stream), 1):
                if self.data is None and unfinished is None and "*" not in raw:
                    continue  # nearly every line of a large model
                text = raw.translate(_INVISIBLE).strip()
                if not text or text.startswith("**"):
                    continue
                line = Line(Place(path, count), text)
                if unfinished:
                    # A comma before numbers or another keyword is only a trailing one.
                    if text[0].isalpha() and len(unfinished.text) < MAX_LINE:
                        line = Line(unfinished.place, unfinished.text + text)
                    else:
                        yield unfinished
                unfinished = line if line.text[0] == "*" and text[-1] == "," else None
                if not unfinished:
                    yield line
        if unfinished:
            yield unfinished


def _lines(stream: TextIO) -> Iterator[str]:
    """A line that is too long is cut, and ends in a mark that no card accepts."""
    while line := stream.readline(MAX_LINE):
        rest, cut = line, False
        while len(rest) == MAX_LINE and rest[-1] != "\n":
            rest = stream.readline(MAX_LINE)
            cut = cut or bool(rest.strip())
        yield line + ",…" if cut else line


def _keyword(line: Line) -> Keyword:
    name, _, rest = files.guessed(line.text[1:]).translate(_QUOTES).partition(",")
    pairs = (part.partition("=") for part in _FIELD.findall(rest) if part.strip())
    options = tuple((squeezed(key) or "=", value.strip().strip('"')) for key, _, value in pairs)
    return Keyword(line.place, " ".join(name.upper().split()), options)
