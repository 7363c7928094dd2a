"""`study: hunt` as a whole command, with nothing compiled beforehand."""

import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import morrey
from benchmarks.commands import Run, cold
from benchmarks.figure import Figure, require

SHARED_STARTS = 400


def _run(shape: str, homogeneous: bool = False, ranks: int = 1, **keys: Any) -> Run:
    """Only three rows or more are known to hold a counterexample that a hunt can find."""
    family = {"family": "polynomial", "shape": shape, "homogeneous": homogeneous}
    with tempfile.TemporaryDirectory() as folder:
        run = cold({"study": "hunt", "density": family, **keys}, Path(folder), ranks)
        if shape != "2x2":
            (case,) = morrey.load(Path(folder, "out")).cases
            require(case.certificate, f"{shape} with {keys} has no violation")
            assert case.certificate
            said = morrey.verify(
                case.certificate, case.properties["rank_one_convex"]["certificate"]
            )
            require("a counterexample to Morrey's problem" in said, said)
    return run


def _found(run: Run) -> str:
    return "start {start}, {terms} terms".format(**run.case["hunt"])


def hunt() -> Iterator[Figure]:
    slowest = max((_run("3x2", seed=seed) for seed in range(10)), key=lambda run: run.wall)
    yield Figure("hunt 3×2, slowest of ten seeds: seconds", slowest.wall, "≤ 60", _found(slowest))
    for name, shape, homogeneous, target in (
        ("homogeneous 3×2", "3x2", True, 180),
        ("3×3", "3x3", False, 300),
    ):
        run = _run(shape, homogeneous)
        yield Figure(f"hunt {name}: seconds", run.wall, f"≤ {target}", _found(run))
    run = _run("2x2")
    yield Figure("hunt 2×2, 60 starts: seconds", run.wall, "≤ 180", "")
    refined = f"{run.case['score']:.4f} with more waves"
    yield Figure("its best start's score", run.case["hunt"]["best_start_score"], "≤ 0.26", refined)
    two = _run("2x2", ranks=2)  # start-up, `classify` and the report are not shared
    require(run.case["formula"] == two.case["formula"], "two ranks found another density")
    yield Figure("hunt 2×2, 60 starts: 1 rank to 2", run.wall / two.wall, "", f"{two.wall:.0f} s")
    one, two = (_run("2x2", ranks=ranks, search={"starts": SHARED_STARTS}) for ranks in (1, 2))
    require(one.case["formula"] == two.case["formula"], "two ranks found another density")
    detail = f"{one.wall:.0f} s to {two.wall:.0f} s"
    yield Figure(
        f"hunt 2×2, {SHARED_STARTS} starts: 1 rank to 2", one.wall / two.wall, "≥ 1.8", detail
    )
    # The peak comes after the last start, so it includes whatever the starts have left behind.
    detail = f"{run.gigabytes:.3f} GB to {one.gigabytes:.3f} GB"
    name = f"hunt 2×2, 60 to {SHARED_STARTS} starts: peak memory"
    yield Figure(name, one.gigabytes / run.gigabytes, "≤ 1.05", detail)
