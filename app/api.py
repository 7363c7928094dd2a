"""Experiments from a script or a notebook. The package `morrey` exports these names."""

import dataclasses
import os
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from morrey.app.certify import theorem
from morrey.app.certify import verify as verifier
from morrey.app.errors import RunError

# All else is imported where it is used, so that verifying loads only the trusted code.
if TYPE_CHECKING:
    from morrey.app.store.records import Record

type PathLike = str | os.PathLike[str]


@dataclass(frozen=True, eq=False)
class Field:
    """A P1 field. The arrays are read-only."""

    points: np.ndarray  # (nodes, d)
    cells: np.ndarray  # (cells, d + 1)
    phi: np.ndarray  # (nodes, m)
    F: np.ndarray  # (cells, m, d): ξ + ∇φ
    energy: np.ndarray  # (cells,): f(F)


@dataclass(frozen=True, eq=False)
class CaseResult:
    """One case. If it failed, `error` says why, and the other results are None."""

    name: str | None
    verdict: str | None
    gap: float | None
    parameters: Mapping[str, float] | None
    xi: np.ndarray | None
    f_xi: float | None
    threshold: float | None
    envelope: float | None
    rank_one_violation: Mapping[str, Any] | None
    stop_reason: str
    iterations: int | None
    seconds: float | None
    certificate: Path | None
    error: str | None
    summary: Mapping[str, Any] = dataclasses.field(
        repr=False
    )  # the case's whole entry in summary.json
    _folder: Path = dataclasses.field(repr=False)
    _number: int = dataclasses.field(default=1, repr=False)

    def _repr_html_(self) -> str:
        return _html(self._folder, {"cases": [self.summary]}, self._number)

    def _file(self, key: str) -> Path:
        if self.error:
            raise RunError(f"the case failed, so it has no {key}: {self.error}")
        if not self.summary[key]:
            raise RunError(f"the case has no {key}")
        return self._folder / str(self.summary[key])

    @cached_property
    def properties(self) -> Mapping[str, Mapping[str, Any]]:
        """What is known of `convex`, `polyconvex`, `quasiconvex` and `rank_one_convex`.

        It is as in the summary, but each certificate is a whole path.
        """
        return {
            name: {
                key: self._folder / value if value and key.endswith("certificate") else value
                for key, value in entry.items()
            }
            for name, entry in (self.summary.get("properties") or {}).items()
        }

    @cached_property
    def field(self) -> Field:
        """The field whose gap is `gap`."""
        from morrey.app.store import vtk

        grid = vtk.read(self._file("field"), (len(self.summary["xi"]), len(self.summary["xi"][0])))
        return Field(
            grid.points, grid.cells, grid.phi, grid.cell_data["F"], grid.cell_data["energy"]
        )

    @cached_property
    def history(self) -> Mapping[str, np.ndarray]:
        """The columns of the history file, by name."""
        from morrey.app.store import files

        return files.read_table(self._file("history"))


@dataclass(frozen=True, eq=False)
class Results:
    cases: tuple[CaseResult, ...]
    folder: Path
    summary: Mapping[str, Any] = dataclasses.field(repr=False)  # all of summary.json

    def _repr_html_(self) -> str:
        return _html(self.folder, self.summary)


def _html(folder: Path, summary: Mapping[str, Any], first: int = 1) -> str:
    from morrey.app.report import page
    from morrey.app.studies.registry import showing

    return page.for_a_notebook(showing(folder, dict(summary), first))


def run(
    experiment: PathLike | Mapping[str, Any] | None = None,
    *,
    out: PathLike | None = None,
    **keys: Any,
) -> Results:
    """Run an experiment: a file, an example's name or a mapping, with `keys` on top of it.

    The keys are those of an experiment file, and `density` may also be a function of a UFL matrix.
    With no `out`, the results go to a folder that lasts until Python exits, with no figures.
    Under MPI, call this on every rank.
    Raises `InputError` for bad input, and `RunError` if the run cannot go on.
    """
    from morrey.app import installation

    installation.check()

    from mpi4py import MPI

    from morrey.app.parallel import together
    from morrey.app.runner import execute
    from morrey.app.store import temporary
    from morrey.app.studies.registry import load as load_experiment

    world = MPI.COMM_WORLD
    together.check_launcher()
    quick = {"output.figures": "none"} if out is None else {}
    with together.all_or_none(world):
        source = {} if experiment is None else experiment
        loaded = together.on_root(world, lambda: load_experiment(source, overrides=quick | keys))
        folder = together.on_root(world, temporary.new_folder) if out is None else Path(out)
        _, summary = execute(loaded, folder, quiet=True)
        if out is None:
            folder = temporary.own_copy(folder)
            together.wait(world)  # rank 0's folder goes when rank 0 ends
        return _results(folder, summary)


def load(folder: PathLike) -> Results:
    """The results in a folder that any release has written."""
    from morrey.app.store import records

    return _results(Path(folder), records.read_summary(Path(folder)))


def verify(certificate: PathLike, *others: PathLike) -> str:
    """What certificates prove, a line for each, and one for what follows from them together.

    Raises `CertificateError` if one of them proves nothing.
    """
    theorems = [verifier.verify(Path(path)) for path in (certificate, *others)]
    lines = [proved.statement for proved in theorems]
    return "\n".join(filter(None, [*lines, theorem.together(theorems)]))


def _results(folder: Path, summary: "Record") -> Results:
    folder = folder.absolute()
    converted = ("xi", "certificate", "summary", "_folder", "_number")
    plain = [field.name for field in dataclasses.fields(CaseResult) if field.name not in converted]

    def case(number: int, record: "Record") -> CaseResult:
        return CaseResult(
            **{key: record[key] for key in plain},
            xi=None if record["xi"] is None else np.array(record["xi"]),
            certificate=folder / record["certificate"] if record["certificate"] else None,
            summary=record,
            _folder=folder,
            _number=number,
        )

    return Results(tuple(case(*one) for one in enumerate(summary["cases"], 1)), folder, summary)
