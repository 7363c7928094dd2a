"""Proved failures of rank-one convexity. The proof is a laminate on a box turned to face it."""

import itertools
from collections.abc import Iterator, Mapping
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np

from morrey.app.assembly.extended import Chart
from morrey.app.config.experiment import Case
from morrey.app.fields.workspace import build_mesh
from morrey.app.pointwise import everywhere, laminates, legendre
from morrey.app.pointwise.creases import across_kink, along_line, any_kink, onto_kinks
from morrey.app.pointwise.legendre import Mode
from morrey.app.proving.evidence import State, prove_along, prove_state, some_gradients
from morrey.app.proving.rounding import Proof
from morrey.forms.density import Values
from morrey.forms.features import curvature, sampling

_POINTS = 500


def laminate(mode: Mode, parameters: Mapping[str, Fraction]) -> State:
    """The periodic field whose gradient is ±a⊗b."""
    a, b = mode.vectors
    spec, phi = laminates.Laminate(a, b, 0.5).on_own_box()
    return State(spec, parameters, mode.xi, phi)


def prove_wave(
    case: Case, parameters: Mapping[str, Fraction], mode: Mode
) -> tuple[State, Proof] | None:
    state = laminate(mode, parameters)
    if mode.step is not None:
        across = replace(state, phi=mode.step * state.phi)
        if (proof := prove_state(case, across)).certificate:
            return across, proof
    return prove_along(case, state)


def witness(mode: Mode) -> dict[str, Any]:
    a, b = (v * np.sign(v[np.abs(v).argmax()]) for v in mode.vectors)  # signs make no difference
    step = {} if mode.step is None else {"step": mode.step}
    return {"F": mode.xi.tolist(), "a": a.tolist(), "b": b.tolist(), "value": mode.value, **step}


def failure(
    case: Case,
    parameters: Mapping[str, Fraction],
    near: np.ndarray | None,
    anywhere: bool,
    faintest: bool = False,
) -> tuple[Mode, State, Proof] | None:
    """The first proved failure: at the matrices `near`, then if asked anywhere. Rank-local.

    `faintest` also tries modes within rounding error of neutral. That is for explaining a known
    violation only: a new one could be due to the rounding of a parameter such as 4/√3.
    """
    values = {name: float(value) for name, value in parameters.items()}
    for mode in filter(None, _suspects(case, values, near, anywhere)):
        suspect = not mode.stable if faintest else mode.unstable
        if suspect and (proved := prove_wave(case, parameters, mode)):
            return mode if mode.unstable else _as_proved(mode, *proved), *proved
    return None


def _as_proved(mode: Mode, state: State, proof: Proof) -> Mode:
    """The mode with the value that its proof shows, where floating point has lost it."""
    assert proof.gap is not None
    slope = sampling.norms(some_gradients(build_mesh(state.mesh), state.phi)).max()
    return replace(mode, value=float(2 * proof.gap / slope**2))


def _plain_normals(d: int) -> np.ndarray:
    """Along the axes and the diagonals."""
    normals = np.array([b for b in itertools.product((1, 0, -1), repeat=d) if b > (0,) * d])
    return np.asarray(normals / np.linalg.norm(normals, axis=1, keepdims=True))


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
        # Just past a threshold of a stiff law, only a normal that is exact shows the failure.
        if np.isfinite(A := curvature.hessian(density, near[0], values)).all():
            yield legendre.lowest(legendre.wave(A, near[0], b) for b in _plain_normals(len(A[0])))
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
            heights = np.linspace(-found.share / (1 - found.share), 1, _POINTS)
            line = near[0] + np.multiply.outer(heights, np.outer(found.a, found.b))
            yield from among(line)
            yield along_line(density, values, line, found.a / np.linalg.norm(found.a), found.b)
        radius = max(radius, 2 * sampling.norms(near).max())
    yield any_kink(density, values, radius)
    chart = Chart(radius, sampling.homogeneous(density, values))
    yield everywhere.softest(density, values, chart, case.seed)
    if near is not None:
        yield everywhere.beyond(density, values, Chart(radius, False), near[0], rng)
