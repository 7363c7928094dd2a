"""Files as ParaView, DOLFINx and Gmsh write them. two-ranks/ is from DOLFINx's VTKFile."""

import itertools
import random
import re
import shutil

import numpy as np
import pytest
import pyvista
from vtkmodules.vtkIOXML import vtkXMLUnstructuredGridWriter

import morrey
from mesh_support import cell_set
from morrey.meshes import box, files
from morrey.meshes.formats.contents import MeshFileError
from morrey.meshes.mesh import Box
from morrey.meshes.welding import weld
from support import MESHES


@pytest.mark.parametrize(
    ("name", "cells", "nodes"),
    [
        ("two-pieces.vtu", 36, 28),
        ("seam.vtu", 36, 28),
        ("lz4.vtu", 32, 25),
        ("from-dolfinx.vtu", 32, 25),
        ("two-ranks/m.pvd", 32, 25),
        ("partitioned.msh", 117, 71),
        ("parametric.msh", 117, 71),
    ],
)
def test_the_whole_mesh_is_read_without_a_crack(name, cells, nodes):
    mesh = files.read(MESHES / name)
    assert (len(mesh.cells), len(mesh.points)) == (cells, nodes)
    # Euler's formula gives the number of boundary nodes of a disc.
    assert (mesh.unknown < 0).sum() == 2 * nodes - cells - 2


@pytest.mark.parametrize(
    ("name", "digest"),
    [
        ("l-22-binary.msh", "b7adc917a1"),
        ("l-41-text.msh", "dd006c8c1f"),
        ("notched-ball.msh", "579f0e423b"),
    ],
)
def test_digests_are_those_in_stored_folders(name, digest):
    assert files.describe(MESHES / name).digest.startswith(digest)


def test_every_encoding_of_vtk(tmp_path):
    """Each layer of a cube is written in its own way, so that none can be missed."""
    ways = list(itertools.product(["None", "ZLib", "LZ4", "LZMA"], ["Binary", "Appended"]))
    ways.append(("None", "Ascii"))
    cube = box.build(Box(3, 4, "right", False))
    for k, cells in enumerate(np.array_split(cube.cells, len(ways))):
        types = np.full(len(cells), 71 if k % 2 else 10)  # Lagrange, or plain
        grid = pyvista.UnstructuredGrid(np.insert(cells, 0, 4, axis=1), types, cube.points)
        writer = vtkXMLUnstructuredGridWriter()
        getattr(writer, f"SetCompressorTypeTo{ways[k][0]}")()
        getattr(writer, f"SetDataModeTo{ways[k][1]}")()
        writer.SetEncodeAppendedData(k % 4 == 3)
        writer.SetInputData(grid)
        writer.SetFileName(f"{k}.vtu")
        writer.Write()
    pieces = "".join(f'<Piece Source="{k}.vtu"/>' for k in range(len(ways)))
    (tmp_path / "all.pvtu").write_text(f"<VTKFile>{pieces}</VTKFile>")
    mesh = files.read(tmp_path / "all.pvtu")
    assert cell_set(mesh.points, mesh.cells) == cell_set(cube.points, cube.cells)


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("one-partition-22.msh", "one partition"),
        ("one-partition-41.msh", "one partition"),
        ("two-ranks/m_p0_000000.vtu", "one of 2 pieces: name .*m000000.pvtu"),
    ],
)
def test_one_part_is_not_taken_for_the_whole(name, cause):
    with pytest.raises(MeshFileError, match=cause):
        files.read(MESHES / name)


def test_a_missing_piece_is_named(tmp_path):
    shutil.copytree(MESHES / "two-ranks", "copy", ignore=shutil.ignore_patterns("*p1*"))
    with pytest.raises(MeshFileError, match=r"m_p1_000000\.vtu is missing"):
        files.read(tmp_path / "copy/m.pvd")


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        ("lz4.vtu", rb'Cells="32"', b'Cells="31"'),
        ("lz4.vtu", rb"(?s).{200}\Z", b""),
        ("from-dolfinx.vtu", rb'Cells="32"', b'Cells="33"'),
        ("from-dolfinx.vtu", rb">69 ", b">3 "),
        ("from-dolfinx.vtu", rb">0 1 2 0", b">0 1 25 0"),
        ("l-22-text.msh", rb"(?<=\$Elements\n)\d+", b"70"),
        ("l-41-text.msh", rb"(?<=\n2 1 2 )64", b"63"),
        ("l-41-text.msh", rb"\$EndElements", b""),
        ("l-41-text.msh", rb"(?s).+", b"Point(1) = {0, 0, 0};"),
    ],
)
def test_damage_is_an_error_and_makes_no_noise(name, old, new, tmp_path, capfd):
    (tmp_path / name).write_bytes(re.sub(old, new, (MESHES / name).read_bytes(), count=1))
    with pytest.raises(MeshFileError, match="damaged"):
        files.read(tmp_path / name)
    assert capfd.readouterr() == ("", "")


def test_a_gmsh_file_with_a_stretch_cut_out_is_whole_or_refused(tmp_path):
    rng, refused = random.Random(0), 0
    for k, path in enumerate(sorted(MESHES.glob("l-*.msh")) * 10):
        data = path.read_bytes()
        start = rng.randrange(len(data))
        (tmp_path / f"{k}.msh").write_bytes(data[:start] + data[start + rng.randint(30, 300) :])
        try:
            assert len(files.read(tmp_path / f"{k}.msh").cells) == 64
        except MeshFileError:
            refused += 1
    assert refused > 100


def halves(dimension, n):
    """A box as two pieces, which have a copy each of the nodes between them."""
    mesh = box.build(Box(dimension, n, "right", False))
    right = mesh.points[mesh.cells][..., 0].mean(axis=1) > 0.5
    used, cells = np.unique(mesh.cells + right[:, None] * len(mesh.points), return_inverse=True)
    return np.tile(mesh.points, (2, 1))[used], cells, used >= len(mesh.points)


@pytest.mark.parametrize(("dimension", "n"), [(2, 30), (3, 6)])
@pytest.mark.parametrize(("scale", "offset"), [(1e-9, 0), (1e9, 0), (1, 100.1)])
def test_a_seam_in_single_precision_is_welded(dimension, n, scale, offset):
    points, cells, right = halves(dimension, n)
    points = scale * points + offset
    points[right] = points[right].astype(np.float32)
    assert len(weld(points, cells)[0]) == (n + 1) ** dimension


def test_a_narrow_slit_stays_open():
    points, cells, right = halves(2, 10)
    points[right, 0] += 1e-5
    assert len(weld(points, cells)[0]) == len(points)


def test_a_graded_mesh_keeps_its_small_cells():
    points, cells, right = halves(2, 10)
    points = points**14  # from 1e-14 wide, and as thin against their length
    points[right] *= 1 + 2e-16
    welded, cells = weld(points, cells)
    assert len(np.unique(np.round(welded ** (1 / 14), 6), axis=0)) == 11**2
    assert (np.linalg.det(welded[cells[:, 1:]] - welded[cells[:, :1]]) > 0).all()


def test_the_user_is_told_once_of_the_welding(capfd):
    results = morrey.run(
        study="descent",
        density="double-well",
        xi=[[0, 0]],
        mesh={"file": MESHES / "seam.vtu"},
        cases=[{"solver": {"iterations": count}} for count in (0, 1)],
    )
    assert capfd.readouterr().err == "seam.vtu: welded 4 repeated nodes\n"
    assert [case["mesh"]["welded"] for case in results.summary["cases"]] == [4, 4]
