"""Benchmarks of the whole command, and of its ranks. Each time is the best of several."""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from benchmarks.figure import Figure, require
from benchmarks.in_process import reference_solve
from morrey.app.studies.registry import load

# A child's peak memory would include that of the process it was forked from, so a small one waits.
_MEASURE = """import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"""


@dataclass(frozen=True)
class Run:
    wall: float
    solve: float
    gigabytes: float
    case: dict[str, Any]
    solves: tuple[float, ...] = ()  # of every round


def _run(experiment: dict[str, Any] | str, ranks: int, folder: Path, **variables: str) -> Run:
    launcher = [str(Path(sys.executable).with_name("mpirun")), "-n", str(ranks)] * (ranks > 1)
    if not isinstance(experiment, str):
        Path(folder, "experiment.yaml").write_text(json.dumps(experiment))
        experiment = f"{folder}/experiment.yaml"
    command = [*launcher, sys.executable, "-m", "app.run", experiment, "--out", f"{folder}/out"]
    started = time.perf_counter()
    peak = subprocess.check_output(
        [sys.executable, "-c", _MEASURE, *command], env=os.environ | variables
    )
    wall = time.perf_counter() - started
    case = json.loads(Path(folder, "out/summary.json").read_text())["cases"][0]
    return Run(wall, case["seconds"], int(peak) * 1024 / 1e9, case)


def _once(experiment: dict[str, Any] | str, ranks: int) -> Run:
    with tempfile.TemporaryDirectory() as folder:
        return _run(experiment, ranks, Path(folder))


def cold(experiment: dict[str, Any] | str, folder: Path, ranks: int = 1) -> Run:
    """With an empty cache, as for a new density. The results go to `out` in the folder."""
    return _run(experiment, ranks, folder, MORREY_CACHE=str(folder / "cache"))


def _best(*rivals: tuple[dict[str, Any] | str, int], repeats: int = 3) -> list[Run]:
    """The rivals take turns, so that a slow spell of the machine hits them all."""
    rounds = [[_once(*rival) for rival in rivals] for _ in range(repeats)]
    return [
        replace(
            runs[-1],
            wall=min(run.wall for run in runs),
            solve=min(run.solve for run in runs),
            solves=tuple(run.solve for run in runs),
        )
        for runs in zip(*rounds, strict=True)
    ]


def large() -> Iterator[Figure]:
    experiment = reference_solve(1024)
    small, big, two = _best((reference_solve(324), 1), (experiment, 1), (experiment, 2), repeats=5)
    name = "the whole command, n = 324 to 1024"
    yield Figure(
        f"{name}: time", big.wall / small.wall, "≤ 13", f"{small.wall:.1f} s to {big.wall:.1f} s"
    )
    yield Figure(
        f"{name}: memory", big.gigabytes / small.gigabytes, "≤ 11", f"from {small.gigabytes:.2f} GB"
    )
    yield Figure("its memory at n = 1024, in GB", big.gigabytes, "≤ 2", "")
    require(
        abs(two.case["gap"] / big.case["gap"] - 1) < 1e-3, "1 and 2 ranks end at different gaps"
    )
    yield Figure(
        "one solve at n = 1024, 2 ranks against 1", big.solve / two.solve, "≥ 1.4", _both(two, big)
    )


def search() -> Iterator[Figure]:
    mesh = {"n": 32, "diagonal": "right"}
    experiment = {
        "study": "search",
        "density": "sverak",
        "xi": [[0, 0]] * 3,
        "mesh": mesh,
        "search": {"starts": 64},
    }
    one, two = _best((experiment, 1), (experiment, 2), repeats=7)
    require(all(one.case[key] == two.case[key] for key in ("gap", "search")), "the searches differ")
    yield Figure(
        "a search of 64 starts, 2 ranks against 1", one.solve / two.solve, "≥ 1.8", _both(two, one)
    )


def drawing() -> Iterator[Figure]:
    for name in ("tour", "envelope"):
        plain = load(name).filled
        drawn, bare = _best((plain, 1), (plain | {"output": {"figures": "none"}}, 1))
        detail = f"{drawn.wall:.1f} s against {bare.wall:.1f} s without"
        yield Figure(
            f"the share of drawing in `morrey run {name}`", 1 - bare.wall / drawn.wall, "", detail
        )


def paper() -> Iterator[Figure]:
    one, four = _best(("descent", 1), ("descent", 4))
    require(one.case["gap"] == four.case["gap"], "the descents differ")
    yield Figure("the paper's 1000 steps: seconds of solving", one.solve, "≤ 1.5", "")
    yield Figure(
        "its whole command, 4 ranks against 1",
        four.wall / one.wall,
        "≤ 3",
        f"{four.wall:.1f} s against {one.wall:.1f} s",
    )


def _both(two: Run, one: Run) -> str:
    solve = f"{two.solve:.2f} s against {one.solve:.2f} s"
    ratios = sorted(slow / fast for slow, fast in zip(one.solves, two.solves, strict=True))
    spread = f"by round {ratios[0]:.2f} to {ratios[-1]:.2f}, median {ratios[len(ratios) // 2]:.2f}"
    return f"{solve}, {spread}; whole command {two.wall:.1f} s against {one.wall:.1f} s"
