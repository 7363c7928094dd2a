import os
import subprocess

import morrey
from support import EVALUATE, F_GAMMA, TIMEOUT, command, environment, execute, write

SWEEP = {
    "density": F_GAMMA,
    "parameters": {"gamma": [k / 10 for k in range(20)]},
    "solver": EVALUATE,
}


def test_racing_jobs_compile_a_sweep_once_and_a_damaged_cache_heals(tmp_path):
    path, cache = write(tmp_path, SWEEP), tmp_path / "cache"
    variables = environment(MORREY_CACHE=str(cache))
    jobs = [subprocess.Popen(command("run", path, "--out", out), env=variables) for out in "ab"]
    assert [job.wait(TIMEOUT) for job in jobs] == [0, 0]
    assert len(list(cache.glob("kernels/*/*.so"))) == len(list(cache.glob("forms/*/*.so"))) == 1
    for library in cache.glob("*/*/*.so"):
        os.truncate(library, 5000)  # loading this would kill the process
    execute(command("run", path, "--out", "c"), MORREY_CACHE=str(cache))
    gaps = [[case.gap for case in morrey.load(out).cases] for out in "abc"]
    assert gaps[0] == gaps[1] == gaps[2]


def test_a_home_that_cannot_be_written(tmp_path, monkeypatch):
    for name in ("MORREY_CACHE", "XDG_CACHE_HOME"):
        monkeypatch.delenv(name, raising=False)
    execute(command("run", write(tmp_path, SWEEP)), HOME="/proc/1", TMPDIR=str(tmp_path))
    assert list(tmp_path.glob("morrey-cache-*/kernels/*/*.so"))


def test_a_missing_compiler_is_named(tmp_path):
    done = execute(command("run", write(tmp_path, SWEEP)), status=1, CC="no-such-cc")
    assert "no C compiler 'no-such-cc'" in " ".join(done.stdout.split())


def test_kernels_are_kept_apart_by_processor(tmp_path, monkeypatch):
    from morrey.forms.backends import cache, kernels
    from morrey.forms.density import Density

    monkeypatch.setattr(cache, "directory", lambda: tmp_path)
    for processor in ("one", "other", "one"):
        monkeypatch.setattr(cache, "processor", lambda name=processor: name)
        kernels.hessian_kernel.__wrapped__(Density("F11^2", (1, 2)))
    assert len(list(tmp_path.glob("kernels/*/*.so"))) == 2
