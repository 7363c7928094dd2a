"""The memory that Slurm, systemd or a container allows this process, under cgroups 1 and 2."""

import contextlib
from collections.abc import Iterator
from pathlib import Path

_PROCESS = Path("/proc/self")
_LIMIT_FILES = {"cgroup": "memory.limit_in_bytes", "cgroup2": "memory.max"}  # by file system


def memory_limits() -> Iterator[int]:
    """In bytes. The limits of the process's own group and of all above it apply together."""
    groups = _groups()
    for line in _lines("mountinfo"):
        mount, _, source = line.partition(" - ")
        system = source.partition(" ")[0]
        if system not in groups:
            continue
        # A container is shown only its own part of the tree.
        shown, mount_point = map(Path, mount.split()[3:5])
        group = groups[system]
        own = group.relative_to(shown) if group.is_relative_to(shown) else Path()
        for level in (own, *own.parents):
            with contextlib.suppress(OSError, ValueError):  # no such file, or "max"
                yield int((mount_point / level / _LIMIT_FILES[system]).read_text())


def _groups() -> dict[str, Path]:
    groups = {}
    for line in _lines("cgroup"):
        _, controllers, path = line.split(":", 2)
        if not controllers:
            groups["cgroup2"] = Path(path)
        elif "memory" in controllers.split(","):
            groups["cgroup"] = Path(path)
    return groups


def _lines(name: str) -> list[str]:
    try:
        return (_PROCESS / name).read_text(errors="surrogateescape").splitlines()
    except OSError:  # not Linux
        return []
