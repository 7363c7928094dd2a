"""The look that all figures share."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np
from matplotlib import rc_context, ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler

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

_STYLE = {
    "axes.prop_cycle": cycler(color=COLOURS),
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlesize": 10,
    "axes.formatter.limits": (-3, 4),
    "axes.formatter.useoffset": False,
    "font.size": 9.5,
    "legend.fontsize": 8.5,
    "legend.frameon": False,
    "lines.linewidth": 1.3,
    "text.parse_math": False,  # a case's name is text, and mathtext is slow to start
    "pdf.fonttype": 42,
}
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


@dataclass(frozen=True)
class Picture:
    name: str  # of its file
    caption: str
    draw: Callable[[Axes], None]
    square: bool = False


@contextmanager
def drawn(picture: Picture) -> Iterator[Figure]:
    # Fixed margins, since automatic layout would draw everything twice.
    with rc_context(_STYLE):  # type: ignore[arg-type]
        figure = Figure(figsize=(4.4, 3.9) if picture.square else (6.0, 3.9), dpi=160)
        box = (0.17, 0.13, 0.76, 0.78) if picture.square else (0.135, 0.125, 0.83, 0.73)
        picture.draw(figure.add_axes(box))
        yield figure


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
    return (
        "−" * int(value < 0)
        + f"{mantissa}×" * (mantissa != "1")
        + "10"
        + str(int(exponent)).translate(_RAISED)
    )


def gap_axis(axes: Axes, values: np.ndarray, label: str = "Jensen gap") -> None:
    """Linear if that shows the values. Otherwise logarithmic, on both sides of zero if need be."""
    values = values[np.isfinite(values)]
    sizes = np.abs(values[values != 0])
    axes.set_ylabel(label)
    if len(sizes) and sizes.max() > 100 * np.quantile(sizes, 0.3):
        if (values >= 0).all() and len(sizes) > 0.9 * len(values):
            axes.set_yscale("log", nonpositive="mask")
        else:
            linear = 10 ** np.floor(np.log10(max(np.quantile(sizes, 0.02), 1e-18 * sizes.max())))
            decades = np.log10(sizes.max() / linear) * (
                1 + (values.min() < -linear < linear < values.max())
            )
            stride = int(decades // 7 + 1)
            axes.set_yscale("symlog", linthresh=linear, linscale=stride)
            ticks = linear * 10.0 ** np.arange(0, decades + stride, stride)
            axes.yaxis.set_major_locator(ticker.FixedLocator([*-ticks[::-1], 0, *ticks]))
            room = 2.0**stride
            axes.set_ylim(
                min(room * values.min(), -linear / 2), max(room * values.max(), linear / 2)
            )
        axes.yaxis.set_major_formatter(power_of_ten)
        axes.yaxis.set_minor_locator(ticker.NullLocator())
    if (values <= 0).any() and axes.get_yscale() != "log":
        axes.axhline(0, color=GREY, linewidth=0.6, zorder=0)
