"""Proved failures of rank-one convexity. The proof is a laminate on a box turned to face it."""

from collections.abc import Iterator, Mapping
from fractions import Fraction
from typing import Any

import numpy as np

from app.assembly.extended import Chart
from app.certify.prove import Proof
from app.config.experiment import Case
from app.searching import laminates, legendre
from app.searching.creases import across_kink, any_kink, onto_kinks
from app.searching.evidence import State, prove_along
from app.searching.legendre import Mode
from forms import sampling
from forms.density import Values

_POINTS = 500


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
    """From the cheapest place to look to the dearest."""
    density, radius, rng = case.density, case.search.radius, np.random.default_rng(case.seed)

    def among(F: np.ndarray) -> Iterator[Mode | None]:
        normals = legendre.spread_normals(density.shape[1])
        for soft, _ in legendre.promising(density, values, F, normals, 2):
            yield legendre.softest_wave(density, values, soft)
        yield across_kink(density, values, onto_kinks(density, values, F))

    if near is not None:
        yield legendre.softest_wave(density, values, near[0])
        yield across_kink(density, values, near[:1])
    if not anywhere:
        return
    if near is not None:
        # A field's gradients sit in wells, and it is between them that f is concave.
        ends, t = (
            rng.permutation(np.resize(near, (2 * _POINTS, *density.shape))),
            rng.random((_POINTS, 1, 1)),
        )
        yield from among(t * ends[:_POINTS] + (1 - t) * ends[_POINTS:])
        found, gap = laminates.best(rng, density, values, near[0], 40)
        if gap < 0:
            line = np.linspace(-found.share / (1 - found.share), 1, _POINTS)
            yield from among(near[0] + np.multiply.outer(line, np.outer(found.a, found.b)))
        radius = max(radius, 2 * sampling.norms(near).max())
    yield any_kink(density, values, radius)
    chart = Chart(radius, sampling.homogeneous(density, values))
    yield legendre.softest_anywhere(density, values, chart, case.seed)
