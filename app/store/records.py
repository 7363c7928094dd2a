"""The files of each case, and the summary of all. docs/results.md describes them."""

import json
import platform
from collections.abc import Iterator, Mapping, Sequence
from importlib import metadata
from pathlib import Path
from typing import TYPE_CHECKING, Any

from morrey import __version__
from morrey.app.errors import InputError
from morrey.app.store import atomic
from morrey.app.store.files import File
from morrey.app.store.folder import FORMAT, to_json

if TYPE_CHECKING:  # reading a folder needs no configuration
    from morrey.app.config.experiment import Experiment

type Record = dict[str, Any]

# Every case has these keys, whatever its study. They are null where they do not apply.
RESULT_KEYS = (
    *("mesh", "parameters", "xi", "f_xi", "gap", "verdict", "stop_reason", "iterations", "seconds"),
    *("field", "history", "certificate", "threshold", "envelope", "rank_one_violation", "error"),
    "properties",
)


def case_folder(index: int) -> Path:
    """Folders go by number, so a case's name never becomes a path."""
    return Path("cases", f"{index + 1:04d}")


def write_case(folder: Path, index: int, record: Record) -> None:
    """The record comes last, so a case that has one has all of its files."""
    paths: dict[str, str] = {}  # one file may be named in several places

    def stored(value: Any) -> Any:
        if isinstance(value, File):
            if value.name not in paths:
                paths[value.name] = (case_folder(index) / value.name).as_posix()
                value.write(folder / paths[value.name])
            return paths[value.name]
        if isinstance(value, Mapping):
            return {key: stored(item) for key, item in value.items()}
        return [stored(item) for item in value] if isinstance(value, list | tuple) else value

    content = to_json(stored(record))
    atomic.write_text(folder / case_folder(index) / "case.json", content, durable=True)


def files_of(record: Record, index: int) -> dict[str, str]:
    """The paths in a stored record, at any depth, by the stems of their names."""
    prefix = case_folder(index).as_posix() + "/"

    def paths(value: Any) -> Iterator[str]:
        if isinstance(value, str) and value.startswith(prefix):
            yield value
        elif isinstance(value, dict | list):
            for item in value.values() if isinstance(value, dict) else value:
                yield from paths(item)

    typed = ("name", "density", "definition")
    results = [value for key, value in record.items() if key not in typed]
    return {Path(path).stem: path for path in paths(results)}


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
    return all((folder / path).is_file() for path in files_of(record, index).values())


def write_summary(
    folder: Path, experiment: "Experiment", records: Sequence[Record], more: Mapping[str, Any]
) -> Record:
    files = {key: file for key, file in more.items() if isinstance(file, File)}
    for file in files.values():
        file.write(folder / file.name)
    summary = {
        "format": FORMAT,
        "name": experiment.name,
        "experiment": experiment.filled,
        "versions": _versions(),
        **more,
        **{key: file.name for key, file in files.items()},
        **_left_out(experiment),
        "cases": records,
    }
    atomic.write_text(folder / "summary.json", to_json(summary), durable=True)
    return summary


def _left_out(experiment: "Experiment") -> Record:
    """What the cases do not cover of a solver's input file."""
    if not (experiment.refused or experiment.remarks):
        return {}
    return {"refused": list(map(vars, experiment.refused)), "remarks": list(experiment.remarks)}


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
