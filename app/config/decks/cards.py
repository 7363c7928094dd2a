"""A *HYPERELASTIC or *HYPERFOAM card as a named law with its constants."""

import itertools
import re
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

from morrey.app.config.decks.keywords import MAX_DATA, Keyword, Line, completed, squeezed
from morrey.app.config.decks.model import Place, Unreadable, number
from morrey.forms.laws import ORDERS, polynomial_powers

PER_LINE = 8
TEMPERATURE = "the temperature"

_FIXED_ORDER = {"NEOHOOKE": 1, "MOONEYRIVLIN": 1, "YEOH": 3, "ARRUDABOYCE": 1}
_FORMS = (*_FIXED_ORDER, "POLYNOMIAL", "REDUCEDPOLYNOMIAL", "OGDEN")
_UNSUPPORTED = {
    "TESTDATAINPUT": "TEST DATA INPUT is not supported: give the constants that the solver fitted",
    "POISSON": "POISSON is not supported: give the compressibility among the constants",
    "DEPENDENCIES": "DEPENDENCIES on field variables are not supported",
    **{
        squeezed(form): f"the form {form} is not supported"
        for form in ("MARLOW", "USER", "VAN DER WAALS", "VALANIS-LANDEL", "HENCKY")
    },
}


class Layout(NamedTuple):
    law: str
    constants: list[str]  # in the card's order


class Constants(NamedTuple):
    """Those for one temperature."""

    place: Place
    values: dict[str, str]
    temperature: str
    missing: list[str]  # those that were not written, and so are 0


def layout(card: Keyword) -> Layout:
    form, order = _form(card)
    orders = ORDERS[:order]
    bulk = [f"D{i}" for i in orders]
    pairs = [f"{name}{i}" for i in orders for name in ("mu", "alpha")]
    reduced = [f"C{i}0" for i in orders] + bulk
    full = [f"C{i}{j}" for i, j in polynomial_powers(order)] + bulk
    return {
        "NEOHOOKE": Layout("neo-hooke", reduced),
        "MOONEYRIVLIN": Layout("mooney-rivlin", full),
        "POLYNOMIAL": Layout("polynomial", full),
        "REDUCEDPOLYNOMIAL": Layout("polynomial", reduced),
        "YEOH": Layout("yeoh", reduced),
        "OGDEN": Layout("ogden-abaqus", pairs + bulk),
        "ARRUDABOYCE": Layout("arruda-boyce", ["mu", "lambda_m", "D"]),
        "HYPERFOAM": Layout("hyperfoam", pairs + [f"nu{i}" for i in orders]),
    }[form]


def _form(card: Keyword) -> tuple[str, int]:
    forms = ["HYPERFOAM"] if completed(card.name, ["HYPERFOAM"]) else []
    orders = []
    for written, value in card.options:
        option = completed(written, [*_FORMS, *_UNSUPPORTED, "N", "MODULI"])
        if option in _UNSUPPORTED and (option, value) != ("DEPENDENCIES", "0"):
            raise Unreadable(card.place, _UNSUPPORTED[option])
        if option is None or (option in _FORMS and value):
            raise Unreadable(card.place, f"the option {written[:40]} is not known")
        forms += [option] * (option in _FORMS)
        orders += [value] * (option == "N")
    if len(forms) > 1 or len(orders) > 1:
        raise Unreadable(card.place, "the card names more than one form, or more than one N")
    form = forms[0] if forms else "POLYNOMIAL"
    allowed = [_FIXED_ORDER[form]] if form in _FIXED_ORDER else ORDERS
    if orders and not any(re.fullmatch(rf"0*{n}(\.0*)?", orders[0]) for n in allowed):
        expected = f"{allowed[0]}" if len(allowed) == 1 else f"from 1 to {allowed[-1]}"
        raise Unreadable(card.place, f"N is {orders[0][:20]!r}, but must be {expected}")
    return form, int(Fraction(orders[0])) if orders else allowed[0]


def constants(card: Keyword, names: Sequence[str]) -> list[Constants]:
    if not card.data:
        raise Unreadable(card.place, "the card has no data")
    if len(card.data) > MAX_DATA:
        raise Unreadable(card.place, f"a card is limited to {MAX_DATA:,} lines")
    rows = list(itertools.batched([*names, TEMPERATURE], PER_LINE))
    sets = [_one_set(lines, rows) for lines in itertools.batched(card.data, len(rows))]
    # Constants that were broken over lines in another way would be taken for further sets.
    for earlier, later in itertools.pairwise(sets):
        unfinished = len(card.data) % len(rows) and later is sets[-1]
        if unfinished or Fraction(later.temperature) <= Fraction(earlier.temperature):
            reason = (
                f"this line starts the constants again, but not at a higher temperature: "
                f"the card takes {', '.join(names)}, with {PER_LINE} numbers to a line"
            )
            raise Unreadable(later.place, reason)
    return sets


def _one_set(lines: Sequence[Line], rows: Sequence[Sequence[str]]) -> Constants:
    given = {
        name: value
        for line, names in zip(lines, rows, strict=False)
        for name, value in _fields(line, names)
    }
    names = [name for row in rows for name in row if name != TEMPERATURE]
    return Constants(
        lines[0].place,
        {name: given.get(name, "0") for name in names},
        given.get(TEMPERATURE, "0"),
        [name for name in names if name not in given],
    )


def _fields(line: Line, names: Sequence[str]) -> Iterator[tuple[str, str]]:
    if parameter := re.search(r"<[^<>]{1,40}>", line.text):
        raise Unreadable(line.place, f"{parameter[0]} is not supported: write its value")
    if "." not in line.text and re.search(r"\b0,\d", line.text) and re.search(r",\s+\S", line.text):
        raise Unreadable(line.place, "this looks like a decimal comma: write a point")
    fields = [field.strip() for field in line.text.split(",")]
    for name, field in itertools.zip_longest(names, fields):
        value = number(field, line.place, name or "the last field") if field else None
        if name and value:
            yield name, value
        elif value not in (None, "0"):
            reason = f"there are too many numbers: this line takes {', '.join(names)}"
            raise Unreadable(line.place, reason)
