"""Proofs that a density is not convex, or not polyconvex. All of it is rank-local."""

import functools
from collections.abc import Iterable, Iterator, Mapping
from fractions import Fraction

import numpy as np

from morrey.app.certify import reading, weights
from morrey.app.certify import violation as violations
from morrey.app.pointwise import polyconvexity, segments
from morrey.app.pointwise.bracket import Bracket
from morrey.app.pointwise.measures import Solution
from morrey.app.pointwise.segments import Segment
from morrey.app.proving import isochoric, weighing, writing
from morrey.app.proving.given import Given, exact_matrix
from morrey.app.proving.violations import Violation
from morrey.app.proving.weighing import Witness
from morrey.app.proving.writing import Attempt
from morrey.forms.density import Density, Values
from morrey.forms.numbers import doubles

type Evidence = Segment | Solution  # with a negative gap in floating point

SEARCHES, IMPROVEMENTS = 5, 25  # in `nearest`: global ones, and local ones after each
MARGINS = (2e-8, 1e-7, 1e-6, 1e-5, 1e-4, 1e-3, 1e-2)  # past an onset, relative to the parameter

_TRIED = {
    "convex": "a search for a segment",
    "polyconvex": "a search for weights on matrices",
}
_RANK_ONE = "a rank-one segment"


def refute(
    name: str, density: Density, parameters: Mapping[str, Fraction], radius: float, seed: int
) -> Attempt:
    """`name` is convex or polyconvex. `radius` bounds the mean, and not the matrices round it."""
    tried = Attempt(_TRIED[name])
    values = doubles(parameters)
    if density.incompressible:
        return _on_constraint(name, density, parameters, radius, seed)
    with np.errstate(all="ignore"):
        for evidence in _search(name, density, values, radius, np.random.default_rng(seed)):
            if attempt := _prove(name, density, parameters, evidence):
                return attempt
    return tried


def _on_constraint(
    name: str, density: Density, parameters: Mapping[str, Fraction], radius: float, seed: int
) -> Attempt:
    """Polyconvexity is left to the search for a rank-one failure."""
    if name != "convex":
        return Attempt("")
    witnesses = isochoric.segments(density, parameters, radius, np.random.default_rng(seed))
    text = _certificate(name, density, parameters, witnesses)
    return Attempt("a segment" if text else "a search for a segment within det F = 1", text)


def nearest(
    name: str, bracket: Bracket, radius: float, seed: int, start: float | None = None
) -> tuple[dict[str, Fraction], Attempt] | None:
    """The parameters nearest the safe end at which the property is refuted, and the proof.

    `start` is a value that is known to fail. If no failure is found there, the search begins
    again at the violating end, and may then stop short of `start`.
    """
    if name not in _TRIED:
        raise KeyError(name)
    if bracket.density.incompressible:  # the searches below would leave det F = 1
        return None
    rng = np.random.default_rng(seed)
    starts = [bracket.violating] if start is None else [start, bracket.violating]
    with np.errstate(all="ignore"):
        for first in dict.fromkeys(starts):
            for onset, found_at, evidence in reversed(_onsets(name, bracket, radius, rng, first)):
                for parameters in _past(bracket, onset, found_at):
                    if attempt := _prove(name, bracket.density, parameters, evidence):
                        return parameters, attempt
    return None


def rank_one_segment(density: Density, violation: Violation) -> Attempt:
    """That f is not rank-one convex, from the proof that a laminate of two layers gains."""
    assert violation.proof.certificate is not None
    claim = violations.decode(reading.parse(violation.proof.certificate)).claim
    witnesses = weighing.of_laminate(claim)
    text = _certificate("rank_one_convex", density, violation.state.parameters, witnesses)
    return Attempt(_RANK_ONE, text)


def _search(
    name: str, density: Density, values: Values, radius: float, rng: np.random.Generator
) -> Iterator[Evidence]:
    rank_one = name == "polyconvex"
    if segment := segments.Search(density, values, radius, rank_one).find(rng):
        yield segment
    has_minors = min(density.shape) > 1
    if (
        rank_one
        and has_minors
        and (found := polyconvexity.Search(density, values, radius).find(rng))
    ):
        yield found


def _improved(
    name: str,
    density: Density,
    values: Values,
    radius: float,
    rng: np.random.Generator,
    evidence: Evidence,
) -> Evidence | None:
    if isinstance(evidence, Segment):
        return segments.Search(density, values, radius, name == "polyconvex").improved(
            evidence, rng
        )
    return polyconvexity.Search(density, values, radius).improved(evidence, rng)


def _onsets(
    name: str, bracket: Bracket, radius: float, rng: np.random.Generator, p: float
) -> list[tuple[float, float, Evidence]]:
    """Ever nearer the safe end: where some evidence turns neutral, and where it was found.

    The best evidence at one onset leads to the next. A global search has the last word.
    """
    density = bracket.density
    onsets: list[tuple[float, float, Evidence]] = []

    def gains(evidence: Evidence, q: float) -> bool:
        return evidence.gap(density, bracket.values(q)) < 0

    for _ in range(SEARCHES):
        evidence = next(_search(name, density, bracket.values(p), radius, rng), None)
        if evidence is None:
            break
        for _ in range(IMPROVEMENTS):
            before, p = p, bracket.crossing(functools.partial(gains, evidence), p, halvings=45)
            onsets.append((p, before, evidence))
            if p == bracket.safe:
                return onsets
            evidence = _improved(name, density, bracket.values(p), radius, rng, evidence)
            if evidence is None:
                break
            if len(onsets) > 1 and bracket.from_safe(before) <= bracket.from_safe(
                bracket.shifted(p, 1e-9)
            ):
                break
        p = bracket.shifted(p, -5e-8)
    return onsets


def _past(bracket: Bracket, onset: float, found_at: float) -> Iterator[dict[str, Fraction]]:
    """Short decimals on the violating side of an onset, as far as where it was found from."""
    if onset == bracket.safe:
        yield bracket.exact(onset)
    for margin in MARGINS:
        p = bracket.shifted(onset, margin)
        if p not in (onset, bracket.violating):
            short = round(p, 1 - int(np.floor(np.log10(abs(p - onset)))))
            p = bracket.shifted(short, 0.0)  # which keeps it inside the bracket
        yield bracket.exact(p)
        if bracket.from_safe(p) >= bracket.from_safe(found_at):
            return
    yield bracket.exact(found_at)


def _prove(
    name: str, density: Density, parameters: Mapping[str, Fraction], evidence: Evidence
) -> Attempt | None:
    if isinstance(evidence, Segment):
        by = "a segment" if name == "convex" else _RANK_ONE
        witnesses = weighing.of_segment(evidence)
    else:
        by = "weights on matrices"
        values = doubles(parameters)
        witnesses = weighing.of_solution(density, values, evidence)
    text = _certificate(name, density, parameters, witnesses)
    return Attempt(by, text) if text else None


def _certificate(
    name: str, density: Density, parameters: Mapping[str, Fraction], witnesses: Iterable[Witness]
) -> str | None:
    """For the first witness that holds, also all round each number that is approximate."""
    given = Given(density, parameters, exact_matrix(np.zeros(density.shape)))
    subject = given.subject
    for witness in witnesses:
        if not (_inside(given, witness) and weights.jensen_gap(subject, *witness) < 0):
            continue
        if given.is_approximate and not all(
            weights.jensen_gap(one.subject, *witness) < 0 for one in given.extremes()
        ):
            continue
        keys = {key: writing.plain(numbers) for key, numbers in witness._asdict().items()}
        if text := writing.accepted("weights", subject, property=name, **keys):
            return text
    return None


def _inside(given: Given, witness: Witness) -> bool:
    """Whether it keeps to the density's side of each pole, of which a certificate knows nothing."""
    F = witness.matrices.astype(float)
    mean = np.tensordot(witness.weights.astype(float), F, 1)
    return bool(np.isfinite(given.density(np.concatenate([F, [mean]]), given.parameters)).all())
