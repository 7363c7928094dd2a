"""A field in three pictures: the deformed mesh, the energy in each cell, the cloud of gradients."""

import functools
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection

from morrey.app.report.axes import BLUE, RED, legend_above
from morrey.app.report.display import Picture
from morrey.app.store import vtk
from morrey.app.store.records import Record

MESH_CELLS = 2500  # more than this cannot be told apart in print
FILLED_CELLS = 20_000


@dataclass(frozen=True)
class _Flat:
    """The cells of a 2D mesh, or those of a 3D mesh where they meet its middle plane."""

    polygons: np.ndarray  # (cell, corner, x or y)
    phi: np.ndarray  # (cell, corner, component)
    excess: np.ndarray  # f(F) − f(ξ)
    where: str


def pictures(folder: Path, number: int, case: Record) -> list[Picture]:
    xi = np.array(case["xi"])
    if case["verdict"] == "no-violation-found" and case["gap"] <= case["rounding_error"]:
        return []  # the field has died away
    grid = vtk.read(folder / case["field"], (xi.shape[0], xi.shape[1]))
    stride = 2 * (len(grid.cells) // 400_000) + 1
    G = grid.cell_data["F"][::stride] - xi
    flat = _flatten(grid, grid.cell_data["energy"] - case["f_xi"])
    steepest = float(np.abs(G).max()) or 1.0
    scale = 1.0 if 0.15 < steepest < 0.7 else float(f"{0.45 / steepest:.0e}")
    moved = "φ as a shift in y" if len(xi) == 1 else "(φ₁, φ₂)" if len(xi) > 2 else "φ"
    times = f", times {scale:g}" * (scale != 1)
    cloud = "The two widest entries of ∇φ, sized by share of cells. Laminates show as clusters."
    return [
        Picture(
            f"mesh-{number}",
            f"The mesh{flat.where}, moved by {moved}{times}.",
            functools.partial(_mesh, flat, scale),
            True,
        ),
        Picture(
            f"energy-{number}",
            f"The energy in each cell{flat.where}. Its mean over the domain is the gap.",
            functools.partial(_energy, flat),
            True,
        ),
        Picture(f"gradients-{number}", cloud, functools.partial(_cloud, G), True),
    ]


def _flatten(grid: vtk.Grid, excess: np.ndarray) -> _Flat:
    if grid.points.shape[1] == 2:
        return _Flat(grid.points[grid.cells], grid.phi[grid.cells], excess, "")
    z = grid.points[:, 2]
    level = z.min() + 0.5037 * np.ptp(z)  # off the nodes of any regular grid
    below = (z[grid.cells] < level).sum(axis=1)
    cut = np.flatnonzero(below % 4)
    cells = np.take_along_axis(grid.cells[cut], z[grid.cells[cut]].argsort(axis=1), axis=1)
    # The edges that cross the plane, in order around the section, by the number of nodes below it.
    lower = np.array([[0, 0, 0, 0], [0, 0, 1, 1], [0, 1, 2, 2]])[below[cut] - 1]
    upper = np.array([[1, 2, 3, 3], [2, 3, 3, 2], [3, 3, 3, 3]])[below[cut] - 1]
    a, b = (np.take_along_axis(cells, ends, axis=1) for ends in (lower, upper))
    t = ((level - z[a]) / (z[b] - z[a]))[..., None]
    points, phi = (x[a] + t * (x[b] - x[a]) for x in (grid.points[:, :2], grid.phi))
    return _Flat(points, phi, excess[cut], f" in the section z = {level:.2g}")


def _plane(axes: Axes) -> None:
    axes.autoscale_view()
    axes.set(xlabel="x", ylabel="y", aspect="equal")
    axes.locator_params(nbins=5)


def _mesh(flat: _Flat, scale: float, axes: Axes) -> None:
    first = flat.polygons[:, 0]
    shown = np.arange(len(first))
    if len(shown) > MESH_CELLS:
        shown = (
            np.abs(first - first.mean(axis=0))
            .max(axis=1)
            .argpartition(MESH_CELLS // 2)[: MESH_CELLS // 2]
        )
        axes.set_title("detail at the centre")
    phi = flat.phi[shown]
    shift = phi * [0, 1] if phi.shape[2] == 1 else phi[..., :2]
    moved = flat.polygons[shown] + scale * shift
    axes.add_collection(
        PolyCollection(
            list(moved),
            facecolors="none",
            edgecolors=BLUE,
            linewidths=0.5 if len(shown) < 900 else 0.3,
        )
    )
    _plane(axes)


def _energy(flat: _Flat, axes: Axes) -> None:
    if len(flat.excess) <= FILLED_CELLS:
        cells = PolyCollection(
            list(flat.polygons), array=flat.excess, cmap="viridis", antialiased=False, linewidths=0
        )
        image = axes.add_collection(cells)
    else:  # the mean in each pixel
        x, y = np.einsum("cvx->xc", flat.polygons) / flat.polygons.shape[1]
        side = int(min(400, np.sqrt(len(x) / 2.5)))
        pixel = sum(
            size * ((v - v.min()) / np.ptp(v) * (side - 1e-6)).astype(int)
            for size, v in ((1, x), (side, y))
        )
        total, count = (np.bincount(pixel, weights, side**2) for weights in (flat.excess, None))
        mean = np.ma.masked_where(count == 0, total / np.maximum(count, 1)).reshape(side, side)
        image = axes.imshow(
            mean, origin="lower", extent=(x.min(), x.max(), y.min(), y.max()), cmap="viridis"
        )  # type: ignore[assignment]
    image.set_clim(min(flat.excess.min(), 0), max(flat.excess.max(), 0))
    axes.set_position((0.14, 0.13, 0.64, 0.78))
    axes.margins(0)
    _plane(axes)
    bar = axes.figure.colorbar(image, cax=axes.figure.add_axes((0.8, 0.16, 0.03, 0.72)))
    bar.ax.yaxis.set_offset_position("left")
    axes.set_title("f(ξ + ∇φ) − f(ξ)")


def _cloud(G: np.ndarray, axes: Axes) -> None:
    entries = G.reshape(len(G), -1)
    widest = np.sort(entries.std(axis=0).argsort()[-2:])
    points = entries[:, widest]
    reach = float(np.abs(points).max()) or 1.0
    _, spot, counts = np.unique(
        np.rint(points / reach * 50) @ [1, 1000], return_inverse=True, return_counts=True
    )
    x, y = (np.bincount(spot, column) / counts for column in points.T)
    axes.scatter(x, y, s=4 + 500 * counts / len(points), color=BLUE, alpha=0.6, linewidths=0)
    axes.plot(0, 0, "+", color=RED, markersize=10, label="F = ξ")
    names = [f"∂φ{'₁₂₃₄'[k // G.shape[2]]}/∂{'xyz'[k % G.shape[2]]}" for k in widest]
    limits = -1.2 * reach, 1.2 * reach
    axes.set(xlabel=names[0], ylabel=names[1], xlim=limits, ylim=limits, aspect="equal")
    axes.locator_params(nbins=5)
    legend_above(axes)
