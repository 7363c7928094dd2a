import errno
import fcntl
import os
import shutil
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from morrey.forms.backends import cache, compiler


@pytest.fixture(autouse=True)
def root(tmp_path, monkeypatch):
    monkeypatch.setenv("MORREY_CACHE", str(tmp_path / "cache"))
    cache.directory.cache_clear()
    yield tmp_path / "cache"
    cache.directory.cache_clear()


def fetch(meanwhile=lambda: None):
    def build(folder):
        (folder / "code").write_text("whole")
        meanwhile()
        return "built"

    return cache.fetch("kind", "key", build, lambda folder: (folder / "code").read_text())


DAMAGE = {
    "deleted": lambda code: code.unlink(),
    "emptied": lambda code: code.write_text(""),
    "changed": lambda code: code.write_text("whale"),
    "no seal": lambda code: code.with_name("seal").unlink(),
    "a file for a folder": lambda code: (shutil.rmtree(code.parent), code.parent.touch()),
    "no cache": lambda code: shutil.rmtree(code.parents[2]),
}


@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_entry_is_built_again_once(damage, root):
    assert [fetch(), fetch()] == ["built", "whole"]
    DAMAGE[damage](*root.glob("kind/*/code"))
    assert [fetch(), fetch()] == ["built", "whole"]


def test_jobs_race_safely_where_there_are_no_locks(root, monkeypatch):
    def refuse(*_):
        raise OSError(errno.ENOSYS, "Function not implemented")

    monkeypatch.setattr(fcntl, "flock", refuse)
    all_building = threading.Barrier(3, timeout=60)
    with ThreadPoolExecutor(3) as jobs:
        assert list(jobs.map(fetch, [all_building.wait] * 3)) == ["built"] * 3
    assert fetch() == "whole"
    assert len(list(root.glob("kind/*/code"))) == 1


def test_the_remains_of_killed_compiles_go_once_they_are_old(root):
    for name in ("old", "running"):
        (root / "kind" / f"{name}.part").mkdir(parents=True)
    os.utime(root / "kind/old.part", (0, 0))
    fetch()
    assert [path.stem for path in root.glob("kind/*.part")] == ["running"]


def test_a_full_cache_is_named():
    def fill():
        raise OSError(errno.ENOSPC, "No space left on device")

    with pytest.raises(cache.CacheError, match=r"No space left.*set MORREY_CACHE"):
        fetch(fill)
    assert fetch() == "built"


@pytest.mark.parametrize("flags", ["-nostdinc", "-nostdinc -I."])
def test_a_missing_header_is_named_with_its_package(flags, monkeypatch):
    monkeypatch.setenv("CC", f"cc {flags}")
    with pytest.raises(compiler.CompileError, match=r"cannot find math\.h: install .*libc6-dev"):
        compiler.library("key", lambda: "#include <math.h>\n")
