"""Files that belong to a case. In its record, a `File` stands where its path will."""

import csv
import io
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from morrey.app.store import atomic, vtk

_WRITERS = 2


@dataclass(frozen=True)
class File:
    name: str  # within the case's folder
    write: Callable[[Path], None]  # called on one rank only


def text(name: str, content: str) -> File:
    return File(name, lambda path: atomic.write_text(path, content, durable=True))


def table(name: str, columns: Mapping[str, np.ndarray]) -> File:
    def write(path: Path) -> None:
        lines = io.StringIO()
        rows = zip(*(column.tolist() for column in columns.values()), strict=True)
        csv.writer(lines, lineterminator="\n").writerows([list(columns), *rows])
        atomic.write_text(path, lines.getvalue(), durable=True)

    return File(name, write)


def read_table(path: Path) -> dict[str, np.ndarray]:
    header, *rows = csv.reader(path.read_text().splitlines())
    return dict(zip(header, np.array(rows, dtype=float).T, strict=True))


def field(name: str, grid: Callable[[], vtk.Grid]) -> File:
    return File(name, lambda path: vtk.write(path, grid(), durable=True))


def series(name: str, grids: Mapping[int, vtk.Grid]) -> File:
    """A ParaView collection, with a file for each step in a folder beside it."""

    def write(path: Path) -> None:
        names = {step: f"{path.stem}/step-{step:07d}.vtu" for step in grids}
        with ThreadPoolExecutor(_WRITERS) as writers:  # the time goes in the system's calls
            paths = (path.parent / name for name in names.values())
            list(writers.map(vtk.write, paths, grids.values()))
        vtk.write_series(path, names)

    return File(name, write)
