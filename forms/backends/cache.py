"""Where compiled code is kept, and how jobs that share that place stay out of each other's way."""

import contextlib
import fcntl
import functools
import os
import platform
import tempfile
from collections.abc import Iterator
from pathlib import Path


@functools.cache
def directory() -> Path:
    """The first that is writable of `$MORREY_CACHE`, the user's cache, and a temporary folder."""
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    choices = [os.environ.get("MORREY_CACHE"), os.path.join(home, "morrey")]
    for path in (Path(choice) for choice in choices if choice and not choice.startswith("~")):
        with contextlib.suppress(OSError):
            path.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=path).close()
            return path.absolute()
    # Code is loaded from here, so a folder that someone else made or can write will not do.
    path = Path(tempfile.gettempdir(), f"morrey-cache-{os.getuid()}")
    with contextlib.suppress(OSError):
        path.mkdir(mode=0o700, exist_ok=True)
        if path.lstat().st_uid == os.getuid() and not path.lstat().st_mode & 0o022:
            return path
    return Path(tempfile.mkdtemp(prefix="morrey-cache-"))


@contextlib.contextmanager
def exclusive(path: Path) -> Iterator[None]:
    """Hold a lock that the system releases even if this process is killed."""
    with open(path, "a") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        yield


@contextlib.contextmanager
def form_directory(key: str) -> Iterator[Path]:
    """FFCx's cache for one set of forms, for this process alone while the block runs."""
    path = directory() / "forms" / key
    path.mkdir(parents=True, exist_ok=True)
    with exclusive(path / "lock"):
        # FFCx takes a .c file with no .cached beside it for a compile in progress, and waits.
        # Under the lock it can only be the remains of a killed one.
        for source in path.glob("*.c"):
            if not source.with_suffix(".c.cached").exists():
                for leftover in path.glob(source.stem + ".*"):
                    leftover.unlink()
        yield path


@functools.cache
def processor() -> str:
    """What `-march=native` depends on."""
    try:
        first = Path("/proc/cpuinfo").read_text().partition("\n\n")[0]
    except OSError:
        return f"{platform.machine()} {platform.processor()} {platform.node()}"
    wanted = ("model name", "flags", "Features", "CPU part")
    return "\n".join(line for line in first.splitlines() if line.startswith(wanted))
