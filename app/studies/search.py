"""`study: search`: the smallest gap at a given ξ, or over ξ too."""

from __future__ import annotations

import functools
from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from morrey.app.config.inputs import Conflict, Settings, no_range
from morrey.app.fields.case import FieldCase
from morrey.app.report import axes as style
from morrey.app.report.display import Column, Display, Picture, Selection
from morrey.app.store.records import Record
from morrey.app.studies.shared import display, inputs
from morrey.app.studies.shared.exploring import explore
from morrey.app.studies.shared.verdict import conclude
from morrey.app.studies.study import Study
from morrey.app.worker import Worker
from morrey.forms.density import Density

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def _conflicts(settings: Settings, density: Density) -> Iterator[Conflict]:
    yield from inputs.search_conflicts(settings, density)
    yield from no_range(settings)


def _run(case: FieldCase, worker: Worker) -> Record:
    return conclude(case, worker, explore(case, worker).best)


def _starts(case: Record) -> str:
    starts, found_best = case["search"]["starts"], case["search"]["found_best"]
    return f"{found_best} of {starts}" if found_best else str(starts)


def _plots(selection: Selection) -> Iterator[Picture]:
    for row in selection.lowest(style.PLOTS):
        caption = f"Where each start led, in {row.label}."
        yield Picture(f"starts-{row.number}", caption, functools.partial(_draw_starts, row.case))


def _draw_starts(case: Record, axes: Axes) -> None:
    gaps = np.sort(case["search"]["gaps"])
    axes.plot(np.arange(1, len(gaps) + 1), gaps, "o", markersize=3.5, label="where a start ended")
    axes.axhline(case["gap"], color=style.RED, linestyle="--", linewidth=0.9, label="reported gap")
    axes.set_ylabel("Jensen gap")
    style.x_axis(axes, "starts, from best to worst", whole=True)


STUDY = Study(
    "search",
    _run,
    replace(inputs.INPUTS, conflicts=_conflicts),
    Display(
        question=display.QUESTION,
        answers=display.ANSWERS,
        columns=(
            display.XI,
            display.MESH,
            display.PROOF,
            display.GAP,
            Column("starts", _starts, "remark", "Under starts is how many found that gap, of all."),
        ),
        sentences=display.REMARKS,
        sections=(display.witnesses,),
        plots=(display.sweep, _plots),
    ),
    inputs.search_load,
)
