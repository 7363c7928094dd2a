"""The pyvista scene behind `morrey view`: the field's mesh, warped by φ and coloured by energy."""

import sys

import numpy as np
import pyvista


def show(path: str, title: str, f_xi: float, picture: str | None) -> None:
    grid = pyvista.read(path)
    flat = grid.get_cell(0).dimension == 2
    F = grid.cell_data["F"]
    steepest = float(np.abs(F - F.mean(axis=0)).max()) or 1.0
    scale = float(f"{0.4 / steepest:.0e}")
    phi = grid.point_data["phi"][:, :3]
    # A scalar field on a flat mesh is best seen as a graph.
    grid.points = grid.points + scale * (phi[:, ::-1] if flat and F.shape[1] == 2 else phi)
    if not flat:  # the outside shows little, and with Dirichlet conditions does not move
        centres = grid.cell_centers().points
        grid = grid.extract_cells(~(centres > np.median(centres, axis=0))[:, [0, 2]].all(axis=1))
    plotter = pyvista.Plotter(off_screen=picture is not None, window_size=(1100, 900))
    plotter.add_mesh(
        grid,
        scalars=grid.cell_data["energy"] - f_xi,
        cmap="viridis",
        show_edges=grid.n_cells <= 10_000,
        lighting=not (flat and F.shape[1] == 4),
        ambient=0.3,
        scalar_bar_args={
            "title": "f(F) - f(xi)\n",
            "fmt": "%.2g",
            "vertical": True,
            "position_x": 0.87,
            "position_y": 0.25,
        },
    )
    cut = "" if flat else ", with a quarter cut away"
    plotter.add_text(f"{title}\nwarped by {scale:g} phi{cut}", font_size=11)
    if flat and F.shape[1] == 4:
        plotter.view_xy()
    plotter.zoom_camera(0.9)
    plotter.show(screenshot=picture or False)


if __name__ == "__main__":
    show(sys.argv[1], sys.argv[2], float(sys.argv[3]), sys.argv[4] if sys.argv[4:] else None)
