"""From the bytes that any editor saves to clean text."""

import codecs
import re
from pathlib import Path

from morrey.app.errors import InputError

MAX_BYTES = 4 * 2**20

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: Path) -> str:
    try:
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    if len(data) > MAX_BYTES:
        raise InputError(f"{path}: an experiment file is limited to {MAX_BYTES // 2**20} MiB")
    return clean(_decode(data, path), str(path))


def _decode(data: bytes, path: Path) -> str:
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if encoding is None and b"\0" in data[:8]:  # UTF-16 that has lost its mark
        encoding = "utf-16-le" if data[1:8:2].count(0) >= data[:8:2].count(0) else "utf-16-be"
    try:
        return data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding:
            raise InputError(f"{path}: the file is cut short, or is not {encoding} text") from None
    # Line by line, since a pasted line can differ from the rest.
    return "".join(_decode_line(line) for line in data.splitlines(keepends=True))


def _decode_line(line: bytes) -> str:
    try:
        return line.decode()
    except UnicodeDecodeError:
        return line.decode("cp1252", errors="replace")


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
