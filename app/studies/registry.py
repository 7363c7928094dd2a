"""Every study, and the experiment files that they accept together."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from mpi4py import MPI  # noqa: F401 (PETSc cannot find the MPI library alone)

from morrey.app.config import load as configuration
from morrey.app.config.experiment import Experiment
from morrey.app.config.inputs import Vocabulary
from morrey.app.report.display import Selection, Showing
from morrey.app.store.records import Record
from morrey.app.studies import (
    classify,
    descent,
    ellipticity,
    envelope,
    hunt,
    search,
    stability,
    threshold,
)
from morrey.app.studies.study import Study

# The first is the default.
STUDIES: dict[str, Study[Any]] = {
    module.STUDY.name: module.STUDY
    for module in (descent, search, threshold, envelope, ellipticity, classify, stability, hunt)
}


def vocabulary() -> Vocabulary:
    inputs = {name: study.inputs for name, study in STUDIES.items()}
    return Vocabulary(inputs, for_decks=stability.STUDY.name)


def load(
    source: configuration.ExperimentSource = configuration.DEFAULT,
    settings: Sequence[str] = (),
    overrides: Mapping[str, Any] | None = None,
) -> Experiment:
    return configuration.load(vocabulary(), source, settings, overrides)


def showing(folder: Path, summary: Record, first: int = 1) -> Showing:
    """The cases are numbered from `first`."""
    displays = {name: study.display for name, study in STUDIES.items()}
    return Showing(Selection.of_all(folder, summary, first), displays)
