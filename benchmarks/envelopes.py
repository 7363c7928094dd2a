"""Both bounds on envelopes that are known, at random ξ where Qf < f, with no P1 search."""

import functools
import tempfile
import time
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

import morrey
from benchmarks.figure import Figure, require
from morrey.app.studies.registry import load
from morrey.forms.catalogue import CATALOGUE

POINTS = 20
KNOWN = (
    ("kohn-strang", 2),
    *((name, d) for d in (2, 3) for name in ("double-well", "two-wells", "saint-venant-kirchhoff")),
)
_WELLS = ("[[1, 0], [0, 3]]", "[[3, 0], [0, -1]]")
TARTAR = f"min({', '.join(f'norm(F {sign} {A})^2' for A in _WELLS for sign in '+-')})"

type Energy = Callable[[np.ndarray], Any]


def envelopes() -> Iterator[Figure]:
    for name, d in KNOWN:
        yield from _sweep(name, d)
    (case,), seconds = _run({"formula": TARTAR}, [np.zeros((2, 2))])
    yield Figure("Tartar's square at 0", case["upper_bound"], "≤ 1e-3", f"{seconds:.2f} s")


def _sweep(name: str, d: int) -> Iterator[Figure]:
    (case,) = load({"study": "envelope", "density": name, "xi": np.eye(d).tolist()}).cases
    values = {key: float(value) for key, value in case.parameters_at().items()}
    closed_form = CATALOGUE[name].envelope
    assert closed_form
    f: Energy = functools.partial(case.density, values=values)
    Qf: Energy = functools.partial(closed_form, **values)
    rng, points = np.random.default_rng(0), list[np.ndarray]()
    while len(points) < POINTS:
        xi = np.round(rng.uniform(0.05, 0.9) * rng.normal(size=(d, d)), 6)
        points += [xi] * bool(f(xi) - Qf(xi) > 1e-9)
    cases, seconds = _run(name, points)
    above, below, stress = [], [], []
    for xi, found in zip(points, cases, strict=True):
        upper, lower, gap = found["upper_bound"], found["lower_bound"], f(xi) - Qf(xi)
        slack = 1e-14 * max(f(xi), 1)  # the closed form is in floating point
        require(upper >= Qf(xi) - slack, f"an upper bound of {name} is too low")
        require(lower is None or lower <= Qf(xi) + slack, f"a lower bound of {name} is too high")
        require(lower is not None or name == "kohn-strang", f"{name} has no lower bound")
        above.append(abs(upper - Qf(xi)) / gap)
        below.append(abs(Qf(xi) - (found["lower_estimate"] if lower is None else lower)) / gap)
        stress.append(np.abs(found["stress"] - _derivative(Qf, xi)).max())
    label = f"{name}, {d}D"
    yield Figure(f"{label}: error from above", max(above), "≤ 1e-6", "of f − Qf, at worst")
    yield Figure(f"{label}: error from below", max(below), "≤ 1e-4", "")
    yield Figure(f"{label}: error of the stress", max(stress), "≤ 1e-4", "")
    yield Figure(f"{label}: seconds a point", seconds, "≤ 1" if d == 2 else "≤ 5", "")


def _run(density: Any, points: list[np.ndarray]) -> tuple[list[Any], float]:
    """The records, with their certificates checked, and the CPU time a point once compiled."""
    keys = {"study": "envelope", "density": density, "search": {"fields": False}}
    for chosen in (points[:1], points):
        with tempfile.TemporaryDirectory() as folder:
            started = time.process_time()
            xi = [point.tolist() for point in chosen]
            results = morrey.run(**keys, xi=xi, output={"figures": "none"}, out=folder)
            seconds = (time.process_time() - started) / len(chosen)
            records = [case.summary for case in results.cases]
            for record in records:
                require(not record["error"], str(record["error"]))
                for path in filter(
                    None, (record["upper_certificate"], record["lower_certificate"])
                ):
                    morrey.verify(f"{folder}/{path}")
    return records, seconds


def _derivative(Qf: Energy, xi: np.ndarray) -> np.ndarray:
    steps = 1e-6 * np.eye(xi.size).reshape(-1, *xi.shape)
    return np.reshape([(Qf(xi + step) - Qf(xi - step)) / 2e-6 for step in steps], xi.shape)
