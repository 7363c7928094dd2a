"""Stress against stretch on each path, and the map of the plane of stretches."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from morrey.app.report import axes as style
from morrey.app.report.display import Picture, Row, Selection
from morrey.app.store import files
from morrey.app.store.records import Record
from morrey.app.studies.stability import wording

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis

MATERIALS = 3  # that are drawn, however many there are
SIZE = (6.4, 6.0)
COLOURS = {"ellipticity": style.RED, "drucker": style.BLUE, "dead-load": "#8a8a8a"}
LABELS = {
    "ellipticity": "not elliptic",
    "drucker": "Drucker fails",
    "dead-load": "dead load unstable",
}
SHADE, INK, BEYOND = "#f6c9a8", "#1b1b1b", "#e9e9e9"
LABEL_FRAME = {"boxstyle": "round,pad=0.15", "facecolor": "white", "linewidth": 0}
AXIS_COLOURS = (INK, style.GREEN, style.PINK)


def plots(selection: Selection) -> Iterator[Picture]:
    """Those of the materials that fail soonest."""
    for row in sorted(selection, key=lambda row: wording.severity(row.case))[:MATERIALS]:
        whose = f"{row.label[0].upper()}{row.label[1:]}. " * (len(selection.summary["cases"]) > 1)
        caption = (
            "Nominal stress, in the units of the law's constants. Ellipticity is lost in the "
            "shaded ranges, and the bars mark where each criterion fails"
            + ("." if row.case["isotropic"] else ", along any of the axes.")
        )
        draw = functools.partial(_draw_stresses, selection.folder, row)
        yield Picture(f"stress-{row.number}", whose + caption, draw, size=SIZE)
        if row.case["map"]:
            third = ", with the third face free" * (row.case["dimension"] == 3)
            caption = f"The plane of the stretches along x and y{third}. Its lines are the paths."
            draw = functools.partial(_draw_map, selection.folder, row)
            yield Picture(f"map-{row.number}", whose + caption, draw, size=SIZE)


def _draw_stresses(folder: Path, row: Row, whole: Axes) -> None:
    from matplotlib.patches import Patch

    case, figure = row.case, whole.figure
    whole.remove()
    table = files.read_table(folder / case["curves"])
    names = list(dict.fromkeys(path["path"] for path in case["paths"]))
    margins = {"left": 0.115, "right": 0.975, "bottom": 0.085, "top": 0.875}
    rows, columns = min(len(names), 2), 2 if len(names) > 2 else 1
    grid = figure.add_gridspec(rows, columns, hspace=0.36, wspace=0.3, **margins)
    for k, name in enumerate(names):
        axes = figure.add_subplot(grid[k])
        _panel(axes, case, name, table)
        axes.set_ylabel("nominal stress" if k % grid.ncols == 0 else "")
    if len(names) == 3:
        constants = [f"{name} = {value:.6g}" for name, value in case["parameters"].items() if value]
        figure.text(0.64, 0.42, "\n".join(["An incompressible law", *constants[:14]]), va="top")
    keys = [Patch(color=COLOURS[name], label=label) for name, label in LABELS.items()]
    if any(path["ending"] for path in case["paths"]):
        keys.append(Patch(color=BEYOND, label="path has ended"))
    _heading(figure, case, keys)


def _panel(axes: Axes, case: Record, name: str, table: dict[str, np.ndarray]) -> None:
    least, most = case["stretches"].values()
    own = {k: path for k, path in enumerate(case["paths"]) if path["path"] == name}
    limits = [limit for limit in case["limits"] if limit["path"] == name]
    for k, path in own.items():
        on = table["path"] == k
        axes.plot(table["stretch"][on], table["nominal_stress"][on], **_line(case, path))
        for limit in limits:
            if all(limit[key] == path[key] for key in ("sense", "driven", "held")):
                _mark(axes, limit, limit["to"] or path["reached"])
    for sense, edge in zip(wording.SENSES, (most, least), strict=True):
        reached = [path["reached"] for path in own.values() if path["sense"] == sense]
        furthest = max(reached, key=lambda x: abs(math.log(x)), default=edge)
        if furthest != edge:
            axes.axvspan(furthest, edge, color=BEYOND, linewidth=0, zorder=0)
        if onset := wording.first(case | {"limits": limits}, "ellipticity", sense):
            _label(axes, onset["from"], sense)
    axes.set(xscale="log", xlim=(least, most), xlabel="stretch")
    axes.set_title(name, loc="left")
    _stretch_ticks(axes.xaxis, least, most)
    shown = np.isin(table["path"], list(own))
    _stress_axis(axes, table["stretch"][shown], table["nominal_stress"][shown], limits)
    axes.axhline(0, color=style.GREY, linewidth=0.5, zorder=1)
    axes.axvline(1, color=style.GREY, linewidth=0.5, zorder=1)
    if axes.get_legend_handles_labels()[0]:
        axes.legend(loc="upper left", fontsize=7, labelspacing=0.15, borderpad=0.1)


def _line(case: Record, path: Record) -> dict[str, Any]:
    """An anisotropic law has a colour for each axis, and dashes for one of two held axes."""
    if not (label := wording.axes_of(case, path)):
        return {"color": INK}
    driven, held = path["driven"], path["held"]
    return {
        "color": AXIS_COLOURS[5 - sum(driven) if len(driven) > 1 else driven[0] - 1],
        "linestyle": "--" if held and (held[0] - driven[0]) % 3 == 2 else "-",
        "label": label.replace(" with", ",")
        if path["sense"] == case["paths"][0]["sense"]
        else None,
    }


def _mark(axes: Axes, limit: Record, end: float) -> None:
    """A bar at the foot of the plot. The edges keep a range of no width in sight."""
    criterion = limit["criterion"]
    foot = 0.1 - 0.043 * list(COLOURS).index(criterion)
    bar = limit["from"], end, foot, foot + 0.026
    axes.axvspan(*bar, color=COLOURS[criterion], linewidth=0.8, zorder=3)
    if criterion == "ellipticity":
        axes.axvspan(limit["from"], end, color=SHADE, linewidth=0.8, zorder=0.5)


def _label(axes: Axes, onset: float, sense: str) -> None:
    """In the corner that the curve leaves empty."""
    tension = sense == "tension"
    axes.annotate(
        wording.number(onset),
        (onset, 0.17 if tension else 0.55),
        (3 if tension else -3, 0),
        xycoords=("data", "axes fraction"),
        textcoords="offset points",
        horizontalalignment="left" if tension else "right",
        color="#9c3f00",
        size=8.5,
        bbox=LABEL_FRAME | {"alpha": 0.85},
    )


def _stress_axis(axes: Axes, stretch: np.ndarray, stress: np.ndarray, limits: list[Record]) -> None:
    """It shows a few moduli and each loss of ellipticity. Far out, a stress would dwarf those."""
    known = np.isfinite(stress) & (stretch != 1)
    if not stress[known].any():
        return
    strain, stress = np.log(stretch[known]), stress[known]
    small = np.abs(strain) <= max(0.1, np.abs(strain).min())
    ends = [
        x[end] or 1 for x in limits if x["criterion"] == "ellipticity" for end in ("from", "to")
    ]
    wanted = (min(np.log([1, *ends])) <= strain) & (strain <= max(np.log([1, *ends])))
    modulus = np.median(np.abs(stress / strain)[small])
    low = max(min(stress.min(), 0), min(-2 * modulus, 1.4 * stress[wanted].min(initial=0)))
    high = min(max(stress.max(), 0), max(3 * modulus, 1.4 * stress[wanted].max(initial=0)))
    axes.set_ylim(low - 0.2 * (high - low), high + 0.05 * (high - low))
    axes.locator_params(axis="y", nbins=6)
    axes.yaxis.set_major_formatter(lambda y, _: _tick(y))


def _tick(value: float) -> str:
    mantissa, _, exponent = f"{value:.4g}".partition("e")
    return (mantissa + (f"e{int(exponent)}" if exponent else "")).replace("-", "−")


def _stretch_ticks(axis: Axis, least: float, most: float) -> None:
    from matplotlib.ticker import MaxNLocator, NullLocator

    if most / least < 8:
        ticks = np.asarray(MaxNLocator(5).tick_values(least, most))
    else:
        ticks = np.outer(10.0 ** np.arange(-2, 3), [1] if most / least > 300 else [1, 2, 5]).ravel()
    ticks = ticks[(0.999 * least <= ticks) & (ticks <= 1.001 * most)]
    axis.set_ticks(ticks, [f"{x:g}" for x in ticks])
    axis.set_minor_locator(NullLocator())


def _heading(figure: Any, case: Record, keys: list[Any]) -> None:
    formula = case["density"].replace(" if det(F) == 1 else inf", "")
    title = case["name"] or (formula if formula == case["density"] else f"W = {formula}")
    figure.text(0.115, 0.972, title[:60] + "…" * (len(title) > 60), weight="bold", va="center")
    place = {"loc": "upper left", "bbox_to_anchor": (0.1, 0.962), "ncols": 5}
    figure.legend(handles=keys, columnspacing=1.0, handlelength=1.3, handletextpad=0.5, **place)


def _draw_map(folder: Path, row: Row, axes: Axes) -> None:
    from matplotlib.lines import Line2D
    from matplotlib.patches import Patch

    case, table = row.case, files.read_table(folder / row.case["map"])
    grid = {name: x.reshape(int(table["ray"].max()) + 1, -1) for name, x in table.items()}
    x, y = grid["stretch_1"], grid["stretch_2"]
    if case["isotropic"]:  # only one side of the diagonal is stored
        x, y = np.vstack([x, y[-2::-1]]), np.vstack([y, x[-2::-1]])
        grid = {name: np.vstack([values, values[-2::-1]]) for name, values in grid.items()}
    lost = ~np.isfinite(x * y)
    x, y = np.where(lost, 1, x), np.where(lost, 1, y)
    margin = {name: np.ma.array(grid[name], mask=lost) for name in COLOURS}
    least, most = case["stretches"].values()
    edges = min(least, most**-0.5), max(most, least**-0.5)
    axes.set_position((0.115, 0.085, 0.775, 0.827))
    axes.set(xscale="log", yscale="log", xlabel="stretch along x", ylabel="stretch along y")
    axes.set(xlim=edges, ylim=edges, facecolor=BEYOND)
    axes.contourf(x, y, margin["ellipticity"], [-2, 0, 2], colors=[SHADE, "white"])
    keys: list[Any] = [Patch(facecolor=SHADE, edgecolor=style.RED, label=LABELS["ellipticity"])]
    for name, hatch in (("dead-load", ".."), ("drucker", "//"), ("ellipticity", "")):
        if hatch:
            hatched = axes.contourf(x, y, margin[name], [-2, 0], colors="none", hatches=[hatch])
            hatched.set(edgecolor=(COLOURS[name], 0.45), linewidth=0, hatch_linewidth=0.5)
            keys.insert(
                1, Patch(fill=False, color=COLOURS[name], hatch=2 * hatch, label=LABELS[name])
            )
        axes.contour(
            x, y, margin[name], [0], colors=COLOURS[name], linewidths=0.9 if hatch else 1.5
        )
    _draw_paths(axes, case, files.read_table(folder / case["curves"]))
    if spot := _in_the_plane(case):
        dot: dict[str, Any] = {"marker": "o", "color": INK, "markerfacecolor": style.RED, "ls": ""}
        axes.plot(*spot, **dot, zorder=5)
        keys.append(Line2D([], [], label="nearest", **dot))
    if not np.isclose(np.array([x, y])[:, :, -1, None], edges, rtol=1e-3).any(axis=(0, 2)).all():
        keys.append(Patch(color=BEYOND, label="no state"))
    for axis in (axes.xaxis, axes.yaxis):
        _stretch_ticks(axis, *edges)
    axes.spines[["top", "right"]].set_visible(True)
    _heading(axes.figure, case, keys)


def _in_the_plane(case: Record) -> tuple[float, float] | None:
    """The nearest unstable state, if it is one of the map's."""
    found = case["nearest_unstable"]
    if not found or (case["dimension"] == 3 and not case["incompressible"]):
        return None
    F = np.array(found["F"])
    x, y = found["stretches"][:2] if case["isotropic"] else np.diagonal(F)[:2]
    return (x, y) if case["isotropic"] or np.allclose(F, np.diag(np.diagonal(F))) else None


def _draw_paths(axes: Axes, case: Record, table: dict[str, np.ndarray]) -> None:
    """Those that are driven along x, and leave the third face free."""
    for k, path in enumerate(case["paths"]):
        if path["driven"] not in ([1], [1, 2]) or path["held"] not in ([], [2]):
            continue
        x, y = (table[name][table["path"] == k] for name in ("stretch_1", "stretch_2"))
        axes.plot(x, y, color=INK, linewidth=1.0)
        inside = np.flatnonzero(y > axes.get_ylim()[0])
        if path["sense"] == case["paths"][0]["sense"] and path["reached"] != 1 and len(inside):
            at = inside[int(0.92 * (len(inside) - 1))]
            axes.text(
                x[at], y[at], path["path"], ha="center", va="center", size=8.5, bbox=LABEL_FRAME
            )
