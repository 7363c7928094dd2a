"""`study: classify` as a whole command with nothing compiled beforehand, and `morrey verify`."""

import itertools
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

import morrey
from benchmarks.commands import cold
from benchmarks.figure import Figure, require

RUBBER = "(norm(F)^2/det(F)^(2/3) - 3)/2 + 50*(det(F) - 1)^2"
OPEN_QUARTIC = Path(__file__).parents[1] / "tests/app/studies/open-quartic.yaml"


def _dense_quartic() -> str:
    """All 705 terms, added to a density that is quasiconvex and not polyconvex."""
    entries = [f"F{i}{j}" for i in "123" for j in "123"]
    rng = np.random.default_rng(0)
    products = (
        "*".join(factors)
        for degree in (2, 3, 4)
        for factors in itertools.combinations_with_replacement(entries, degree)
    )
    noise = " + ".join(f"{rng.integers(1, 10)}/10^5*{product}" for product in products)
    choi = "F11^2 + F22^2 + F33^2 - 2*(F11*F22 + F22*F33 + F33*F11) + F12^2 + F23^2 + F31^2"
    return f"{choi} + norm(F)^2/100 + norm(F)^4 + {noise}"


def classify() -> Iterator[Figure]:
    def law(formula: str, shape: str) -> dict[str, Any]:
        return {"study": "classify", "density": {"formula": formula, "shape": shape}}

    second = "(norm(cof(F))^2/det(F)^(4/3) - 3)/4"
    cases: list[tuple[str, dict[str, Any] | str, str, int]] = [
        ("f_γ at 2.3", law("norm(F)^4 - 2.3*norm(F)^2*det(F)", "2x2"), "proved", 10),
        ("f_γ at 2.5", law("norm(F)^4 - 2.5*norm(F)^2*det(F)", "2x2"), "refuted", 10),
        ("an open 2×2 quartic", str(OPEN_QUARTIC), "open", 10),
        ("3×3 neo-Hooke", law(RUBBER, "3x3"), "proved", 10),
        ("3×3 Mooney–Rivlin", law(f"{RUBBER} + {second}", "3x3"), "refuted", 10),
        ("a dense 3×3 quartic", law(_dense_quartic(), "3x3"), "proved", 120),
    ]
    for name, experiment, expected, target in cases:
        with tempfile.TemporaryDirectory() as folder:
            run = cold(experiment, Path(folder))
            properties = morrey.load(Path(folder, "out")).cases[0].properties
            require(properties["quasiconvex"]["status"] == expected, f"{name} is not {expected}")
            paths = {entry["certificate"] for entry in properties.values()} - {None}
            slowest = max(map(_verifying, paths))
        yield Figure(
            f"classify {name}: seconds", run.wall, f"≤ {target}", f"{run.gigabytes:.2f} GB"
        )
        yield Figure("its slowest certificate: seconds", slowest, "≤ 1" if target == 10 else "", "")


def _verifying(certificate: Path) -> float:
    started = time.perf_counter()
    command = [sys.executable, "-m", "morrey", "verify", str(certificate)]
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    return time.perf_counter() - started
