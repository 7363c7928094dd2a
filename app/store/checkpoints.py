"""Unfinished work, as NumPy archives under `checkpoints/`."""

import contextlib
import zipfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from morrey.app.store import atomic

FORMAT = 1

type Saved = dict[str, Any]  # arrays, numbers and text


@dataclass(frozen=True)
class CheckpointFiles:
    folder: Path

    def _path(self, key: str) -> Path:
        return self.folder / "checkpoints" / f"{key}.checkpoint.npz"

    def load(self, key: str) -> Saved | None:
        try:
            with open(self._path(key), "rb") as file, np.load(file, allow_pickle=False) as archive:
                arrays = dict(archive)
        except (OSError, EOFError, ValueError, zipfile.BadZipFile):
            return None  # none yet, or one that a power cut damaged: the work is simply done again
        saved = {name: array if array.ndim else array.item() for name, array in arrays.items()}
        return saved if saved.pop("format", None) == FORMAT else None

    def save(self, key: str, saved: Saved) -> None:
        with atomic.writing(self._path(key)) as file:
            np.savez(file, format=FORMAT, **saved)

    def count(self) -> int:
        return sum(1 for _ in self.folder.glob("checkpoints/*/[!.]*.npz"))

    def clear(self, group: str = "*") -> None:
        """Delete one case's checkpoints, or all. Anything else that is found there stays."""
        top = self.folder / "checkpoints"
        for folder in top.glob(group):
            for path in folder.glob("*.checkpoint.npz"):
                path.unlink(missing_ok=True)
            with contextlib.suppress(OSError):
                folder.rmdir()
        if group == "*":
            with contextlib.suppress(OSError):
                top.rmdir()
