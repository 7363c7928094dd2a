"""Readers for the kinds of value that keys take. Each raises `Invalid`, with what it expected."""

import functools
import re
from collections.abc import Callable, Collection
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from morrey.app.config.experiment import Matrix, RandomXi, Span
from morrey.app.config.moving import MovingXi, names_in
from morrey.app.config.tree import Double, Entry, Invalid, repeated
from morrey.forms.backends import floats
from morrey.forms.language.parser import parse_scalar, suggestion
from morrey.forms.language.tokens import FormulaError, plain
from morrey.forms.numbers import Rounded, decimal, from_double

MAX_CASES = 100_000
MAX_NAME = 200

type Reader[T] = Callable[[Entry], T]


@dataclass(frozen=True)
class XiPath:
    first: Matrix
    last: Matrix
    points: int


def folded(name: str) -> str:
    """A key or a name with its letter case and its kind of dash taken out."""
    return re.sub("[-_ ]", "-", plain(name).lower())


def wrong(entry: Entry, expected: str) -> Invalid:
    if entry.value is None:
        return Invalid(entry, f"the value is empty: expected {expected}")
    if isinstance(entry.value, str):
        return Invalid(entry, f"expected {expected}, not {repr(entry.value)[:60]}")
    kinds: dict[type, str] = {list: "a list", dict: "a mapping"}
    return Invalid(entry, f"expected {expected}, not {kinds.get(type(entry.value), 'a function')}")


def text(entry: Entry, expected: str = "text") -> str:
    if not isinstance(entry.value, str):
        raise wrong(entry, expected)
    return entry.value


def label(entry: Entry) -> str:
    if len(text(entry)) > MAX_NAME:
        raise Invalid(entry, f"a name is limited to {MAX_NAME} characters")
    joiners = "\u200c\u200d"  # invisible, but part of the spelling in Persian, Hindi and emoji
    return "".join(c if c.isprintable() or c in joiners else " " for c in text(entry))


def choice(*names: str) -> Reader[str]:
    def read(entry: Entry) -> str:
        expected = "one of " + ", ".join(names)
        word = folded(text(entry, expected))
        word = word.translate(str.maketrans("šá", "sa"))  # as Šverák spells it
        if (match := next((n for n in names if word.replace("^", "") == n), None)) is None:
            raise Invalid(entry, wrong(entry, expected).message + suggestion(word, names))
        return match

    return read


def flag(entry: Entry) -> bool:
    word = text(entry, "true or false").lower()
    if word not in ("true", "yes", "on", "false", "no", "off"):
        raise wrong(entry, "true or false")
    return word in ("true", "yes", "on")


@functools.lru_cache(maxsize=4096)
def _constant(formula: str) -> Fraction:
    node = parse_scalar(formula, objection=floats.objection)
    if node.op == "const":
        return Fraction(node.leaf)
    return Rounded(decimal(floats.nearest_double(node)), plain(formula))


def number(entry: Entry) -> Fraction:
    try:
        value = _constant(text(entry, "a number"))
        return from_double(float(value)) if isinstance(entry.value, Double) else value
    except FormulaError as error:
        raise Invalid(entry, f"expected a number or a constant formula: {error}") from None
    except ValueError:  # defined in floating point only by the luck of rounding
        raise wrong(entry, "a number that is defined") from None


def real(entry: Entry) -> float:
    return float(number(entry))


def positive(entry: Entry) -> float:
    if not 0 < real(entry) < 1e100:
        raise wrong(entry, "a positive number below 1e100")
    return real(entry)


def whole(least: int, most: int) -> Reader[int]:
    def read(entry: Entry) -> int:
        expected = f"a whole number from {least} to {most:,}"
        text(entry, expected)
        if (value := number(entry)).denominator != 1 or not least <= value <= most:
            raise wrong(entry, expected)
        return int(value)

    return read


def several[T](read: Reader[T]) -> Reader[list[T]]:
    """One value, or a list of them."""

    def read_all(entry: Entry) -> list[T]:
        if entry.value == []:
            raise Invalid(entry, "the list is empty")
        if isinstance(entry.value, list) and len(entry.value) > MAX_CASES:
            raise Invalid(entry, f"an experiment is limited to {MAX_CASES:,} cases")
        return [read(item) for item in (entry.value if isinstance(entry.value, list) else [entry])]

    return read_all


def fields(
    entry: Entry, required: Collection[str], optional: Collection[str] = ()
) -> dict[str, Entry]:
    """A small mapping, by its folded keys."""
    known = [*required, *optional]
    if not isinstance(entry.value, dict):
        raise wrong(entry, "a mapping with " + ", ".join(known))
    found: dict[str, Entry] = {}
    for key, value in entry.value.items():
        if folded(key) not in known:
            hint = suggestion(key, known) or ": expected " + ", ".join(known)
            hint += " (quote a formula that has commas)" if ")" in key else ""
            raise Invalid(value, f"unknown key{hint}", key)
        if folded(key) in found:
            raise Invalid(value, repeated(found[folded(key)]), key)
        found[folded(key)] = value
    if missing := [key for key in required if key not in found]:
        raise Invalid(entry, f"{' and '.join(map(repr, missing))} must be given")
    return found


def parameter(entry: Entry) -> list[Fraction] | list[Span]:
    if not isinstance(entry.value, dict):
        return several(number)(entry)
    ends = fields(entry, ("from", "to"))
    return [Span(number(ends["from"]), number(ends["to"]))]


def _split(row: str, separators: str) -> list[str]:
    """Split outside round brackets."""
    parts, depth = [""], 0
    for character in row:
        depth += (character == "(") - (character == ")")
        if character in separators and depth == 0:
            parts.append("")
        else:
            parts[-1] += character
    return [part.strip() for part in parts]


def _matlab_rows(entry: Entry, source: str) -> list[list[str]]:
    if len(source) > 20_000:
        raise wrong(entry, "a matrix of up to 4×3")
    body = re.sub(r"\] *,? *\[", ";", plain(source)).strip("[]; ")
    rows = []
    for row in body.split(";"):
        # As in MATLAB, `1 -2` is two entries and `1 - 2` is one.
        row = re.sub(r" ?([*/^]) ?| ([-+]) ", r"\1\2", row.strip())
        if re.search(r"\d,\d", row) and (", " in row or len(_split(row, " ")) > 1):
            raise Invalid(entry, "a decimal comma is ambiguous: write a point")
        rows.append([part for part in _split(row, ", ") if part])
    return rows


def _is_matlab(entry: Entry) -> bool:
    """Unquoted, `[1, 0; 0, 2]` reaches us as a YAML list of three pieces."""
    pieces: list[Any] = (
        [item.value for item in entry.value] if isinstance(entry.value, list) else [None]
    )
    if not all(isinstance(piece, str) for piece in pieces):
        return False
    return any(";" in piece for piece in pieces) and not any("[" in piece for piece in pieces)


def matrix(entry: Entry) -> Matrix:
    return tuple(tuple(number(x) for x in row) for row in _rows(entry))


def _matrix_or_moving(entry: Entry) -> Matrix | MovingXi:
    rows = _rows(entry)
    if not any(names_in(plain(x.value)) for row in rows for x in row if isinstance(x.value, str)):
        return matrix(entry)
    return MovingXi(tuple(tuple(_number_or_formula(x) for x in row) for row in rows))


def _number_or_formula(entry: Entry) -> Fraction | str:
    formula = plain(text(entry, "a number"))
    if not (names := names_in(formula)):
        return number(entry)
    try:
        parse_scalar(formula, names, floats.objection)
    except FormulaError as error:
        raise Invalid(entry, f"expected a number, or a formula in parameters: {error}") from None
    return formula


def _rows(entry: Entry) -> list[list[Entry]]:
    expected = "a matrix, such as [[1, 0], [0, 2]]"
    if _is_matlab(entry) or (isinstance(entry.value, str) and re.search(r"[\[;]", entry.value)):
        source = ", ".join(x.value for x in entry.value) if _is_matlab(entry) else entry.value
        rows = [
            [Entry(x, entry.source, entry.line) for x in row] for row in _matlab_rows(entry, source)
        ]
    elif isinstance(entry.value, list) and all(isinstance(r.value, list) for r in entry.value):
        rows = [row.value for row in entry.value]
    else:
        raise wrong(entry, expected)
    lengths = [len(row) for row in rows]
    if len(set(lengths)) > 1:
        raise Invalid(entry, f"the matrix is ragged: its rows have {lengths[:5]} entries")
    if not (1 <= len(rows) <= 4 and lengths[0] in (2, 3)):
        raise Invalid(entry, "expected a matrix of 1 to 4 rows, and 2 or 3 columns")
    return rows


def xi(entry: Entry) -> list[Matrix | MovingXi] | RandomXi | XiPath | str:
    if isinstance(entry.value, str) and not re.search(r"[\[;]", entry.value):
        if (word := folded(entry.value)) not in ("free", "random"):
            expected = "a matrix, a list of them, free, {random: {low, high}} or {from, to, points}"
            raise Invalid(entry, wrong(entry, expected).message + suggestion(word, ["free"]))
        return word if word == "free" else RandomXi(0, 1)
    if isinstance(entry.value, dict):
        return _random(entry) if "random" in map(folded, entry.value) else _path(entry)
    first = entry.value[0].value if isinstance(entry.value, list) and entry.value else None
    nested = isinstance(first, list) and first and isinstance(first[0].value, list)
    listed = nested or (isinstance(first, str) and "[" in first)
    listed = listed or (isinstance(first, list) and _is_matlab(entry.value[0]))
    return several(_matrix_or_moving)(entry) if listed else [_matrix_or_moving(entry)]


def _random(entry: Entry) -> RandomXi:
    limits = fields(fields(entry, ["random"])["random"], (), ("low", "high"))
    low, high = (real(limits[k]) if k in limits else end for end, k in enumerate(("low", "high")))
    if not low < high:
        raise Invalid(entry, "low must be below high", "random")
    return RandomXi(low, high)


def _path(entry: Entry) -> XiPath:
    path = fields(entry, ("from", "to"), ("points", "random"))
    first, last = matrix(path["from"]), matrix(path["to"])
    if shape_of(first) != shape_of(last):
        raise Invalid(entry, "the two ends must have one shape")
    return XiPath(first, last, whole(2, MAX_CASES)(path["points"]) if "points" in path else 9)


def shape_of(value: Matrix | MovingXi) -> tuple[int, int]:
    rows = value.rows if isinstance(value, MovingXi) else value
    return len(rows), len(rows[0])


def xi_names(value: Any) -> tuple[str, ...]:
    """The parameters that ξ depends on."""
    moving = [one for one in value if isinstance(one, MovingXi)] if isinstance(value, list) else []
    return tuple(dict.fromkeys(name for one in moving for name in one.names))


def xi_shapes(value: Any) -> set[tuple[int, int]]:
    given = [value.first] if isinstance(value, XiPath) else value if isinstance(value, list) else []
    return {shape_of(one) for one in given}


def written(value: Any) -> Any:
    """A value as plain data that reads back as the same value."""
    match value:
        case Rounded():
            return value.formula
        case Fraction():
            if value.denominator == 1 and abs(value) < 2**53:
                return int(value)
            return float(value) if decimal(float(value)) == value else str(value)
        case Span():
            return {"from": written(value.first), "to": written(value.last)}
        case RandomXi():
            return {"random": {"low": value.low, "high": value.high}}
        case MovingXi():
            return [[written(x) for x in row] for row in value.rows]
        case XiPath():
            return {"from": written(value.first), "to": written(value.last), "points": value.points}
        case list([single]):
            return written(single)
        case list() | tuple():
            return [written(item) for item in value]
    return value
