"""Proved failures of rank-one convexity. The proof is a laminate on a box turned to face it."""

from collections.abc import Iterator, Mapping
from fractions import Fraction
from typing import Any

import numpy as np

from app.assembly.extended import Chart
from app.certify.prove import Proof
from app.config.experiment import Case
from app.searching import laminates, legendre
from app.searching.evidence import State, prove_along
from app.searching.legendre import Mode
from forms import sampling
from forms.density import Density, Values

_LINES = 2000


def laminate(mode: Mode, parameters: Mapping[str, Fraction]) -> State:
    """The periodic field whose gradient is ±a⊗b."""
    a, b = mode.vectors
    spec, phi = laminates.Laminate(a, b, 0.5).on_own_box()
    return State(spec, parameters, mode.xi, phi)


def prove_wave(
    case: Case, parameters: Mapping[str, Fraction], mode: Mode | None
) -> tuple[State, Proof] | None:
    return prove_along(case, laminate(mode, parameters)) if mode else None


def witness(mode: Mode) -> dict[str, Any]:
    a, b = (v * np.sign(v[np.abs(v).argmax()]) for v in mode.vectors)  # signs make no difference
    step = {} if mode.step is None else {"step": mode.step}
    return {"F": mode.xi.tolist(), "a": a.tolist(), "b": b.tolist(), "value": mode.value, **step}


def failure(
    case: Case, parameters: Mapping[str, Fraction], near: np.ndarray | None, anywhere: bool
) -> tuple[Mode, State, Proof] | None:
    """The first proved failure: at the matrices `near`, then if asked anywhere. Rank-local."""
    values = {name: float(value) for name, value in parameters.items()}
    for mode in _suspects(case, values, near, anywhere):
        if mode and mode.unstable and (proved := prove_wave(case, parameters, mode)):
            return mode, *proved
    return None


def _suspects(
    case: Case, values: Values, near: np.ndarray | None, anywhere: bool
) -> Iterator[Mode | None]:
    density, normals = case.density, legendre.spread_normals(case.density.shape[1])
    if near is not None:
        yield legendre.softest_wave(density, values, near[0])
        yield across_kink(density, values, near[0], case.search.radius)
        for F, _ in legendre.promising(density, values, near[1:], normals, 2):
            yield legendre.softest_wave(density, values, F)
    if anywhere:
        radius = max(case.search.radius, 0 if near is None else 2 * sampling.norms(near).max())
        yield across_kink(density, values, None, radius)
        chart = Chart(radius, sampling.homogeneous(density, values))
        yield legendre.softest_anywhere(density, values, chart, case.seed)


def across_kink(
    density: Density, values: Values, xi: np.ndarray | None, radius: float
) -> Mode | None:
    """A concave kink, which no Hessian shows: at ξ, or wherever a rank-one line meets one."""
    if not density.switches:
        return None
    rng = np.random.default_rng(0)
    F = (
        sampling.scattered(rng, _LINES, density.shape, radius)
        if xi is None
        else np.array([xi] * 200)
    )
    a, b = (sampling.unit_vectors(rng, len(F), size) for size in density.shape)
    if xi is None:
        F = _onto_kinks(density, values, F, a[:, :, None] * b[:, None, :], rng)
    step = 1e-5 * np.where(sampling.norms(F) > 0, sampling.norms(F), 1)
    G = step[:, None, None] * a[:, :, None] * b[:, None, :]
    with np.errstate(all="ignore"):
        second = density(F + G, values) + density(F - G, values) - 2 * density(F, values)
        clear = second < -100 * density.rounding_error(F + G, values)
    if not clear.any():
        return None
    k = np.where(clear, second / step, 0).argmin()
    direction = np.outer(a[k], b[k])
    moment = np.multiply.outer(direction, direction)
    return Mode(float(second[k] / step[k] ** 2), 0.0, F[k], moment, (a[k], b[k]), float(step[k]))


def _onto_kinks(
    density: Density,
    values: Values,
    F: np.ndarray,
    directions: np.ndarray,
    rng: np.random.Generator,
) -> np.ndarray:
    """Slide each F along its line to where a switch changes sign, by bisection."""
    switches = list(density.switches.values())
    chosen = np.arange(len(F)), rng.integers(len(switches), size=len(F))
    side = np.sign(density.evaluate(switches, F, values)[chosen])
    step = directions * ((sampling.norms(F) + 1) * rng.random(len(F)))[:, None, None]
    for _ in range(40):
        same = np.sign(density.evaluate(switches, F + step, values)[chosen]) == side
        F, step = F + step * same[:, None, None], step / 2
    return F
