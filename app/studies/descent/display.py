"""How a descent is shown, and beside it the sum that the paper reports."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from morrey.app.report import axes as style
from morrey.app.report import tables
from morrey.app.report.display import Column, Display, Picture, Row, Section, Selection
from morrey.app.store.files import read_table
from morrey.app.store.records import Record
from morrey.app.studies.shared import display

if TYPE_CHECKING:
    from matplotlib.axes import Axes


PAPER_PLOTS = 24
POINTS = 4000  # along one line


def _negative_steps(selection: Selection) -> list[Row]:
    """The steps of the paper's scheme at which its sum is negative, with their cases' numbers."""
    return [
        Row(number, step) for number, case in selection for step in case.get("negative_steps", ())
    ]


def _about_the_paper(selection: Selection) -> Iterator[str]:
    steps = [step for _, step in _negative_steps(selection)]
    if not steps:
        return
    # A step's gap is in floating point, so its sign counts only where the case bears it out.
    real = sum(step["gap"] < 0 for _, step in _negative_steps(selection.where(display.violated)))
    yield (
        f"The sum of Dong and Enakoutsa's paper was negative at {len(steps)} steps, down to "
        f"{min(step['published_gap'] for step in steps):.3g}. The true gap of the same fields was "
        f"negative at {real or 'none'} of them. That sum runs over (n+1)² nodes, not n² cells, "
        "which adds about (2h+h²) f(ξ), and f(ξ) can be negative."
    )


def _steps_table(selection: Selection) -> Iterator[Section]:
    rows = _negative_steps(selection)
    columns = [
        Column("step", lambda step: str(step["step"])),
        *tables.parameter_columns([step for _, step in rows]),
        display.XI,
        Column("published sum", lambda step: tables.number(step["published_gap"], 4)),
        Column("surplus", lambda step: tables.number(step["surplus"], 4)),
        Column("true gap", lambda step: tables.number(step["gap"], 4)),
    ]
    if rows:
        title = "Steps at which the paper's sum is negative"
        yield Section(title, tables.table(columns, rows), in_terminal=True)


def _died_away(case: Record) -> bool:
    return not display.violated(case) and case["gap"] <= case["rounding_error"]


def _plots(selection: Selection) -> Iterator[Picture]:
    paper = selection.where(lambda case: case["scheme"] == "finite-difference")
    for row in paper.rows[:PAPER_PLOTS]:
        caption = f"The paper's sum and the true gap of the same field, in {row.label}."
        draw = functools.partial(_draw_published, selection.folder / row.case["history"])
        yield Picture(f"published-{row.number}", caption, draw)
    shown, which = selection.where(lambda case: case["scheme"] != "finite-difference"), ""
    if len(shown) > style.PLOTS * style.LINES:
        shown = shown.lowest(style.LINES)
        which = f", for the {style.LINES} cases with the smallest gap"
    for rows in itertools.batched(shown, 1 if len(shown) <= 3 else style.LINES):
        group = selection.only(rows)
        caption = f"The gap at each step of the descent{which}."
        if group.where(_died_away):
            caption += " Where it levels off it is rounding error, drawn by its size."
        draw = functools.partial(_draw_histories, group)
        yield Picture(f"descent-{rows[0].number}", caption, draw)


def _draw_histories(selection: Selection, axes: Axes) -> None:
    drawn = []
    for row in selection:
        history = read_table(selection.folder / row.case["history"])
        few = slice(None, None, len(history["gap"]) // POINTS + 1)
        # With no violation, a negative value is rounding error, and must not look like one.
        gaps = history["gap"][few] if display.violated(row.case) else np.abs(history["gap"][few])
        axes.plot(
            history["step"][few],
            gaps,
            marker="o" if len(gaps) < 30 else "",
            markersize=3,
            linewidth=0.6 if len(gaps) > 300 else 1.3,
            label=row.label,
        )
        drawn.append(gaps)
    style.gap_axis(axes, np.concatenate(drawn))
    style.x_axis(axes, "step", whole=True, ticks=6)


def _draw_published(path: Path, axes: Axes) -> None:
    history = read_table(path)
    step, published, true = history["step"], history["published_gap"], history["gap"]
    few = slice(None, None, len(step) // POINTS + 1)
    axes.plot(step[few], published[few], color=style.ORANGE, linewidth=0.6, label="the paper's sum")
    axes.plot(step[few], true[few], color=style.BLUE, linewidth=0.6, label="true gap")
    negative = np.flatnonzero(published < 0)[:POINTS]
    if len(negative):
        x, y = step[negative], published[negative]
        axes.plot(x, y, "v", color="black", markersize=5, label="negative sum")
    style.gap_axis(axes, np.append(published, true))
    style.x_axis(axes, "step", whole=True, ticks=6)


DISPLAY = Display(
    question=display.QUESTION,
    answers=display.ANSWERS,
    columns=(
        display.XI,
        display.MESH,
        display.PROOF,
        display.GAP,
        Column("stop", lambda case: case["stop_reason"], "remark"),
    ),
    sentences=(_about_the_paper, *display.REMARKS),
    sections=(_steps_table, display.witnesses),
    plots=(display.sweep, _plots),
)
