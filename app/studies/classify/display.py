"""The ladder of four properties, and for a range the proved, open and refuted parts of its axis."""

from __future__ import annotations

import functools
from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

from morrey.app.certify.theorem import EVERYWHERE, PROPERTIES, on
from morrey.app.report import axes as style
from morrey.app.report import tables
from morrey.app.report.display import (
    Column,
    Display,
    Picture,
    Row,
    Section,
    Selection,
    Table,
    listed,
)
from morrey.app.store.records import Record
from morrey.app.studies.shared import display

if TYPE_CHECKING:
    from matplotlib.axes import Axes

LADDERS = 4  # with more cases than this, the table of cases says it all
AXIS_WIDTH = 30  # in characters
COLOURS = {"proved": style.BLUE, "open": "#d9d9d9", "refuted": style.RED}
SHADES = {"proved": "█", "open": "·", "refuted": "░"}


class Part(NamedTuple):
    status: str
    start: float
    end: float


def _parts(case: Record, name: str) -> list[Part]:
    """Of the axis. An affine parameter has a property on an interval, so it cannot come back."""
    entry, first, last = case["properties"][name], case["range"]["from"], case["range"]["to"]
    holds_to = first if entry["holds_to"] is None or entry["only_at"] else entry["holds_to"]
    fails_from = last if entry["fails_from"] is None else entry["fails_from"]
    follows = entry["holds_to"] is not None and case["range"]["affine"]
    return [
        Part("proved", first, holds_to),
        Part("open", holds_to, fails_from),
        Part("refuted" if follows else "open", fails_from, last),
    ]


def _status(name: str, case: Record) -> str:
    entry = case["properties"][name]
    if not case.get("range"):
        return str(entry["status"])
    if entry["status"] == "proved" or entry["holds_to"] is None:
        return str(entry["status"])
    return f"{'at' if entry['only_at'] else 'to'} {entry['holds_to']:.9g}"


def _answer(case: Record) -> str:
    """As in "Yes: the density is proved quasiconvex, and proved not polyconvex{}"."""
    statuses = {words: display.status(case, name) for name, words in PROPERTIES.items()}
    refuted = [words for words, status in statuses.items() if status == "refuted"]
    unknown = [words for words, status in statuses.items() if status == "open"]
    found = [f"proved {words}" for words in [display.strongest(case)] if words]
    found += [f"proved not {words}" for words in refuted[-1:]]
    lead = {"proved": "Yes", "refuted": "No", "open": "Undecided"}[statuses["quasiconvex"]]
    if lead == "No":
        found.reverse()
    # The question is about quasiconvexity, so that is named even where it only follows.
    if lead != "Undecided" and "quasi" not in found[0]:
        found[0] += f", hence {'not ' * (lead == 'No')}quasiconvex"
    known = f"the density is {', and '.join(found)}" if found else "nothing is proved"
    sentences = [f"{lead}: {known}{{}}"]
    if display.counterexample(case):
        sentences.append("So it is a counterexample to Morrey's problem")
    if unknown:
        sentences.append(f"Whether it is {listed(unknown, 'or')} is open")
    if restricted := case["restricted"]:
        words = PROPERTIES[restricted["property"]] + on(restricted["domain"])
        sentences.append(f"It is proved {words}, but its formula also has values elsewhere")
    return ". ".join(sentences) + "."


def _range_answer(row: Row, scope: str) -> Iterator[str]:
    span, properties = row.case["range"], row.case["properties"]
    parameter, entry = span["parameter"], properties["quasiconvex"]
    found = []
    if entry["holds_to"] is not None:
        where = on(entry["domain"])
        values = f"for every {parameter}"
        if entry["only_at"]:
            values = f"at each {parameter} that was tried"
        ends = f"from {span['from']:.11g} to {entry['holds_to']:.11g}"
        found.append(f"proved quasiconvex{where} {values} {ends}")
    if entry["fails_from"] is not None:
        found.append(f"proved not quasiconvex at {parameter} = {entry['fails_from']:.11g}")
    answer = f"The density is {', and '.join(found)}" if found else "Quasiconvexity is open"
    yield f"{answer}{',' * bool(found and scope)}{scope}."
    if any(entry["only_at"] for entry in properties.values()):
        yield (
            f"The formula is not affine in {parameter}, so only the points that were tried are "
            "proved, and not the values between them."
        )


def _answers(selection: Selection) -> Iterator[str]:
    for answer, chosen in selection.where(lambda case: not case.get("range")).grouped(_answer):
        yield answer.format(chosen.scope + display.at_parameters(chosen))
    ranges = selection.where(lambda case: case.get("range"))
    for row in ranges.rows[:LADDERS]:
        yield from _range_answer(row, ranges.only([row]).scope)
    if rest := ranges.only(ranges.rows[LADDERS:]):
        yield f"The table says how far each property is proved{rest.scope}."


def _axis(case: Record, name: str) -> str:
    first, last = case["range"]["from"], case["range"]["to"]

    def place(value: float) -> int:
        return round(AXIS_WIDTH * float(value - first) / (last - first))

    shades = [
        SHADES[status]
        for status, start, end in _parts(case, name)
        for _ in range(place(start), place(end))
    ]
    entry = case["properties"][name]
    marks = [(value, "proved") for value in entry["only_at"] or ()]
    for value, status in [*marks, (entry["fails_from"], "refuted")]:
        if value is not None:
            shades[min(place(value), AXIS_WIDTH - 1)] = SHADES[status]
    return "".join(shades)


def _ladders(selection: Selection) -> Iterator[Section]:
    for row in selection if len(selection) <= LADDERS else ():
        case = row.case
        rungs = [f"{'⇒' if k else ' '} {words}" for k, words in enumerate(PROPERTIES.values())]
        entries = [case["properties"][name] for name in PROPERTIES]
        if span := case.get("range"):
            axis = f"{span['parameter']} from {span['from']:.6g} to {span['to']:.6g}"
            header = ["  property", axis, "proved to", "refuted at"]
            cells = [
                [
                    _axis(case, name),
                    *(tables.number(entry[key], 11) for key in ("holds_to", "fails_from")),
                ]
                for name, entry in zip(PROPERTIES, entries, strict=True)
            ]
            aside = ", ".join(f"{shade} {status}" for status, shade in SHADES.items())
        else:
            header, aside = ["  property", "status", "by, or what was tried"], ""
            cells = [[entry["status"], entry["by"]] for entry in entries]
        table = Table(header, [[rung, *rest] for rung, rest in zip(rungs, cells, strict=True)])
        title = f"The four properties{selection.only([row]).scope}"
        yield Section(title, table, aside, in_terminal=True, in_report=not span)
        if span:  # the report has a plot in place of the axis
            lines = [[line[0], *line[2:]] for line in (table.header, *table.rows)]
            yield Section(title, Table(lines[0], lines[1:]), f"For {axis}")


def _plots(selection: Selection) -> Iterator[Picture]:
    for row in selection.rows[: style.PLOTS]:
        caption = f"Each property implies those below it{selection.only([row]).scope}."
        draw = _draw_range if row.case.get("range") else _draw_ladder
        yield Picture(f"properties-{row.number}", caption, functools.partial(draw, row.case))


def _rungs(axes: Axes) -> None:
    axes.set_position((0.21, 0.14, 0.75, 0.74))
    axes.set_yticks(range(len(PROPERTIES)), list(PROPERTIES.values()))
    axes.set_ylim(len(PROPERTIES) - 0.5, -0.5)
    axes.tick_params(axis="y", length=0)
    axes.spines["left"].set_visible(False)


def _draw_ladder(case: Record, axes: Axes) -> None:
    for rung, name in enumerate(PROPERTIES):
        entry = case["properties"][name]
        status = entry["status"]
        domain = on(entry["domain"] or EVERYWHERE)
        text = status if status == "open" else f"{status}{domain}\n{entry['by']}"
        axes.barh(rung, 1, height=0.66, color=COLOURS[status])
        axes.text(
            0.5,
            rung,
            text,
            ha="center",
            va="center",
            color="black" if status == "open" else "white",
        )
        if rung:
            axes.text(0.5, rung - 0.5, "⇓", ha="center", va="center", color=style.GREY)
    _rungs(axes)
    axes.set(xlim=(0, 1), xticks=[])
    axes.spines["bottom"].set_visible(False)


def _draw_range(case: Record, axes: Axes) -> None:
    span = case["range"]
    for rung, name in enumerate(PROPERTIES):
        entry = case["properties"][name]
        for status, start, end in _parts(case, name):
            axes.barh(rung, end - start, left=start, height=0.45, color=COLOURS[status])
        points = entry["only_at"] or []
        axes.plot(points, [rung] * len(points), "|", color=style.BLUE, markersize=23, mew=1)
        if entry["fails_from"] is not None:
            axes.plot(entry["fails_from"], rung, "|", color=style.RED, markersize=23, mew=1)
        ends = (("proved to", entry["holds_to"]), ("refuted at", entry["fails_from"]))
        label = ", ".join(f"{words} {value:.9g}" for words, value in ends if value is not None)
        axes.text(span["from"], rung - 0.27, label, fontsize=8, color=style.GREY)
    for status, colour in COLOURS.items():
        axes.plot([], [], "s", color=colour, label=status)
    _rungs(axes)
    axes.set(xlim=(span["from"], span["to"]), xlabel=span["parameter"])
    style.legend_above(axes)


DISPLAY = Display(
    question=display.QUESTION,
    answers=(_answers,),
    columns=[Column(words, functools.partial(_status, name)) for name, words in PROPERTIES.items()],
    sections=(_ladders, display.witnesses),
    plots=(_plots,),
)
