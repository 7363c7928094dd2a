"""What a study declares. Nothing outside `studies/` knows any study by name."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from morrey.app.config.experiment import Case
from morrey.app.config.inputs import Inputs
from morrey.app.parallel.layout import Load
from morrey.app.report.display import Display
from morrey.app.store.records import Record
from morrey.app.worker import Worker


@dataclass(frozen=True)
class Study[C: Case]:
    name: str
    # The case's results: plain data, with a `File` wherever a path is to go. It is collective over
    # the worker's team, and writes nothing but checkpoints.
    run: Callable[[C, Worker], Record]
    inputs: Inputs = field(default_factory=Inputs)
    display: Display = field(default_factory=Display)
    load: Callable[[C], Load] = lambda case: Load()
    # Further keys of the summary, from all of the study's cases with their records. A `File` among
    # them is written at the top of the folder.
    summarise: Callable[[Sequence[tuple[C, Record]]], Mapping[str, Any]] = lambda finished: {}
