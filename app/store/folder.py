"""Which folder a run writes to, and that it is ours alone."""

import contextlib
import itertools
import json
import os
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from morrey.app.config.experiment import Experiment
from morrey.app.errors import InputError
from morrey.app.store import atomic, locks
from morrey.app.store.locks import Taken

FORMAT = 1
DEFAULT_PARENT = Path("results")
MARKER = "experiment.json"
_OUR_FILES = (MARKER, "summary.json", "report.html", "envelope.csv")
_OUR_NAMES = (*_OUR_FILES, "cases", "checkpoints", "figures")


@dataclass(frozen=True)
class Lease:
    path: Path
    lock: contextlib.ExitStack  # closing it, or the end of the process, frees the folder


def acquire(experiment: Experiment, out: Path | None) -> Lease:
    """With no `out`, the first of results/NAME, results/NAME-2, … that is free or is this run's."""
    if out is not None:
        return _acquire(experiment, out)
    for suffix in itertools.chain([""], (f"-{k}" for k in itertools.count(2))):
        with contextlib.suppress(Taken):
            return _acquire(experiment, DEFAULT_PARENT / (experiment.name + suffix))
    raise AssertionError


def _acquire(experiment: Experiment, path: Path) -> Lease:
    marker = {"format": FORMAT, "experiment": json.loads(json.dumps(experiment.identity))}
    with contextlib.ExitStack() as lock:
        try:
            _check_owner(path, marker)
            path.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=path).close()
            lock.enter_context(locks.holding(path))
        except OSError as error:
            raise InputError(f"{path}: cannot write results there: {error.strerror}") from None
        _check_owner(path, marker)  # another run may have come and gone in between
        if not (path / MARKER).exists():
            atomic.write_text(path / MARKER, to_json(marker), durable=True)
        return Lease(path, lock.pop_all())


def _check_owner(path: Path, marker: dict[str, Any]) -> None:
    if path.is_file():
        raise Taken(f"{path}: this is a file, not a folder")
    present = [name for name in _OUR_NAMES if os.path.lexists(path / name)]
    try:
        found = json.loads((path / MARKER).read_bytes())
    except (FileNotFoundError, ValueError):
        found = None
    if present and not (isinstance(found, dict) and isinstance(found.get("experiment"), dict)):
        raise Taken(
            f"{path}: it has a {present[0]!r} that morrey did not write: choose another --out"
        )
    if present and found != marker:
        old, new = found["experiment"], marker["experiment"]
        changed = [key for key in new | old if old.get(key) != new.get(key)] or ["format"]
        raise Taken(
            f"{path}: it holds the results of a different experiment (see {', '.join(changed)} "
            f"in its {MARKER}): choose another --out"
        )


def to_json(content: Any) -> str:
    return json.dumps(content, indent=1, allow_nan=False, ensure_ascii=False) + "\n"
