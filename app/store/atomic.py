"""Files that appear whole or not at all."""

import contextlib
import os
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from morrey.app.errors import RunError


@contextlib.contextmanager
def writing(path: Path, durable: bool = False) -> Iterator[BinaryIO]:
    """Replace `path` once the block has ended well. `durable` also survives a power cut."""
    partial = path.with_name(f".part-{path.name}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        partial.unlink(missing_ok=True)
        nameless = _nameless(path.parent)
        with open(partial if nameless is None else nameless, "wb") as file:
            yield file
            file.flush()
            if durable:
                os.fsync(file.fileno())
            if nameless is not None:
                # Passing a directory makes Python call linkat, which can follow /proc's link.
                os.link(f"/proc/self/fd/{nameless}", partial, src_dir_fd=nameless)
        partial.replace(path)
    except OSError as error:
        raise RunError(
            f"cannot write {path}: {error.strerror or error}. "
            "Earlier results are whole, and the same command resumes once that is mended"
        ) from None
    finally:
        with contextlib.suppress(OSError):
            partial.unlink(missing_ok=True)


def _nameless(folder: Path) -> int | None:
    """A file that has no name until it is complete, so that not even SIGKILL leaves half of one."""
    if hasattr(os, "O_TMPFILE") and os.path.isdir("/proc/self/fd"):
        with contextlib.suppress(OSError):  # network file systems lack it
            return os.open(folder, os.O_TMPFILE | os.O_WRONLY, 0o666)
    return None


def write_text(path: Path, text: str, durable: bool = False) -> None:
    with writing(path, durable) as file:
        file.write(text.encode(errors="replace"))
