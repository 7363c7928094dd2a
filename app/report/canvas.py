"""The look that all figures share."""

from collections.abc import Iterator
from contextlib import contextmanager

from matplotlib import rc_context
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler

from morrey.app.report.axes import COLOURS
from morrey.app.report.display import Picture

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


@contextmanager
def drawn(picture: Picture) -> Iterator[Figure]:
    # Fixed margins, since automatic layout would draw everything twice.
    with rc_context(_STYLE):  # type: ignore[arg-type]
        size = picture.size or ((4.4, 3.9) if picture.square else (6.0, 3.9))
        figure = Figure(figsize=size, dpi=160)
        box = (0.17, 0.13, 0.76, 0.78) if picture.square else (0.135, 0.125, 0.83, 0.73)
        picture.draw(figure.add_axes(box))
        yield figure
