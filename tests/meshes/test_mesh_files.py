from mpi4py import MPI

import dolfinx
import meshio
import numpy as np
import pytest

import morrey
from mesh_support import cell_set
from morrey.meshes import box, files
from morrey.meshes.mesh import Box, Mesh
from support import MESHES

SQUARE = np.array([[0.0, 0], [1, 0], [1, 1], [0, 1]])


def area(mesh):
    return np.linalg.det(mesh.points[mesh.cells[:, 1:]] - mesh.points[mesh.cells[:, :1]]).sum() / 2


@pytest.mark.parametrize("path", sorted(MESHES.glob("l-*.msh")), ids=lambda path: path.stem)
def test_gmsh_files_with_any_groups_a_z_column_stray_nodes_and_lines(path):
    mesh = files.read(path)
    x, y = mesh.points.T
    outer = np.isclose(x * y * (x - 2) * (y - 2), 0) | np.isclose(np.minimum(x, y), 1)
    hole = np.isclose(np.maximum(abs(x - 0.375), abs(y - 0.375)), 0.125)
    assert area(mesh) == pytest.approx(3 - 1 / 16)
    assert ((mesh.unknown < 0) == (outer | hole)).all()


@pytest.mark.parametrize("suffix", ["vtu", "xdmf"])
def test_other_formats_with_mixed_orientation_and_unshared_nodes(suffix, tmp_path):
    mesh = files.read(MESHES / "l-41-text.msh")
    points = np.pad(mesh.points[np.sort(mesh.cells).ravel()], ((0, 0), (0, 1)), constant_values=3)
    meshio.write_points_cells(
        f"l.{suffix}", points, {"triangle": np.arange(len(points)).reshape(-1, 3)}
    )
    again = files.read(tmp_path / f"l.{suffix}")
    assert area(again) == pytest.approx(area(mesh))
    assert again.unknown.max() == mesh.unknown.max()


def test_xdmf_from_dolfinx_with_tags(tmp_path):
    cube = dolfinx.mesh.create_unit_cube(MPI.COMM_SELF, 3, 3, 3)
    cube.topology.create_connectivity(2, 3)
    with dolfinx.io.XDMFFile(MPI.COMM_SELF, "cube.xdmf", "w") as file:
        file.write_mesh(cube)
        file.write_meshtags(
            dolfinx.mesh.meshtags(cube, 2, np.arange(3, dtype=np.int32), 1), cube.geometry
        )
    mesh, ours = files.read(tmp_path / "cube.xdmf"), box.build(Box(3, 3, "right", False))
    assert cell_set(mesh.points, mesh.cells) == cell_set(ours.points, ours.cells)


@pytest.mark.parametrize(
    ("points", "cells", "cause"),
    [
        (SQUARE, {"quad": [[0, 1, 2, 3]]}, "quad cells"),
        (np.vstack([SQUARE, SQUARE + 2]), {"triangle6": [[0, 1, 2, 3, 4, 5]]}, "triangle6 cells"),
        (np.eye(3), {"triangle": [[0, 1, 2]]}, "plane"),
        (SQUARE * [1, 0], {"triangle": [[0, 1, 2]]}, "no volume"),
        (SQUARE, {"triangle": [[0, 1, 2], [0, 1, 3]]}, "overlap"),
        (np.vstack([SQUARE, SQUARE + 0.1]), {"triangle": [[0, 1, 2], [4, 5, 6]]}, "overlap"),
        (
            np.vstack([SQUARE, [0.5, 0.5]]),
            {"triangle": [[0, 1, 2], [0, 4, 3], [4, 2, 3]]},
            "hanging",
        ),
        (np.vstack([np.eye(3), [0, 0, 0]]), {"tetra": [[0, 1, 2, 3]]}, "3D, but F is 2×2"),
    ],
)
def test_unusable_meshes_are_refused_by_cause(points, cells, cause):
    meshio.write_points_cells("bad.vtu", points, cells)
    with pytest.raises(morrey.InputError, match=cause):
        morrey.run(density="double-well", mesh={"file": "bad.vtu"})


def test_missing_damaged_and_empty_files_are_refused(tmp_path):
    (tmp_path / "cut.msh").write_bytes((MESHES / "l-41-binary.msh").read_bytes()[:3000])
    (tmp_path / "mesh.stl").touch()
    causes = {
        "no.msh": "no file",
        "cut.msh": "damaged",
        "mesh.stl": "expected a .msh",
        MESHES / "lines-only.msh": "Physical Surface",
    }
    for path, cause in causes.items():
        with pytest.raises(morrey.InputError, match=cause):
            morrey.run(density="double-well", mesh={"file": path})


def test_the_size_of_a_mesh_makes_no_difference():
    mesh, cases = files.read(MESHES / "l-41-text.msh"), []
    for scale in (2.0**-20, 1.0, 2.0**30):
        meshio.write_points_cells(f"{scale}.vtu", scale * mesh.points, {"triangle": mesh.cells})
        cases.append({"mesh": {"file": f"{scale}.vtu"}})
    for study in ("descent", "search"):
        keys = {"xi": [[0, 0]], "solver": {"iterations": 5}, "search": {"starts": 3}}
        results = morrey.run(study=study, density="double-well", cases=cases, **keys)
        small, plain, large = (case.gap for case in results.cases)
        assert small == pytest.approx(plain) == large
        assert plain < -0.1


@pytest.mark.parametrize("name", ["l-41-text.msh", "notched-ball.msh"])
def test_scaling_by_a_power_of_two_changes_no_bit_of_the_weights(name):
    mesh = files.read(MESHES / name)
    for scale in (2.0**-20, 2.0**30):
        scaled = Mesh(scale * mesh.points, mesh.cells, mesh.unknown)
        assert (scaled.weights == mesh.weights).all()
