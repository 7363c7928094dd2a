"""f with the band between the bounds along a path, and pictures of laminates."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

import numpy as np

from morrey.app.report import axes as style
from morrey.app.report.display import Picture, Row, Selection
from morrey.app.store.records import Record
from morrey.app.studies.envelope.layers import Layer, has_layers, layers
from morrey.app.studies.envelope.table import upper_bound

if TYPE_CHECKING:
    from matplotlib.axes import Axes

LAMINATES = 2  # that are drawn
PIXELS = 900
THINNEST = 0.12  # the least share that a layer is drawn with
PERIODS = 2.5  # across the layer that holds them
FINEST = 7 / PIXELS  # a shorter period is not drawn
_FILLS = (*style.COLOURS, "#f0e442", "#222222")  # the rest of the same palette
_UNRESOLVED = "#bbbbbb"


def _law(row: Row) -> str:
    """What the points of one curve have in common."""
    case = row.case
    return repr((case["density"], case["parameters"], np.shape(case["xi"])))


def _points(rows: Iterable[Row]) -> Iterator[Row]:
    """Of the cases that differ only in their mesh, the one with the least upper bound."""
    for _, same in itertools.groupby(rows, key=lambda row: row.case["xi"]):
        yield min(same, key=lambda row: np.inf if (top := upper_bound(row.case)) is None else top)


def bands(selection: Selection) -> Iterator[Picture]:
    curves = itertools.groupby(sorted(selection, key=_law), key=_law)
    for _, rows in itertools.islice(curves, style.PLOTS):
        curve = selection.only(_points(rows))
        first, last = curve.rows[0].number, curve.rows[-1].number
        where = f"cases {first} to {last}" if last > first else f"case {first}"
        caption = f"The density and the bounds on its envelope, in {where}."
        yield Picture(f"envelope-{first}", caption, functools.partial(_draw_band, curve))


def _draw_band(curve: Selection, axes: Axes) -> None:
    name, x = style.abscissa(curve)
    upper = np.array([upper_bound(case) for case in curve.cases], dtype=float)
    f, lower, estimate, known = (
        np.array([case.get(key) for case in curve.cases], dtype=float)
        for key in ("f_xi", "lower_bound", "lower_estimate", "known_envelope")
    )
    joined, size = name != "case", 5 if len(curve) < 30 else 2
    if joined:
        axes.fill_between(x, lower, upper, color=style.SKY, alpha=0.35, linewidth=0)
    else:
        axes.vlines(x, lower, upper, color=style.SKY, alpha=0.35, linewidth=6)
    for y, marker, line, colour, label in (
        (f, "s", "-", style.ORANGE, "f"),
        (upper, "v", "-", style.BLUE, "upper bound on Qf"),
        (lower, "^", "-", style.GREEN, "lower bound on Qf"),
        (estimate, ".", ":", style.PINK, "estimate of Pf"),
        (known, "+", "", "black", "known Qf"),
    ):
        if np.isfinite(y).any():
            axes.plot(x, y, marker + line * joined, color=colour, markersize=size, label=label)
    axes.set_ylabel("energy density")
    style.x_axis(axes, name)


def laminates(selection: Selection) -> Iterator[Picture]:
    """Those with the most leaves, and of these the ones that gain most."""

    def interest(row: Row) -> tuple[int, float]:
        return len(row.case["laminate"]), row.case["f_xi"] - row.case["laminate_bound"]

    chosen = sorted(selection.where(has_layers), key=interest, reverse=True)[:LAMINATES]
    for row in sorted(chosen, key=lambda row: row.number):
        cut = ", in a plane that cuts all of its layers" * (len(row.case["xi"][0]) == 3)
        caption = (
            f"The laminate of {row.label}{cut}, with each leaf's share of the whole. Thin layers "
            "are widened. The bound is the limit as layers within layers become ever finer."
        )
        draw = functools.partial(_draw_laminate, row.case["tree"])
        yield Picture(f"laminate-{row.number}", caption, draw)


def _draw_laminate(tree: Record, axes: Axes) -> None:
    from matplotlib.colors import to_rgb
    from matplotlib.patches import Patch

    plane, root = _plane(tree), next(layers(tree))
    x, y = np.meshgrid(*[(np.arange(PIXELS) + 0.5) / PIXELS] * 2)
    regions = list(_regions(root, plane, np.arange(PIXELS**2), np.stack([x.ravel(), y.ravel()]), 1))
    leaves = [layer for layer, _ in regions if not layer.is_split]
    coloured = sorted(leaves, key=lambda leaf: -leaf.weight)[: len(_FILLS)]
    fills = dict(zip(sorted(leaf.route for leaf in coloured), _FILLS, strict=False))
    image, handles = np.empty((PIXELS**2, 3), dtype=np.uint8), []
    for layer, pixels in regions:
        image[pixels] = np.rint(255 * np.array(to_rgb(fills.get(layer.route, _UNRESOLVED))))
        if layer.route in fills:
            label = f"{layer.name}: {100 * layer.weight:.3g}%"
            handles.append(Patch(color=fills[layer.route], label=label))
    if len(regions) > len(fills):
        handles.append(Patch(color=_UNRESOLVED, label="finer layers"))
    axes.set_position((0.04, 0.04, 0.62, 0.92))
    axes.imshow(image.reshape(PIXELS, PIXELS, 3), origin="lower")
    axes.set_axis_off()
    axes.legend(handles=handles, title="layer", loc="center left", bbox_to_anchor=(1.02, 0.5))


def _regions(
    layer: Layer, plane: np.ndarray, pixels: np.ndarray, points: np.ndarray, width: float
) -> Iterator[tuple[Layer, np.ndarray]]:
    """Each leaf with its pixels, and each layer whose own layers are too fine to draw."""
    period = width / PERIODS
    if not layer.is_split or period < FINEST:
        yield layer, pixels
        return
    normal = plane @ layer.record["normal"]
    phase = (normal / np.linalg.norm(normal)) @ points / period % 1
    first, second = layer.within
    share = float(np.clip(first.record["share"], THINNEST, 1 - THINNEST))
    for inner, part, inside in ((first, share, phase < share), (second, 1 - share, phase >= share)):
        yield from _regions(inner, plane, pixels[inside], points[:, inside], part * period)


def _plane(tree: Record) -> np.ndarray:
    """Two orthonormal rows. In 3D, they keep the normals as far apart as they can."""
    normals = np.array([layer.record["normal"] for layer in layers(tree) if layer.is_split])
    if normals.shape[1] == 2:
        return np.eye(2)
    frames = np.linalg.qr(np.random.default_rng(0).normal(size=(200, 3, 3)))[0][:, :2]
    seen = frames @ normals.T
    lengths = np.linalg.norm(seen, axis=1)
    cosines = np.einsum("kia,kib->kab", *[seen / lengths[:, None]] * 2)
    likeness = np.square(np.abs(cosines) - np.abs(normals @ normals.T)).mean(axis=(1, 2))
    return np.asarray(frames[(likeness / lengths.min(axis=1)).argmin()])
