"""What a hunt has found, or how near it came."""

from __future__ import annotations

import functools
import re
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from morrey.app.hunting.levels import PLATEAU
from morrey.app.report import axes as style
from morrey.app.report import tables
from morrey.app.report.display import (
    Column,
    Display,
    Formula,
    Picture,
    Row,
    Section,
    Selection,
    Table,
    said_of,
)
from morrey.app.store import files
from morrey.app.store.records import Record
from morrey.app.studies.shared import display

if TYPE_CHECKING:
    from matplotlib.axes import Axes

SHOWN = 4  # cases whose densities are written out
PRINTED_TERMS = 60  # a longer formula is left out of the terminal
LINE = 96  # characters
HIGHEST_DRAWN = 1.1


def _is_miss(case: Record) -> bool:
    return not display.counterexample(case)


def _hits(selection: Selection) -> Iterator[str]:
    hits = selection.where(display.counterexample)
    for row in hits.rows[:SHOWN]:
        hunt = row.case["hunt"]
        yield (
            f"Yes: there is a counterexample to Morrey's problem among the {row.case['density']}"
            f"{selection.only([row]).scope}. Start {hunt['start']} has found one of "
            f"{hunt['terms']} terms, which is proved rank-one convex, and proved not quasiconvex."
        )
    if rest := hits.only(hits.rows[SHOWN:]):
        yield f"A counterexample is also proved in {rest.phrase}."


def _misses(selection: Selection) -> Iterator[str]:
    if misses := selection.where(_is_miss):
        least = min(case["score"] for case in misses.cases)
        families = {case["density"] for case in misses.cases}
        among = f"Among the {min(families)}, no" if len(families) == 1 else "No"
        plateau = " No start has left the trivial densities, which score 1." * (least > 1 - PLATEAU)
        yield (
            f"{among} counterexample was found{misses.scope}. That is weak evidence: such hunts "
            "have also missed 2×3 quartics, where a counterexample exists. The best score is "
            f"{least:.4f}, where a counterexample needs one below 0.{plateau}"
        )


_UNPROVED = said_of(
    lambda case: _is_miss(case) and min(case["score"], case["hunt"]["best_start_score"]) < 0,
    "A score was negative in {}, but that could not be proved, so do not rely on it.",
)
_QUASICONVEX = said_of(
    lambda case: display.status(case, "quasiconvex") == "proved",
    "In {}, the best density is proved quasiconvex, so no field can make it a counterexample.",
)
_FURTHER = said_of(
    display.undecided,
    "To study the best density further in {}, run the `experiment.yaml` in the case's folder.",
)


def _lines(text: str) -> list[list[str]]:
    """Broken only between terms."""
    lines = [""]
    for term in re.split(r" (?=[-+] )", text):
        if len(lines[-1]) + len(term) >= LINE:
            lines.append("")
        lines[-1] = f"{lines[-1]} {term}".strip()
    return [[line] for line in lines]


def _title(selection: Selection, row: Row) -> str:
    what = "The best density" if _is_miss(row.case) else "The counterexample"
    return what + selection.only([row]).scope


def _formulas(selection: Selection) -> Iterator[Formula]:
    for row in selection:
        yield Formula(_title(selection, row), row.case["formula"], latex=row.case["latex"])


def _printed(selection: Selection) -> Iterator[Section]:
    for row in selection.where(display.counterexample).rows[:SHOWN]:
        if row.case["hunt"]["terms"] <= PRINTED_TERMS:
            formula = Table(["f(F) ="], _lines(row.case["formula"]))
            yield Section(_title(selection, row), formula, in_terminal=True, in_report=False)


def _plots(selection: Selection) -> Iterator[Picture]:
    for row in selection.rows[: style.PLOTS]:
        caption = (
            f"The relative score of each start{selection.only([row]).scope}, and of the density "
            "that is reported, which has been rounded."
        )
        draw = functools.partial(_draw_scores, selection.folder, row.case)
        yield Picture(f"scores-{row.number}", caption, draw)


def _draw_scores(folder: Path, case: Record, axes: Axes) -> None:
    hunt = case["hunt"]
    table = files.read_table(folder / hunt["scores"])
    starts, scores = table["start"], table["score"]
    size, high = (4 if len(starts) < 500 else 1.5), scores > HIGHEST_DRAWN
    points: dict[str, Any] = {
        "markersize": size,
        "color": style.BLUE,
        "rasterized": len(starts) > 5000,
    }
    axes.plot(starts[~high], scores[~high], "o", label="a start", **points)
    axes.plot(starts[high], np.full(high.sum(), HIGHEST_DRAWN), "^", **points)
    if refined := hunt["refinements"]:
        x, y = ([one[key] for one in refined] for key in ("start", "score"))
        y = list(np.minimum(y, HIGHEST_DRAWN))
        axes.plot(x, y, "v", markersize=4, color=style.ORANGE, label="with more waves")
    reported = hunt["start"], min(case["score"], HIGHEST_DRAWN)
    axes.plot(*reported, "o", markersize=9, mfc="none", color=style.RED, label="reported")
    for level, words in ((1, "sums of squares and minors lie above"), (0, "violations lie below")):
        axes.axhline(level, color=style.GREY, linewidth=0.6, zorder=0)
        place = {"xycoords": ("axes fraction", "data"), "textcoords": "offset points"}
        axes.annotate(words, (1, level), (0, -11), ha="right", size=8, color=style.GREY, **place)  # type: ignore[arg-type]
    axes.set_ylim(min(scores.min(), case["score"], 0) - 0.12, HIGHEST_DRAWN + 0.05)
    axes.set_xlim(0.5 - len(starts) / 50, 0.5 + len(starts) * 1.02)
    axes.set_ylabel("relative score")
    style.x_axis(axes, "start", whole=True)


DISPLAY = Display(
    question="Is there a counterexample to Morrey's problem?",
    answers=(_hits, _misses),
    formulas=(_formulas,),
    columns=(
        Column("starts", lambda case: str(case["hunt"]["starts"]), "given"),
        display.PROOF,
        Column(
            "score",
            lambda case: tables.number(case["score"], 4),
            meaning="The score is the gap of the best density and field, in a scale that makes it "
            "1 or more for a sum of squares plus minors.",
        ),
        display.GAP,
        Column("terms", lambda case: str(case["hunt"]["terms"]), "remark"),
    ),
    sentences=(_UNPROVED, _QUASICONVEX, _FURTHER),
    sections=(_printed,),
    plots=(_plots,),
)
