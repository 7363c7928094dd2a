"""A program that reads .vtu files with VTK, and writes five .npy arrays for each to its output.

It fails with the reason as its last line of standard error. It imports nothing of ours.
"""

import io
import re
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkCommonCore import vtkOutputWindow, vtkStringOutputWindow
from vtkmodules.vtkCommonDataModel import vtkGenericCell
from vtkmodules.vtkIOXML import vtkXMLUnstructuredGridReader

_CELL_COUNT = re.compile(rb"""(<Piece\s[^>]*?NumberOfCells\s*=\s*["']\s*)(\d+)""")


def _read(path: Path, piece: int = 0, pieces: int = 1) -> Any:
    """VTK raises nothing: it reports a fault, and goes on with what it has."""
    log = vtkStringOutputWindow()
    vtkOutputWindow.SetInstance(log)
    reader = vtkXMLUnstructuredGridReader()
    reader.SetFileName(str(path))
    reader.UpdateInformation()
    reader.GetPointDataArraySelection().DisableAllArrays()
    reader.GetCellDataArraySelection().DisableAllArrays()
    reader.UpdatePiece(piece, pieces, 0)
    if fault := re.search(r"ERROR:.*\n(?:\w+ \(\w+\): )?(.*)", log.GetOutput()):
        raise ValueError(fault[1].strip())
    return reader.GetOutput()


def _check_counts(path: Path, cells_read: int) -> None:
    """VTK stops at the declared number of cells, so asking a piece for one more must fail."""
    data = path.read_bytes()
    counts = [int(match[2]) for match in _CELL_COUNT.finditer(data)]
    if sum(counts) != cells_read:
        raise ValueError(f"it declares {sum(counts)} cells, and has {cells_read}")
    with tempfile.NamedTemporaryFile() as file:
        file.write(_CELL_COUNT.sub(lambda match: b"%b%d" % (match[1], int(match[2]) + 1), data))
        file.flush()
        for piece in np.flatnonzero(counts).tolist():
            try:
                _read(Path(file.name), piece, len(counts))
            except ValueError:
                continue
            raise ValueError("a piece has more cells than it declares")


def _dimension(code: int) -> int:
    cell = vtkGenericCell()
    cell.SetCellType(code)
    if cell.GetCellType() != code:
        raise ValueError(f"there is no cell type {code}")
    return int(cell.GetCellDimension())


def _arrays(path: Path) -> list[np.ndarray]:
    """The points, each cell's type and dimension, where its nodes start, and the nodes."""
    grid = _read(path)
    count = grid.GetNumberOfCells()
    _check_counts(path, count)
    if count == 0:  # as from a rank that had none
        return [np.zeros((0, 3)), *(np.zeros(length, int) for length in (0, 0, 1, 0))]
    types = [grid.GetCellType(cell) for cell in range(count)]
    dimensions = {code: _dimension(code) for code in set(types)}
    return [
        vtk_to_numpy(grid.GetPoints().GetData()),
        np.array(types),
        np.array([dimensions[code] for code in types]),
        vtk_to_numpy(grid.GetCells().GetOffsetsArray()),
        vtk_to_numpy(grid.GetCells().GetConnectivityArray()),
    ]


def main() -> None:
    for name in sys.argv[1:]:
        try:
            arrays = _arrays(Path(name))
        except ValueError as error:
            sys.exit(f"\n{Path(name).name}: {error}" if len(sys.argv) > 2 else f"\n{error}")
        for array in arrays:
            saved = io.BytesIO()  # NumPy cannot save straight to a pipe
            np.save(saved, array)
            sys.stdout.buffer.write(saved.getvalue())


if __name__ == "__main__":
    main()
