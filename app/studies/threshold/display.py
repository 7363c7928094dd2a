"""How thresholds are shown, and their convergence."""

from __future__ import annotations

import functools
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from morrey.app.report import axes as style
from morrey.app.report.display import Display, Picture, Selection, said_of
from morrey.app.store.records import Record
from morrey.app.studies.shared import display

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def _family(selection: Selection, entry: Record) -> Selection:
    return selection.only(row for row in selection if row.number - 1 in entry["cases"])


def _rates(selection: Selection) -> Iterator[str]:
    for entry in selection.summary.get("convergence", ()):
        family = _family(selection, entry)
        which = f"The thresholds in {family.cases[0]['varying'][0]} of {family.phrase}"
        if entry["rate"] is None:
            yield f"{which} give no rate: that takes three meshes on which they move one way."
        else:
            yield (
                f"{which} converge at the rate {entry['rate']:.2f} in h, towards "
                f"{entry['estimated_limit']:.7g}. That limit is an estimate, and is not proved."
            )


def _plots(selection: Selection) -> Iterator[Picture]:
    entries = selection.summary.get("convergence", ())
    for entry in entries[: style.PLOTS]:
        family = _family(selection, entry)
        caption = "The certified threshold as the mesh is refined."
        if entry["rate"]:
            caption += " The limit is an estimate."
        draw = functools.partial(_draw_refinement, family, entry["rate"], entry["estimated_limit"])
        yield Picture(f"threshold-{family.rows[0].number}", caption, draw)
    found = selection.where(lambda case: case["threshold"] is not None)
    if found and not entries:
        caption = "The certified threshold. A list of n shows how it converges."
        yield Picture("threshold", caption, functools.partial(_draw_values, found))


def _draw_refinement(
    family: Selection, rate: float | None, limit: float | None, axes: Axes
) -> None:
    from matplotlib.ticker import LogLocator

    n, values = np.array(sorted((case["mesh"]["n"], case["threshold"]) for case in family.cases)).T
    name = family.cases[0]["varying"][0]
    axes.set(xscale="log", xlabel="mesh size h", ylabel=f"threshold in {name}")
    if limit is not None:
        values = np.abs(values - limit)
        fitted = values[-1] * (n[-1] / n) ** rate
        axes.plot(1 / n, fitted, "--", color=style.GREY, linewidth=0.9, label=f"rate {rate:.2f}")
        axes.set(yscale="log", ylabel=f"|{name} − {limit:.7g}|")
        within_a_decade = (1.0,) if values.max() > 100 * values.min() else (1.0, 2.0, 5.0)
        axes.yaxis.set_major_locator(LogLocator(subs=within_a_decade))
        axes.yaxis.set_major_formatter(style.power_of_ten)
    axes.plot(1 / n, values, "o", color=style.BLUE, label="certified threshold")
    axes.set_xticks(1 / n, [f"1/{k:.0f}" for k in n])
    axes.minorticks_off()
    style.legend_above(axes)


def _draw_values(found: Selection, axes: Axes) -> None:
    first = found.cases[0]
    if len(found) == 1 and "n" in first["mesh"] and "periods" not in first["mesh"]:
        _draw_refinement(found, None, None, axes)
        return
    name, x = style.abscissa(found, [name for case in found.cases for name in case["varying"]])
    axes.plot(x, [case["threshold"] for case in found.cases], "o", label="certified threshold")
    axes.set_ylabel(f"threshold in {first['varying'][0]}")
    style.x_axis(axes, name)


DISPLAY = Display(
    question="Where do violations of quasiconvexity begin?",
    answers=(
        functools.partial(display.thresholds, what="Violations begin"),
        _rates,
        display.SAFE_END_VIOLATES,
        display.UNPROVED,
        said_of(
            lambda case: not display.violated(case),
            "No violation was found in the bracket{scope}. That is the result of a search, not a "
            "proof.",
        ),
    ),
    columns=(display.XI, display.MESH, display.THRESHOLD, display.PROOF, display.GAP),
    sentences=(
        display.PROVED_QUASICONVEX,
        display.BRACKET_SAMPLED,
        said_of(
            lambda case: case["threshold"] is not None and case["stop_reason"] == "iteration-limit",
            "In {}, the threshold was still moving after the last round of searches. Run it again "
            "with that value as `to`.",
        ),
        *display.REMARKS,
    ),
    sections=(display.witnesses,),
    plots=(_plots,),
)
