"""The <material> elements of a FEBio file and its includes. Nothing else is kept."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from xml.parsers import expat

from morrey.app.config.decks import files
from morrey.app.config.decks.model import Model, Place, Unreadable

CHUNK = 2**20  # characters
MAX_TEXT = 2_000
MAX_DEPTH = 100

# XML allows nothing before its declaration, but FEBio does.
_DECLARATION = re.compile(r"\A[\s\ufeff]*<\?xml[^>]*>")


@dataclass
class Element:
    tag: str  # in lower case
    attributes: dict[str, str]
    place: Place
    text: str = ""
    children: list["Element"] = field(default_factory=list)


def materials(path: Path, model: Model) -> Iterator[Element]:
    return _materials(path, files.Includes(path, model))


def _materials(path: Path, includes: files.Includes) -> Iterator[Element]:
    for element in _Parser(path).elements():
        if element.tag == "material" and "from" not in element.attributes:
            yield element
            continue
        name = element.attributes.get("from", element.text).strip()
        try:
            with includes.entered(name, element.place) as included:
                yield from _materials(included, includes)
        except Unreadable as error:
            includes.model.refuse(None, error)


class _Parser:
    """One file's materials, and the elements that name another file: <Include>, <Material from>."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.depth = 0
        self.section = ""
        self.open: list[Element] = []
        self.finished: list[Element] = []
        self.expat = expat.ParserCreate()
        self.expat.StartElementHandler = self._start
        self.expat.EndElementHandler = self._end
        self.expat.StartDoctypeDeclHandler = self._doctype

    @property
    def place(self) -> Place:
        return Place(self.path, self.expat.CurrentLineNumber)

    def elements(self) -> Iterator[Element]:
        try:
            with files.opened(self.path) as stream:
                chunk = _DECLARATION.sub(lambda m: "\n" * m[0].count("\n"), stream.read(CHUNK))
                while chunk:
                    self.expat.Parse(files.guessed(chunk).replace("\x1a", ""))
                    chunk = stream.read(CHUNK)
                self.expat.Parse("", True)
        except expat.ExpatError as error:
            yield from self.finished
            reason = f"not valid XML ({expat.ErrorString(error.code)}), so the rest is not read"
            raise Unreadable(Place(self.path, error.lineno), reason) from None
        yield from self.finished

    def _doctype(self, name: str, system: str | None, public: str | None, subset: bool) -> None:
        # With no DTD there is no entity to expand, and nothing to fetch.
        if system or public or subset:
            reason = "a DOCTYPE that may declare entities is not supported: they are never expanded"
            raise Unreadable(self.place, reason)

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        self.depth += 1
        if self.depth > MAX_DEPTH:
            raise Unreadable(self.place, f"nesting is limited to {MAX_DEPTH} levels")
        if self.depth == 1:
            self._check_root(tag, attributes.get("version", ""))
        elif self.depth == 2:
            self.section = tag.lower()
            if self.section == "include" or (self.section == "material" and "from" in attributes):
                self._keep(tag, attributes)
        elif self.open or (self.section == "material" == tag.lower() and self.depth == 3):
            self._keep(tag, attributes)

    def _check_root(self, tag: str, version: str) -> None:
        if tag.lower() != "febio_spec":
            raise Unreadable(self.place, f"expected <febio_spec>, not <{tag[:40]}>")
        if version.strip().partition(".")[0] not in ("2", "3", "4"):
            reason = f"febio_spec version {version[:20]!r} is not supported: only 2 to 4 are"
            raise Unreadable(self.place, reason)

    def _keep(self, tag: str, attributes: dict[str, str]) -> None:
        lowered = {key.lower(): value for key, value in attributes.items()}
        self.open.append(Element(tag.lower(), lowered, self.place))
        self.expat.CharacterDataHandler = self._text

    def _text(self, text: str) -> None:
        element = self.open[-1]
        if len(element.text.rstrip()) <= MAX_TEXT:
            element.text = re.sub(r"\s\s+", " ", element.text + text[: MAX_TEXT + 1]).lstrip()

    def _end(self, tag: str) -> None:
        self.depth -= 1
        if self.open:
            element = self.open.pop()
            (self.open[-1].children if self.open else self.finished).append(element)
            if not self.open:
                self.expat.CharacterDataHandler = None
