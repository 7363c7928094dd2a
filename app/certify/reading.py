"""Typed values from a certificate's JSON. Whatever is malformed raises `CertificateError`."""

import json
import re
from typing import Any

import numpy as np
from flint import fmpq, fmpz

from morrey.app.errors import CertificateError

MAX_DIGITS = 2500  # Python itself will not print a number of more than 4,300

type Content = dict[str, Any]  # a JSON object

_RATIONAL = re.compile(r"(?P<numerator>-?[0-9]+)(?:/(?P<denominator>0*[1-9][0-9]*))?")
_TYPE_NAMES: dict[type, str] = {
    bool: "true or false",
    int: "a whole number",
    str: "text",
    list: "a list",
    dict: "an object",
}


def parse(text: str | bytes) -> Any:
    try:
        return json.loads(text, object_pairs_hook=_without_repeats)
    except (ValueError, RecursionError) as error:
        raise CertificateError(f"the file is truncated, or is not valid JSON ({error})") from None


def _without_repeats(pairs: list[tuple[str, Any]]) -> Content:
    # Otherwise a reader could see one value where the verifier sees another.
    content = dict(pairs)
    if len(content) != len(pairs):
        raise ValueError("a key is repeated")
    return content


def get[T](content: Any, key: str, wanted: type[T]) -> T:
    """The value under a key, of exactly that type: `true` is not a whole number."""
    value = content.get(key) if isinstance(content, dict) else None
    if type(value) is not wanted:
        raise CertificateError(f"{key!r} is missing, or is not {_TYPE_NAMES[wanted]}")
    return value


def objects(content: Content, key: str) -> list[Content]:
    found = get(content, key, list)
    if any(type(item) is not dict for item in found):
        raise CertificateError(f"{key!r} must be a list of objects")
    return found


def rational(text: Any, key: str) -> fmpq:
    """The number "p" or "p/q". `key` says where it was found."""
    if isinstance(text, str) and max(map(len, text.split("/"))) > MAX_DIGITS:
        raise CertificateError(f"a number in {key!r} is past the limit of {MAX_DIGITS} digits")
    match = _RATIONAL.fullmatch(text) if isinstance(text, str) else None
    if match is None:
        raise CertificateError(f'{key!r} must hold rationals as text, such as "-12/5"')
    return fmpq(fmpz(match["numerator"]), fmpz(match["denominator"] or 1))


def rationals(content: Content, key: str, width: int, height: int | None = None) -> np.ndarray:
    """A table of `fmpq`."""
    numbers = (rational(entry, key) for entry in _entries(content, key, width, height))
    return np.fromiter(numbers, dtype=object).reshape(-1, width)


def nodes(content: Content, key: str, width: int, count: int) -> np.ndarray:
    """A table of node numbers, for a mesh with `count` nodes."""
    entries = _entries(content, key, width)
    if any(type(node) is not int or not 0 <= node < count for node in entries):
        raise CertificateError(f"{key!r} must hold node numbers from 0 to {count - 1}")
    return np.array(entries).reshape(-1, width)


def _entries(content: Content, key: str, width: int, height: int | None = None) -> list[Any]:
    """The entries of a table that has at least one row, row by row."""
    rows = get(content, key, list)
    if not rows or any(type(row) is not list or len(row) != width for row in rows):
        raise CertificateError(f"{key!r} must be rows of {width} entries")
    if height is not None and len(rows) != height:
        raise CertificateError(f"{key!r} must have {height} rows, not {len(rows)}")
    return [entry for row in rows for entry in row]
