"""The files of each case, and the summary of all. docs/results.md describes them."""

import csv
import io
import json
import platform
from collections.abc import Mapping, Sequence
from importlib import metadata
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from morrey import __version__
from morrey.app.errors import InputError
from morrey.app.store import atomic, vtk
from morrey.app.store.folder import FORMAT, to_json
from morrey.forms.language import matrices

if TYPE_CHECKING:  # reading a folder needs no PETSc
    from morrey.app.config.experiment import Experiment
    from morrey.app.studies.verdict import Conclusion

type Record = dict[str, Any]

FILE_KEYS = ("field", "history", "certificate", "series")
_CHUNK = 2**15


def case_folder(index: int) -> Path:
    """Folders go by number, so a case's name never becomes a path."""
    return Path("cases", f"{index + 1:04d}")


def write_case(folder: Path, conclusion: "Conclusion", snapshots: bool) -> None:
    """The record comes last, so a case that has one has all of its files."""
    case, finding, mesh = conclusion.case, conclusion.finding, conclusion.mesh
    state, here = finding.state, case_folder(case.index)
    files = {"field": here / "field.vtu", "history": here / "history.csv"}
    F = mesh.gradients(state.phi)
    F += state.xi
    chunks = (case.density(F[k : k + _CHUNK], state.parameters) for k in range(0, len(F), _CHUNK))
    cell_data = {"F": F, "energy": np.concatenate(list(chunks))}
    if F.shape[1] == F.shape[2]:
        cell_data["det"] = matrices.det(F.transpose(1, 2, 0))
    vtk.write(
        folder / files["field"],
        vtk.Grid(mesh.points, mesh.cells, state.phi, cell_data),
        durable=True,
    )
    atomic.write_text(folder / files["history"], _csv(finding.history), durable=True)
    if conclusion.certificate:
        files["certificate"] = here / "certificate.json"
        atomic.write_text(folder / files["certificate"], conclusion.certificate, durable=True)
    if snapshots and finding.snapshots:
        files["series"] = here / "series.pvd"
        names = {step: f"series/step-{step:07d}.vtu" for step in finding.snapshots}
        for step, phi in finding.snapshots.items():
            vtk.write(folder / here / names[step], vtk.Grid(mesh.points, mesh.cells, phi, {}))
        vtk.write_series(folder / files["series"], names)
    write_record(
        folder,
        case.index,
        conclusion.record | {key: path.as_posix() for key, path in files.items()},
    )


def write_record(folder: Path, index: int, record: Record) -> None:
    atomic.write_text(folder / case_folder(index) / "case.json", to_json(record), durable=True)


def _csv(columns: Mapping[str, np.ndarray]) -> str:
    text = io.StringIO()
    rows = zip(*(column.tolist() for column in columns.values()), strict=True)
    csv.writer(text, lineterminator="\n").writerows([list(columns), *rows])
    return text.getvalue()


def read_history(path: Path) -> dict[str, np.ndarray]:
    header, *rows = csv.reader(path.read_text().splitlines())
    return dict(zip(header, np.array(rows, dtype=float).T, strict=True))


def read_record(folder: Path, index: int) -> Record | None:
    try:
        record: Record = json.loads((folder / case_folder(index) / "case.json").read_bytes())
    except (OSError, ValueError):
        return None
    return record


def is_finished(folder: Path, index: int) -> bool:
    record = read_record(folder, index)
    if not isinstance(record, dict) or record.get("error", True):
        return False
    return all((folder / record[key]).is_file() for key in FILE_KEYS if record.get(key))


def write_summary(
    folder: Path,
    experiment: "Experiment",
    ranks: Mapping[str, int],
    records: Sequence[Record],
    convergence: Sequence[Record],
) -> Record:
    summary = {
        "format": FORMAT,
        "name": experiment.name,
        "experiment": experiment.filled,
        "versions": _versions(),
        **ranks,
        "convergence": convergence,
        "cases": records,
    }
    atomic.write_text(folder / "summary.json", to_json(summary), durable=True)
    return summary


def read_summary(folder: Path) -> Record:
    try:
        summary: Record = json.loads((folder / "summary.json").read_bytes())
    except (OSError, ValueError) as error:
        reason = error.strerror if isinstance(error, OSError) else "it is not valid JSON"
        raise InputError(
            f"{folder}: not a finished result folder (summary.json: {reason})"
        ) from None
    if not isinstance(summary, dict) or summary.get("format") != FORMAT:
        raise InputError(f"{folder}: unknown format: this version of morrey reads format {FORMAT}")
    return summary


def _versions() -> dict[str, str]:
    from mpi4py import MPI

    import dolfinx
    import petsc4py

    vendor, release = MPI.get_vendor()
    packages = {"ufl": "fenics-ufl", "numpy": "numpy", "python-flint": "python-flint"}
    return {
        "morrey": __version__,
        "python": platform.python_version(),
        "dolfinx": dolfinx.__version__,
        "petsc4py": petsc4py.__version__,
        "mpi": f"{vendor} {'.'.join(map(str, release))}",
        **{name: metadata.version(package) for name, package in packages.items()},
    }
