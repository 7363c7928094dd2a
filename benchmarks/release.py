"""Whole commands with their reports, beside those of release 1.0.0."""

import compileall
import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import morrey
from benchmarks.commands import cold
from benchmarks.figure import Figure, require
from benchmarks.in_process import RUBBER, XI, reference_solve

COMMIT = "2dd756c"
ROOT = Path(__file__).parents[1]
ROUNDS = 3


def violation(n: int) -> dict[str, Any]:
    return {
        "density": "dacorogna-marcellini",
        "parameters": {"gamma": 2.5},
        "xi": XI.tolist(),
        "mesh": {"n": n},
        "start": ["sin(20*pi*x) * sin(pi*y) / 100", 0],
        "solver": {"method": "lbfgs", "iterations": 10},
    }


def _experiments() -> dict[str, dict[str, Any]]:
    search, stretched = {"study": "search"}, [[1.5, 0, 0], [0, 0.82, 0], [0, 0, 0.82]]
    return {
        "a proved violation, n = 256": violation(256),
        "a solve, n = 1024": reference_solve(1024),
        "a 3D search on a rubber": search | {"density": RUBBER, "xi": stretched},
        "a 3×2 search, n = 32": search
        | {"density": "sverak", "xi": [[0, 0]] * 3, "mesh": {"n": 32}},
        "a threshold with ξ free": {
            "study": "threshold",
            "density": "dacorogna-marcellini",
            "parameters": {"gamma": {"from": 2, "to": 2.5}},
            "xi": "free",
        },
    }


class _Version:
    """A tree of sources, with a scratch folder for its cache and its results."""

    def __init__(self, tree: Path, entry: str, scratch: Path) -> None:
        """`entry` is that of its `morrey` command."""
        module, function = entry.split(":")
        self.command = [sys.executable, "-c", f"import {module} as cli; exit(cli.{function}())"]
        self.variables = os.environ | {"PYTHONPATH": str(tree)}
        self.scratch = scratch

    def time(self, *arguments: str | Path, cache: str = "cache") -> float:
        variables = self.variables | {"MORREY_CACHE": str(self.scratch / cache)}
        started = time.perf_counter()
        command = [*self.command, *arguments]
        subprocess.run(command, env=variables, cwd=self.scratch, check=True, capture_output=True)
        return time.perf_counter() - started

    def run(self, experiment: dict[str, Any], cache: str) -> tuple[float, dict[str, Any]]:
        (path := self.scratch / "experiment.yaml").write_text(json.dumps(experiment))
        with tempfile.TemporaryDirectory(dir=self.scratch) as folder:
            seconds = self.time("run", path, "--out", out := Path(folder, "out"), cache=cache)
            require((out / "report.html").exists(), "there is no report")
            return seconds, json.loads((out / "summary.json").read_text())["cases"][0]


@contextmanager
def _versions() -> Iterator[tuple[_Version, _Version]]:
    """That of the release, and this one."""
    git = subprocess.run(["git", "archive", COMMIT], cwd=ROOT, capture_output=True)
    if git.returncode:
        raise SystemExit(f"this benchmark needs a clone of the repository with commit {COMMIT}")
    with tempfile.TemporaryDirectory() as scratch:
        tree, old, new = (Path(scratch, name) for name in ("tree", "old", "new"))
        for folder in (tree, old, new):
            folder.mkdir()
        subprocess.run(["tar", "-x"], input=git.stdout, cwd=tree, check=True)
        for root in (tree, ROOT):
            for package in ("app", "forms", "meshes", "morrey"):
                compileall.compile_dir(root / package, quiet=1)
        yield _Version(tree, "app.cli:main", old), _Version(ROOT, "morrey.app.cli:command", new)


def _require_no_worse(name: str, old: dict[str, Any], new: dict[str, Any]) -> None:
    require(old["verdict"] == new["verdict"], f"{name} has another verdict")
    key = "gap" if old["threshold"] is None else "threshold"  # lower is better for both
    require(new[key] <= old[key] + 1e-9 * max(1, abs(old[key])), f"{name} has a worse {key}")


def release() -> Iterator[Figure]:
    """The versions take turns. Their first round compiles, and the best of the others counts."""
    ratios, first_ratios = [], []
    with _versions() as versions:
        for number, (name, experiment) in enumerate(_experiments().items()):
            seconds = []
            for _ in range(1 + ROUNDS):
                (slow, old), (fast, new) = (one.run(experiment, str(number)) for one in versions)
                _require_no_worse(name, old, new)
                seconds.append((slow, fast))
            (first_slow, first_fast), *later = seconds
            slow, fast = map(min, zip(*later, strict=True))
            ratios.append(slow / fast)
            first_ratios.append(first_slow / first_fast)
            detail = f"{fast:.1f} s against {slow:.1f} s"
            detail += f"; the first time {first_fast:.1f} s against {first_slow:.1f} s"
            yield Figure(f"{name}, against 1.0.0", slow / fast, "≥ 1", detail)
    first = f"{statistics.geometric_mean(first_ratios):.2f} the first time"
    yield Figure("their geometric mean", statistics.geometric_mean(ratios), "≥ 2", first)


def certificates() -> Iterator[Figure]:
    (case,) = morrey.run(violation(256), output={"figures": "none"}).cases
    assert case.certificate
    require(json.loads(case.certificate.read_text())["format"] == 1, "it is not of format 1")
    with _versions() as versions:
        rounds = [[one.time("verify", case.certificate) for one in versions] for _ in range(5)]
    slow, fast = map(min, zip(*rounds, strict=True))
    detail = f"{fast:.2f} s against {slow:.2f} s"
    yield Figure("`morrey verify`, n = 256, against 1.0.0", slow / fast, "≥ 3", detail)
    with tempfile.TemporaryDirectory() as folder:
        run = cold(violation(1024), Path(folder))
    require(run.case["certificate"], "nothing was proved at n = 1024")
    yield Figure("a proved violation, n = 1024: GB", run.gigabytes, "≤ 2", f"{run.wall:.0f} s")
