"""Proved failures of rank-one convexity. The proof is a laminate on a box turned to face it."""

from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from morrey.app.config.experiment import Span
from morrey.app.pointwise import nearest
from morrey.app.pointwise.bracket import Bracket
from morrey.app.pointwise.laminates import Laminate
from morrey.app.pointwise.legendre import Mode
from morrey.app.pointwise.probe import Probe
from morrey.app.pointwise.suspects import Reach, suspects
from morrey.app.proving.violations import Prover, State, Violation, some_gradients
from morrey.forms.features import sampling
from morrey.forms.numbers import doubles
from morrey.meshes.specs import build_mesh


class Failure(NamedTuple):
    mode: Mode
    violation: Violation


def laminate(mode: Mode, parameters: Mapping[str, Fraction]) -> State:
    """The periodic field whose gradient is ±a⊗b."""
    a, b = mode.vectors
    spec, phi = Laminate(a, b, 0.5).on_own_box()
    return State(spec, parameters, mode.xi, phi)


def prove_wave(prover: Prover, parameters: Mapping[str, Fraction], mode: Mode) -> Violation | None:
    state = laminate(mode, parameters)
    if mode.step is not None and (across := prover.scaled(state, mode.step)):
        return across
    return prover.along(state)


def is_noise(prover: Prover, parameters: Mapping[str, Fraction], mode: Mode) -> bool:
    """Whether a negative value with no proof is due to rounding, by an exact second difference."""
    if not mode.unstable:
        return True
    state = laminate(mode, parameters)
    step = 1e-15 * (float(np.linalg.norm(mode.xi)) or 1.0)
    proof = prover.exactly(replace(state, phi=step * state.phi))
    return proof.gap is not None and proof.gap >= 0 and not proof.undecided


def witness(mode: Mode) -> dict[str, Any]:
    a, b = (v * np.sign(v[np.abs(v).argmax()]) for v in mode.vectors)  # signs make no difference
    step = {} if mode.step is None else {"step": mode.step}
    return {"F": mode.xi.tolist(), "a": a.tolist(), "b": b.tolist(), "value": mode.value, **step}


def failure(
    prover: Prover, parameters: Mapping[str, Fraction], reach: Reach, faintest: bool = False
) -> Failure | None:
    """The first failure that can be proved. Rank-local.

    `faintest` also tries modes within rounding error of neutral, to explain a known violation.
    """
    values = doubles(parameters)
    for mode in filter(None, suspects(prover.density, values, reach)):
        worth_trying = not mode.stable if faintest else mode.unstable
        if worth_trying and (violation := prove_wave(prover, parameters, mode)):
            return Failure(mode if mode.unstable else _as_proved(mode, violation), violation)
    return None


class Outcome(NamedTuple):
    failure: Failure | None
    softest: Mode | None  # with no failure, at the last parameters that were tried


def first_failure(
    prover: Prover, parameters: Mapping[str, Fraction | Span], probe: Probe
) -> Outcome:
    """A failure where the probe looks. If a parameter has a range, the one nearest its start."""
    varies = any(isinstance(value, Span) for value in parameters.values())
    bracket = Bracket(prover.density, parameters)
    for value, onset in probe.onsets(bracket) if varies else ():
        for past in bracket.just_past(value):
            there = probe.carried(past, onset)
            if violation := prove_wave(prover, past, there):
                return Outcome(Failure(there, violation), None)
    # With no onset, both ends are tried as they stand: they may be swapped.
    for end in map(bracket.at_end, range(1 + varies)):
        softest = probe.search(end)
        for mode in (softest, probe.kink(end)):
            if mode and mode.value < 0 and (violation := prove_wave(prover, end, mode)):
                first = _bisected(prover, probe, bracket, mode, violation) if varies else violation
                return Outcome(Failure(probe.carried(first.state.parameters, mode), first), None)
    return Outcome(None, softest)


def nearest_failure(prover: Prover, known: Failure, radius: float, seed: int) -> Failure:
    """The proved failure nearest to I, for the same parameters as one that is known."""
    parameters = known.violation.state.parameters
    mode = nearest.unstable_state(prover.density, parameters, radius, seed, [known.mode])
    if mode is None or mode is known.mode:
        return known
    violation = prove_wave(prover, parameters, mode)
    return Failure(mode, violation) if violation else known


def _bisected(
    prover: Prover, probe: Probe, bracket: Bracket, mode: Mode, first: Violation
) -> Violation:
    """Where floating point has misjudged the onset, bisect with exact arithmetic alone."""
    violations = [first]

    def violates(p: float) -> bool:
        parameters = bracket.exact(p)
        if found := prove_wave(prover, parameters, probe.carried(parameters, mode)):
            violations.append(found)
        return found is not None

    bracket.crossing(violates, float(first.state.parameters[bracket.name]), halvings=40)
    return violations[-1]


def _as_proved(mode: Mode, violation: Violation) -> Mode:
    """The mode with the value that its proof shows, where floating point has lost it."""
    state, proof = violation
    assert proof.gap is not None
    slope = sampling.norms(some_gradients(build_mesh(state.mesh), state.phi)).max()
    return replace(mode, value=float(2 * proof.gap / slope**2))
