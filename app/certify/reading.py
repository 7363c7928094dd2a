"""Typed values from a certificate's JSON. Whatever is malformed raises `CertificateError`."""

import functools
import itertools
import json
import re
from typing import Any

import numpy as np
from flint import fmpq

from morrey.app.errors import CertificateError
from morrey.forms.language import scaled
from morrey.forms.language.scaled import Scaled

MAX_DIGITS = 2500  # Python itself will not print a number of more than 4,300

type Content = dict[str, Any]  # a JSON object

_RATIONAL = re.compile(r"(-?[0-9]+)(?:/(0*[1-9][0-9]*))?")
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
    return fmpq(*_fraction(key, text))


def _fraction(key: str, text: Any) -> tuple[int, int]:
    match = _RATIONAL.fullmatch(text) if isinstance(text, str) else None
    if match is None:
        raise CertificateError(f'{key!r} must hold rationals as text, such as "-12/5"')
    numerator, denominator = match.groups("1")
    if len(numerator) > MAX_DIGITS or len(denominator) > MAX_DIGITS:
        raise CertificateError(f"a number in {key!r} is past the limit of {MAX_DIGITS} digits")
    return int(numerator), int(denominator)


def rationals(content: Content, key: str, width: int, height: int | None = None) -> np.ndarray:
    """A table of `fmpq`."""
    numbers = (rational(entry, key) for entry in _entries(content, key, width, height))
    return np.fromiter(numbers, dtype=object).reshape(-1, width)


def nodal(content: Content, key: str, width: int, height: int | None = None) -> Scaled:
    """A long table of rationals, with a row for each node of a mesh."""
    # A list would upset the cache, and None is refused like all that is not text.
    texts = [x if type(x) is str else None for x in _entries(content, key, width, height)]
    read = functools.lru_cache(maxsize=4096)(functools.partial(_fraction, key))  # grids repeat
    parts = np.fromiter(itertools.chain.from_iterable(map(read, texts)), dtype=object)
    return scaled.fractions(parts[::2].reshape(-1, width), parts[1::2].reshape(-1, width))


def nodes(content: Content, key: str, width: int, count: int) -> np.ndarray:
    """A table of node numbers, for a mesh with `count` nodes."""
    entries = _entries(content, key, width)
    if set(map(type, entries)) != {int} or min(entries) < 0 or max(entries) >= count:
        raise CertificateError(f"{key!r} must hold node numbers from 0 to {count - 1}")
    return np.array(entries).reshape(-1, width)


def _entries(content: Content, key: str, width: int, height: int | None = None) -> list[Any]:
    """The entries of a table that has at least one row, row by row."""
    rows = get(content, key, list)
    if set(map(type, rows)) != {list} or set(map(len, rows)) != {width}:
        raise CertificateError(f"{key!r} must be rows of {width} entries")
    if height is not None and len(rows) != height:
        raise CertificateError(f"{key!r} must have {height} rows, not {len(rows)}")
    return list(itertools.chain.from_iterable(rows))
