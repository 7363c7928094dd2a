"""Fields as VTK XML files with raw appended data, which ParaView, pyvista and meshio all read.

meshio would encode every array in base64, at several times the cost of the solve.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from xml.etree import ElementTree

import numpy as np

from morrey.app.store import atomic

_TYPES = {"Float64": "<f8", "Int32": "<i4", "UInt8": "u1"}
_CELL_TYPES = {3: 5, 4: 10}  # by the number of vertices
_DATA = b'<AppendedData encoding="raw">\n_'


@dataclass(frozen=True)
class Grid:
    points: np.ndarray
    cells: np.ndarray
    phi: np.ndarray
    cell_data: Mapping[str, np.ndarray]


def _padded(vectors: np.ndarray) -> np.ndarray:
    """ParaView warps only by three components."""
    return np.hstack([vectors, np.zeros((len(vectors), max(0, 3 - vectors.shape[1])))])


def write(path: Path, grid: Grid, durable: bool = False) -> None:
    count, size = grid.cells.shape
    sections: dict[str, Mapping[str, np.ndarray]] = {
        "Points": {"Points": _padded(grid.points)},
        "Cells": {
            "connectivity": grid.cells.astype(np.int32, copy=False).ravel(),
            "offsets": np.arange(size, size * count + 1, size, dtype=np.int32),
            "types": np.full(count, _CELL_TYPES[size], dtype=np.uint8),
        },
        'PointData Vectors="phi"' if grid.phi.shape[1] <= 3 else "PointData": {
            "phi": _padded(grid.phi)
        },
        'CellData Scalars="energy"' if grid.cell_data else "CellData": grid.cell_data,
    }
    lines = [
        '<?xml version="1.0"?>',
        '<VTKFile type="UnstructuredGrid" version="1.0" byte_order="LittleEndian"',
        ' header_type="UInt64">',
        f'<UnstructuredGrid><Piece NumberOfPoints="{len(grid.points)}" NumberOfCells="{count}">',
    ]
    offset = 0
    for section, arrays in sections.items():
        lines.append(f"<{section}>")
        for name, array in arrays.items():
            kind = next(kind for kind, dtype in _TYPES.items() if array.dtype == dtype)
            width = f' NumberOfComponents="{array[0].size}"' if array.ndim > 1 else ""
            lines.append(
                f'<DataArray type="{kind}" Name="{name}"{width} '
                f'format="appended" offset="{offset}"/>'
            )
            offset += 8 + array.nbytes
        lines.append(f"</{section.split()[0]}>")
    with atomic.writing(path, durable) as file:
        file.write("\n".join([*lines, "</Piece></UnstructuredGrid>\n"]).encode() + _DATA)
        for array in (array for arrays in sections.values() for array in arrays.values()):
            file.write(array.nbytes.to_bytes(8, "little"))
            file.write(np.ascontiguousarray(array).data)
        file.write(b"\n</AppendedData></VTKFile>\n")


def write_series(path: Path, files: Mapping[int, str]) -> None:
    entries = "".join(
        f'<DataSet timestep="{step}" file="{name}"/>\n' for step, name in files.items()
    )
    head = '<?xml version="1.0"?>\n<VTKFile type="Collection" version="0.1"><Collection>\n'
    atomic.write_text(path, f"{head}{entries}</Collection></VTKFile>\n")


def read(path: Path, shape: tuple[int, int]) -> Grid:
    """A file that `write` wrote, for an m×d matrix F. The arrays are read-only."""
    content = path.read_bytes()
    start = content.index(_DATA)
    arrays = {}
    for element in ElementTree.fromstring(content[:start] + b"</VTKFile>").iter("DataArray"):
        at = start + len(_DATA) + int(element.attrib["offset"])
        dtype = np.dtype(_TYPES[element.attrib["type"]])
        count = int.from_bytes(content[at : at + 8], "little") // dtype.itemsize
        array = np.frombuffer(content, dtype, count, at + 8)
        width = element.get("NumberOfComponents")
        arrays[element.attrib["Name"]] = array.reshape(-1, int(width)) if width else array
    m, d = shape
    cell_data: dict[str, np.ndarray] = {
        name: arrays[name] for name in ("energy", "det") if name in arrays
    }
    cell_data |= {"F": arrays["F"].reshape(-1, m, d)} if "F" in arrays else {}
    return Grid(
        arrays["Points"][:, :d],
        arrays["connectivity"].reshape(-1, d + 1),
        arrays["phi"][:, :m],
        cell_data,
    )
