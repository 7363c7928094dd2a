"""From the bytes that any editor saves to clean text."""

import codecs
import contextlib
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from ruamel.yaml import YAML, tokens
from ruamel.yaml.error import YAMLError

from morrey.app.errors import InputError

MAX_BYTES = 4 * 2**20

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


# A byte that is not UTF-8 is marked: it stands as a private character until its place is known.
_PRIVATE = 0x10FE00
_MARKED = re.compile(f"[{chr(_PRIVATE + 0x80)}-{chr(_PRIVATE + 0xFF)}]")
_WESTERN = {byte: bytes([byte]).decode("cp1252", "replace") for byte in range(0x80, 0x100)}
_UNMARK = {_PRIVATE + byte: character for byte, character in _WESTERN.items()}
_AS_BYTES = {_PRIVATE + byte: byte for byte in _WESTERN}
_UNREADABLE = chr(_PRIVATE + 0x81)  # which Windows-1252 leaves out
_LAYOUT = "\u00a0„“”‘’"  # spaces and quotes, which `clean` must see
_MARK = {byte: c if c in _LAYOUT else chr(_PRIVATE + byte) for byte, c in _WESTERN.items()}
_COMMENT = re.compile(r"(?<!\S)#[^\r\n]*")
_NOT_WESTERN = re.compile(
    r"[\x80-\xff]{5}"  # Western words are mostly ASCII
    r"|(?<![A-Za-z\x80-\xff])[\xc0-\xff][\x80-\xff]{2,}(?![A-Za-z\x80-\xff])"
    # UTF-8 beside a stray byte
    r"|[\xc2-\xc5\xce-\xd1][\x80-\x90\x95-\x9f\xa1-\xba]|\xe2[\x80-\x89]"
)


class Text(NamedTuple):
    content: str
    warnings: tuple[str, ...]


def read_text(path: Path) -> Text:
    try:
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    if len(data) > MAX_BYTES:
        raise InputError(f"{path}: an experiment file is limited to {MAX_BYTES // 2**20} MiB")
    marked = clean(_COMMENT.sub(_mark_controls, _decode(data, path)), str(path))
    return Text(marked.translate(_UNMARK), _judge_guesses(marked, path))


def marked_encoding(data: bytes) -> str | None:
    """The wide encoding that a file's first bytes show, if any."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if encoding is None and b"\0" in data[:8]:  # UTF-16 that has lost its mark
        encoding = "utf-16-le" if data[1:8:2].count(0) >= data[:8:2].count(0) else "utf-16-be"
    return encoding


def _decode(data: bytes, path: Path) -> str:
    encoding = marked_encoding(data)
    try:
        return data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding:
            raise InputError(f"{path}: the file is cut short, or is not {encoding} text") from None
    # Piece by piece, since a pasted line or comment can differ from the rest.
    return "".join(map(_decode_piece, re.split(rb"([\r\n]|[ \t]#)", data)))


def _decode_piece(piece: bytes) -> str:
    try:
        return piece.decode()
    except UnicodeDecodeError:
        return piece.decode("latin-1").translate(_MARK)


def _mark_controls(comment: re.Match[str]) -> str:
    """YAML refuses these even in a comment, or takes them for the end of the line."""
    return re.sub("[\x00-\x08\x0e-\x19\x1b-\x1f\x7f-\x9f\u2028\u2029]", _UNREADABLE, comment[0])


def _judge_guesses(marked: str, path: Path) -> tuple[str, ...]:
    """Refuse each value that cannot be Windows-1252, and warn of each that may be."""
    problems, warnings = [], []
    for line, value in _guessed_values(marked):
        guess = value.translate(_UNMARK)
        fix = "save the file as UTF-8"
        if "\ufffd" in guess or _NOT_WESTERN.search(value.translate(_AS_BYTES)):
            reason = f"{guess[:60]!r} is in an unknown encoding, or has a stray byte"
            problems.append(f"{path}:{line}: {reason}: {fix}")
        else:
            reason = f"this is not UTF-8, and was read as Windows-1252: {guess[:60]!r}"
            warnings.append(f"{path}:{line}: warning: {reason}. If that is wrong, {fix}")
    if problems:
        raise InputError(*problems[:20])
    return tuple(warnings[:20])


def _guessed_values(marked: str) -> Iterator[tuple[int, str]]:
    """Each key or value that has a marked byte, with its line. Only YAML can tell a comment."""
    if not _MARKED.search(marked):
        return
    with contextlib.suppress(YAMLError, AssertionError):  # reported when the tree is built
        for token in YAML(typ="safe", pure=True).scan(marked):
            if isinstance(token, tokens.ScalarToken) and _MARKED.search(token.value):
                yield token.start_mark.line + 1, token.value


def clean(text: str, source: str) -> str:
    text = re.sub("[\ufeff\u200b\u00ad\x1a]", "", text)
    text = re.sub("[\u00a0\u2000-\u200a\u202f\u3000\x0c]", " ", text)
    # A word processor's quotes, where they enclose a whole value.
    text = re.sub(r"(?m)((?:^|[:,\[{-]) ?)[“„]([^“„”\"\n]*)[”“]", r'\1"\2"', text)
    text = re.sub(r"(?m)((?:^|[:,\[{-]) ?)‘([^‘’'\n]*)’", r"\1'\2'", text)
    lines = [line.rstrip() for line in re.split("\r\n|\r|\n", text)]
    lines = ["" if line.startswith("```") else line for line in lines]  # copied along from a page
    is_json = "".join(lines).lstrip().startswith("{")
    tabbed = [k for k, line in enumerate(lines, 1) if re.match(r" *\t\s*[^#\s]", line)]
    if tabbed and not is_json:
        reason = "a tab is used as indentation, which is ambiguous: use spaces"
        raise InputError(*(f"{source}:{line}: {reason}" for line in tabbed[:20]))
    return "\n".join(lines).replace("\t", " ") + "\n"
