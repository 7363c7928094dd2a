"""VTU files, and the .pvtu and .pvd files that list them, read by VTK.

VTK runs in a process of its own, since a damaged file can crash it, and it writes to standard
error past Python.
"""

import io
import os
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import numpy as np

from morrey.meshes.formats.contents import Block, Contents, MeshFileError

_PROGRAM = Path(__file__).with_name("vtu_process.py")
_SIMPLICES = {  # by VTK's cell type and the number of nodes
    (5, 3): "triangle",
    (7, 3): "triangle",  # a polygon
    (10, 4): "tetra",
    (69, 3): "triangle",  # Lagrange cells of order 1
    (71, 4): "tetra",
}


def read(path: Path) -> Contents:
    if path.suffix.lower() == ".vtu":
        _check_whole(path)
    sources = _sources(path)
    if absent := [source for source in sources if not source.is_file()]:
        raise MeshFileError(f"its piece {absent[0]} is missing")
    answer = _ask_vtk(sources)
    points: list[np.ndarray] = []
    blocks = []
    for _ in sources:
        first = sum(map(len, points))
        own, types, dimensions, offsets, nodes = (np.load(answer) for _ in range(5))
        if len(nodes) and not 0 <= nodes.min() <= nodes.max() < len(own):
            raise ValueError("a cell has a node that is missing")
        blocks += _blocks(types, dimensions, offsets, nodes.astype(np.int64) + first)
        points.append(own)
    return Contents(np.vstack(points), blocks)


def _sources(path: Path) -> list[Path]:
    """The .vtu files that make up the mesh. Of a series in time, that is its first step."""
    if path.suffix.lower() == ".vtu":
        return [path]
    root = ElementTree.parse(path).getroot()
    if path.suffix.lower() == ".pvtu":
        sources = [path.parent / piece.attrib["Source"] for piece in root.iter("Piece")]
    else:
        steps = list(root.iter("DataSet"))
        first = [step for step in steps if step.get("timestep") == steps[0].get("timestep")]
        parts = [path.parent / step.attrib["file"] for step in first]
        if others := [part for part in parts if part.suffix.lower() not in (".vtu", ".pvtu")]:
            raise MeshFileError(f"it lists {others[0].name}, which is not a .vtu or .pvtu file")
        sources = [source for part in parts for source in _sources(part)]
    if not sources:
        raise ValueError("it lists no piece")
    return list(dict.fromkeys(sources))


def _check_whole(path: Path) -> None:
    """DOLFINx writes the index beside the pieces, and ParaView in the folder above."""
    for index in [*path.parent.glob("*.pvtu"), *path.parent.parent.glob("*.pvtu")]:
        try:
            sources = _sources(index)
        except (OSError, ValueError, KeyError, ElementTree.ParseError):
            continue  # the user did not ask for that file
        if len(sources) > 1 and path in sources:
            raise MeshFileError(f"it is one of {len(sources)} pieces: name {index} instead")


def _ask_vtk(sources: list[Path]) -> io.BytesIO:
    process = subprocess.run(
        [sys.executable, "-P", _PROGRAM, *sources],
        stdin=subprocess.DEVNULL,
        capture_output=True,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
    )
    if process.returncode == 0:
        return io.BytesIO(process.stdout)
    lines = process.stderr.decode(errors="replace").strip().splitlines()
    reason = lines[-1] if lines and process.returncode == 1 else "VTK crashed on it"
    if reason.startswith(("ImportError", "ModuleNotFoundError")):
        raise MeshFileError(f"VTK, which reads it, does not load ({reason})")
    raise ValueError(reason)


def _blocks(
    types: np.ndarray, dimensions: np.ndarray, offsets: np.ndarray, nodes: np.ndarray
) -> list[Block]:
    from meshio._vtk_common import vtk_to_meshio_type

    shapes = np.column_stack([types, dimensions, np.diff(offsets)])
    blocks = []
    for shape in np.unique(shapes, axis=0):
        code, dimension, size = shape.tolist()
        # Points and lines are ignored, so a cell that passed for one would leave a hole.
        if size != {0: 0, 1: 1, 3: 2, 5: 3, 10: 4}.get(code, size):
            raise ValueError(f"a cell of type {code} has {size} nodes")
        kind = _SIMPLICES.get((code, size)) or vtk_to_meshio_type.get(code, f"VTK type {code}")
        if kind.startswith("VTK_"):
            kind = f"{size}-node {kind}"
        starts = offsets[:-1][(shapes == shape).all(axis=1)]
        blocks.append(Block(kind, dimension, nodes[starts[:, None] + np.arange(size)]))
    return blocks
