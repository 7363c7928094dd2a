"""Colours and axes that plots share. Importing this does not load matplotlib."""

from __future__ import annotations

from collections.abc import Collection
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from morrey.app.report.display import Selection

if TYPE_CHECKING:
    from matplotlib.axes import Axes

LINES = 6  # in one plot
PLOTS = 4  # of one kind

# Okabe and Ito's palette, which readers with any common colour blindness can tell apart.
COLOURS = BLUE, ORANGE, GREEN, PINK, SKY, RED = (
    "#0072b2",
    "#e69f00",
    "#009e73",
    "#cc79a7",
    "#56b4e9",
    "#d55e00",
)
GREY = "#555555"

_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


class Abscissa(NamedTuple):
    name: str
    values: np.ndarray


def abscissa(selection: Selection, leave_out: Collection[str] = ()) -> Abscissa:
    """The one quantity that tells the cases apart, or else their numbers."""
    cases = selection.cases
    shared = set.intersection(*(set(case["parameters"]) for case in cases)) - set(leave_out)
    choices = {name: [case["parameters"][name] for case in cases] for name in sorted(shared)}
    if len({np.shape(case["xi"]) for case in cases}) == 1 and cases[0]["xi"]:
        xi = np.array([case["xi"] for case in cases])
        for i, j in np.ndindex(xi.shape[1:]):
            choices[f"ξ{'₁₂₃₄'[i]}{'₁₂₃'[j]}"] = list(xi[:, i, j])
    for name, values in choices.items():
        if len(values) > 1 and (np.diff(values).min() > 0 or np.diff(values).max() < 0):
            return Abscissa(name, np.array(values))
    return Abscissa("case", np.array([row.number for row in selection]))


def x_axis(axes: Axes, name: str, whole: bool = False, ticks: int = 7) -> None:
    """It also draws the legend."""
    from matplotlib.ticker import MaxNLocator

    axes.set_xlabel(name)
    axes.xaxis.set_major_locator(MaxNLocator(ticks, integer=whole or name == "case", min_n_ticks=1))
    legend_above(axes)


def legend_above(axes: Axes) -> None:
    labels = axes.get_legend_handles_labels()[1]
    count = min(len(labels), 3 if max(map(len, labels)) < 22 else 2)
    axes.legend(
        loc="lower right", bbox_to_anchor=(1, 1), ncols=count, borderaxespad=0.2, columnspacing=1.2
    )


def power_of_ten(value: float, _position: float) -> str:
    if value == 0:
        return "0"
    mantissa, exponent = f"{abs(value):.0e}".split("e")
    sign = "−" if value < 0 else ""
    factor = "" if mantissa == "1" else f"{mantissa}×"
    return f"{sign}{factor}10{str(int(exponent)).translate(_RAISED)}"


def gap_axis(axes: Axes, values: np.ndarray) -> None:
    """Linear if that shows the values. Otherwise logarithmic, on both sides of zero if need be."""
    from matplotlib.ticker import NullLocator

    values = values[np.isfinite(values)]
    sizes = np.abs(values[values != 0])
    axes.set_ylabel("Jensen gap")
    if len(sizes) and sizes.max() > 100 * np.quantile(sizes, 0.3):
        if (values >= 0).all() and len(sizes) > 0.9 * len(values):
            axes.set_yscale("log", nonpositive="mask")
        else:
            _logarithmic_both_ways(axes, values, sizes)
        axes.yaxis.set_major_formatter(power_of_ten)
        axes.yaxis.set_minor_locator(NullLocator())
    if (values <= 0).any() and axes.get_yscale() != "log":
        axes.axhline(0, color=GREY, linewidth=0.6, zorder=0)


def _logarithmic_both_ways(axes: Axes, values: np.ndarray, sizes: np.ndarray) -> None:
    from matplotlib.ticker import FixedLocator

    smallest = max(np.quantile(sizes, 0.02), 1e-18 * sizes.max())
    linear = 10 ** np.floor(np.log10(smallest))
    sides = 2 if values.min() < -linear and linear < values.max() else 1
    decades = np.log10(sizes.max() / linear) * sides
    stride = int(decades // 7 + 1)
    axes.set_yscale("symlog", linthresh=linear, linscale=stride)
    ticks = linear * 10.0 ** np.arange(0, decades + stride, stride)
    axes.yaxis.set_major_locator(FixedLocator([*-ticks[::-1], 0, *ticks]))
    room = 2.0**stride
    axes.set_ylim(min(room * values.min(), -linear / 2), max(room * values.max(), linear / 2))
