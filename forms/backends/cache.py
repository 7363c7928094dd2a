"""Where compiled code is kept.

An entry is a folder. It is built apart, sealed with a digest, renamed into place, and never
changed. So jobs can share the cache with no lock, and a damaged entry is simply built again.
"""

import contextlib
import fcntl
import functools
import hashlib
import os
import platform
import shutil
import tempfile
import time
import uuid
from collections.abc import Callable, Iterator
from pathlib import Path

_SEAL = "seal"
_ABANDONED_SECONDS = 86_400  # no compile lasts this long


class CacheError(RuntimeError):
    """Code cannot be kept in the cache, or loaded from it."""


def fetch[T](kind: str, key: str, build: Callable[[Path], T], load: Callable[[Path], T]) -> T:
    """What `load` gives for a sound entry, or else what `build` gives as it fills a new one."""
    if not directory().is_dir():  # it was deleted while a notebook stayed open
        directory.cache_clear()
    identity = repr((key, platform.machine(), platform.libc_ver()))
    entry = directory() / kind / hashlib.sha256(identity.encode()).hexdigest()[:32]
    with contextlib.suppress(OSError, ImportError):
        return load(_sound(entry))
    try:
        entry.parent.mkdir(exist_ok=True)
        with _taking_turns(entry.with_suffix(".lock")):
            if os.path.lexists(entry):
                with contextlib.suppress(OSError, ImportError):
                    return load(_sound(entry))
                _discard(entry)
            return _add(entry, build)
    except (OSError, ImportError) as error:
        raise CacheError(
            f"cannot keep compiled code in {directory()} ({error}): "
            "set MORREY_CACHE to another folder"
        ) from error


def _sound(entry: Path) -> Path:
    """Trying to load it is no test: a library that was cut short kills the process."""
    if (entry / _SEAL).read_bytes() != _digest(entry):
        raise OSError(f"{entry} is damaged")
    return entry


def _digest(folder: Path) -> bytes:
    files = sorted(path for path in folder.glob("[!.]*") if path.is_file() and path.name != _SEAL)
    lines = (f"{hashlib.sha256(path.read_bytes()).hexdigest()}  {path.name}\n" for path in files)
    return "".join(lines).encode()


def _add[T](entry: Path, build: Callable[[Path], T]) -> T:
    _sweep(entry.parent)
    draft = _aside(entry)
    draft.mkdir()
    try:
        built = build(draft)
        with contextlib.suppress(OSError):  # another job came first, and its entry is as good
            (draft / _SEAL).write_bytes(_digest(draft))
            draft.rename(entry)
        return built
    finally:
        shutil.rmtree(draft, ignore_errors=True)


def _aside(entry: Path) -> Path:
    return entry.with_suffix(f".{uuid.uuid4().hex}.part")


def _discard(entry: Path) -> None:
    with contextlib.suppress(OSError):
        if entry.is_dir():
            shutil.rmtree(entry.rename(_aside(entry)))
        else:
            entry.unlink()


def _sweep(folder: Path) -> None:
    """Remove what killed compiles have left."""
    for draft in folder.glob("*.part"):
        with contextlib.suppress(OSError):
            if time.time() - draft.stat().st_mtime > _ABANDONED_SECONDS:
                shutil.rmtree(draft)


@contextlib.contextmanager
def _taking_turns(path: Path) -> Iterator[None]:
    """The lock only saves compiling twice, so a file system with no locks does without."""
    with contextlib.ExitStack() as stack:
        with contextlib.suppress(OSError):
            fcntl.flock(stack.enter_context(open(path, "a")), fcntl.LOCK_EX)
        yield


@functools.cache
def directory() -> Path:
    """The first that is usable of `$MORREY_CACHE`, the user's cache, and a temporary folder."""
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    choices = [os.environ.get("MORREY_CACHE"), os.path.join(home, "morrey")]
    for path in (Path(choice) for choice in choices if choice and not choice.startswith("~")):
        with contextlib.suppress(OSError):
            path.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=path).close()
            if not os.statvfs(path).f_flag & getattr(os, "ST_NOEXEC", 0):
                return path.absolute()
    # Code is loaded from here, so a folder that someone else made or can write will not do.
    path = Path(tempfile.gettempdir(), f"morrey-cache-{os.getuid()}")
    with contextlib.suppress(OSError):
        path.mkdir(mode=0o700, exist_ok=True)
        if path.lstat().st_uid == os.getuid() and not path.lstat().st_mode & 0o022:
            return path
    return Path(tempfile.mkdtemp(prefix="morrey-cache-"))


@functools.cache
def processor() -> str:
    """What `-march=native` depends on."""
    try:
        first = Path("/proc/cpuinfo").read_text().partition("\n\n")[0]
    except OSError:
        return f"{platform.machine()} {platform.processor()} {platform.node()}"
    wanted = ("model name", "flags", "Features", "CPU part")
    return "\n".join(line for line in first.splitlines() if line.startswith(wanted))
