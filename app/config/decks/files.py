"""A model's files as streams of text, and the way from one to those that it includes."""

import codecs
import contextlib
import io
import os
import re
from collections.abc import Iterator
from pathlib import Path, PureWindowsPath
from typing import TextIO

from morrey.app.config import text
from morrey.app.config.decks.model import Model, Place, Unreadable
from morrey.app.errors import InputError

MAX_DEPTH = 50
MAX_INCLUDES = 20_000  # a few files that each include the next twice would never end

_DECLARED = re.compile(rb"""\s*<\?xml[^>]*encoding\s*=\s*["']([\w-]+)""")
# Programs declare these whatever they write, so the bytes must decide.
_HABITUAL = ("iso8859-1", "cp1252", "ascii", "utf-16", "utf-32")
_STRAY = re.compile("[\udc80-\udcff]")
_WESTERN = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}


@contextlib.contextmanager
def opened(path: Path) -> Iterator[TextIO]:
    """With any line ending. A byte that is not UTF-8 is kept, for `guessed` to decide."""
    try:
        with path.open("rb") as file:
            start = file.peek(400)[:400]
            encoding = text.marked_encoding(start) or _declared(start) or "utf-8"
            errors = "surrogateescape" if encoding == "utf-8" else "replace"
            with io.TextIOWrapper(file, encoding, errors) as stream:
                yield stream
    except OSError as error:
        raise Unreadable(Place(path, 1), f"the file cannot be read: {error.strerror}") from None


def _declared(start: bytes) -> str | None:
    with contextlib.suppress(LookupError, ValueError):
        if (match := _DECLARED.match(start)) and b"<?xml".decode(match[1].decode()) == "<?xml":
            name = codecs.lookup(match[1].decode()).name
            return None if name in _HABITUAL else name
    return None


def guessed(content: str) -> str:
    """Stray bytes as Windows-1252. They can change how a name looks, and never a number."""
    return (
        content.translate(_WESTERN) if not content.isascii() and _STRAY.search(content) else content
    )


class Includes:
    def __init__(self, top: Path, model: Model) -> None:
        self.top, self.model = top, model
        self.open = [os.path.realpath(top)]
        self.count = 0

    @contextlib.contextmanager
    def entered(self, name: str, place: Place) -> Iterator[Path]:
        self.count += 1
        if self.count > MAX_INCLUDES:
            raise InputError(f"{place}: a model is limited to {MAX_INCLUDES:,} includes")
        path = self._find(name, place)
        if os.path.realpath(path) in self.open:
            raise Unreadable(place, f"the file {name!r} includes itself, and is read only once")
        if len(self.open) > MAX_DEPTH:
            raise Unreadable(place, f"includes are limited to {MAX_DEPTH} levels")
        self.open.append(os.path.realpath(path))
        try:
            yield path
        finally:
            self.open.pop()

    def _find(self, name: str, place: Place) -> Path:
        """Solvers look in the model's own folder. People also mean the including file's."""
        folders = (self.top.parent, place.file.parent)
        found = [path for folder in folders if (path := _within(folder, name))]
        if not found:
            reason = f"the included file {name!r} is missing, so any material in it is not checked"
            raise Unreadable(place, reason)
        if not os.path.samefile(found[0], found[-1]):
            self.model.remark(place, "include", f"{found[0]} is read, and not {found[-1]}")
        return found[0]


def _within(folder: Path, name: str) -> Path | None:
    """A regular file, whose name may have been typed on Windows: any case, and backslashes."""
    if os.path.isfile(folder / name):
        return folder / name
    path = folder
    for part in Path(PureWindowsPath(name).as_posix()).parts:
        alike = []
        if not os.path.exists(path / part):
            with contextlib.suppress(OSError, ValueError):
                alike = [other for other in os.listdir(path) if other.lower() == part.lower()]
        path /= alike[0] if len(alike) == 1 else part
    return path if os.path.isfile(path) else None
