"""Result folders that last as long as a process, and go with a path that is sent to another."""

import atexit
import contextlib
import os
import shutil
import subprocess
import tempfile
import uuid
from dataclasses import dataclass
from pathlib import Path, PosixPath
from typing import Any


class TemporaryPath(PosixPath):
    """Pickled, it takes its folder's files with it, since the sender may end first."""

    def __reduce__(self) -> tuple[Any, ...]:
        for folder in _folders.values():
            if self.is_relative_to(folder.path):
                return _within, (folder, str(self.relative_to(folder.path)))
        return Path, (str(self),)


@dataclass(frozen=True)
class _Folder:
    path: Path

    def __reduce__(self) -> tuple[Any, ...]:
        files = (path for path in self.path.rglob("*") if path.is_file())
        contents = {str(path.relative_to(self.path)): path.read_bytes() for path in files}
        return _unpack, (self.path.name, contents)


_folders: dict[str, _Folder] = {}  # by their names, which are the same in every process
_roots: dict[int, Path] = {}  # by process, since a forked one inherits this


def new_folder() -> Path:
    return _make(uuid.uuid4().hex).path


def own_copy(path: Path) -> TemporaryPath:
    """A folder from any process's `new_folder`, as one that lasts as long as this process."""
    if path.name not in _folders:
        copy = _make(path.name).path
        with contextlib.suppress(FileNotFoundError):  # it is on another node
            shutil.copytree(path, copy, copy_function=_link, dirs_exist_ok=True)
    return TemporaryPath(_folders[path.name].path)


def _link(source: str, target: str) -> None:
    try:
        os.link(source, target)
    except OSError:
        shutil.copy(source, target)


def _within(folder: _Folder, relative: str) -> TemporaryPath:
    return TemporaryPath(folder.path, relative)


def _unpack(name: str, contents: dict[str, bytes]) -> _Folder:
    if name not in _folders:
        folder = _make(name)
        for relative, content in contents.items():
            (folder.path / relative).parent.mkdir(parents=True, exist_ok=True)
            (folder.path / relative).write_bytes(content)
    return _folders[name]


def _make(name: str) -> _Folder:
    process = os.getpid()
    if process not in _roots or not _roots[process].is_dir():
        _roots[process] = Path(tempfile.mkdtemp(prefix="morrey-"))
        _remove_at_the_end(_roots[process])
    path = _roots[process] / name
    path.mkdir()
    _folders[name] = _Folder(path)
    return _folders[name]


def _remove_at_the_end(root: Path) -> None:
    """A pool's workers and a restarted kernel run no exit handler, but their pipes do close."""
    owner = os.getpid()
    watcher = subprocess.Popen(
        ["/bin/sh", "-c", 'read -r line; rm -rf -- "$1"', "morrey-cleanup", root],
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        start_new_session=True,  # out of the reach of Ctrl-C
    )

    def remove() -> None:
        if os.getpid() == owner:
            watcher.communicate(b"\n")

    atexit.register(remove)
