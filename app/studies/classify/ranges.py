"""The four properties along a range of one parameter: each threshold is bracketed from both sides.

Refutations come first, from the weakest property up, since each limits where the next must look.
Proofs then press towards them, from the strongest property down.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from morrey.app.certify.theorem import PROPERTIES
from morrey.app.config.experiment import Span
from morrey.app.fields.case import FieldCase
from morrey.app.pointwise.bracket import Bracket
from morrey.app.pointwise.probe import Probe
from morrey.app.proving import affirming, rank_one, refuting
from morrey.app.proving.affirming import Affirmer
from morrey.app.proving.squares.identities import THOROUGH
from morrey.app.store.records import Record
from morrey.app.studies.classify.point import places
from morrey.app.studies.shared.finding import FieldFinding, proved_finding
from morrey.app.studies.shared.ladder import NAMES, ContradictionError, Evidence, entry
from morrey.app.studies.shared.verdict import at_threshold, judge
from morrey.app.studies.threshold.approach import nearest_violation
from morrey.app.worker import Worker

TOLERANCE = 1e-7  # of a bracket, relative to the value
FINEST = 0.003  # share of an open part to which its edge is found
SAMPLES = 8  # evenly spaced, before bisection, where a proof at two ends says nothing between


class Point(NamedTuple):
    value: float
    evidence: Evidence


@dataclass
class Range:
    """What is known so far. Its methods are collective over the team."""

    case: FieldCase
    worker: Worker
    proofs: list[Point] = field(default_factory=list)
    refutations: list[Point] = field(default_factory=list)
    violation: Record = field(default_factory=dict)  # the results of the nearest violating field

    @property
    def bracket(self) -> Bracket:
        return Bracket(self.case.density, self.case.parameters)

    def proved(self, name: str) -> list[Point]:
        """In order from the start, with one proof for each value."""
        points = {point.value: point for point in self.proofs if point.evidence.settles(name)}
        return sorted(points.values(), key=lambda point: self.bracket.from_safe(point.value))

    def refuted(self, name: str) -> Point | None:
        points = (point for point in self.refutations if point.evidence.settles(name))
        return min(points, key=lambda point: self.bracket.from_safe(point.value), default=None)

    def limit(self, name: str) -> float:
        """Beyond this no proof is to be sought."""
        refuted = self.refuted(name)
        return refuted.value if refuted else self.bracket.violating

    def is_settled(self, name: str) -> bool:
        proved, limit = self.proved(name), self.limit(name)
        return bool(proved) and self.close(proved[-1].value, limit, 3 * TOLERANCE)

    def on_root[T](self, action: Callable[[], T]) -> T:
        self.worker.team.stop_if_asked()
        return self.worker.team.on_root(action)

    def add_field(self, finding: FieldFinding) -> None:
        self.violation, ladder = judge(self.case, self.worker, at_threshold(self.case, finding))
        value = float(finding.state.parameters[self.bracket.name])
        # Only one field has the name of the case's certificate.
        self.refutations = [
            point for point in self.refutations if point.evidence.name != "quasiconvex"
        ]
        self.refutations += [Point(value, evidence) for evidence in ladder.evidence]

    def press(self, name: str) -> None:
        """Prove the property from the start as far as it will go."""
        bracket, limit = self.bracket, self.limit(name)
        if self.refuted(name) and limit == bracket.safe:
            return
        if not (self.proved(name) or self._try(name, bracket.safe, dear=None)):
            return
        if self.is_settled(name) and self.refuted(name):
            return
        low = self.proved(name)[-1].value
        near = self._short(bracket.shifted(limit, -TOLERANCE)) if self.refuted(name) else limit
        steps = 1 if bracket.is_affine else SAMPLES
        high = near
        for value in np.linspace(low, near, steps + 1)[1:].tolist():
            if bracket.from_safe(value) <= bracket.from_safe(low):
                return
            high = value if value == near else self._short(value)
            if not self._try(name, high, dear=None if value == near else False):
                break
            low = high
        # Where much of the range stays open, the last digits of its edge are of no interest.
        while not self.close(low, high, TOLERANCE) and abs(high - low) > FINEST * abs(limit - high):
            middle = self._short((low + high) / 2)
            if middle in (low, high):
                break
            low, high = (middle, high) if self._try(name, middle, dear=False) else (low, middle)

    def _try(self, name: str, value: float, dear: bool | None) -> bool:
        affirmer = Affirmer(self.case.density, self.bracket.exact(value))
        attempt = self.on_root(lambda: affirmer.prove(name, THOROUGH, dear))
        earlier = (point.evidence.attempt for point in self.proved(name)[:1])
        if not all(affirming.about_one_formula(attempt, other) for other in earlier):
            return False  # since the two would make no interval
        if attempt.certificate:
            self.proofs.append(Point(value, Evidence(name, True, attempt)))
        return attempt.certificate is not None

    def close(self, value: float, farther: float, tolerance: float) -> bool:
        reach = self.bracket.shifted(value, tolerance)
        return self.bracket.from_safe(farther) <= self.bracket.from_safe(reach)

    def _short(self, value: float) -> float:
        """With few digits, which makes for a short certificate."""
        ends = (self.bracket.safe, self.bracket.violating)
        rounded = float(f"{value:.9g}")
        return rounded if value not in ends and min(ends) < rounded < max(ends) else value


def classify(case: FieldCase, worker: Worker) -> Record:
    known = Range(case, worker)
    bracket = known.bracket
    if failure := _rank_one_failure(case, worker):
        known.add_field(replace(proved_finding(*failure.violation), failure=failure))
    for name in ("polyconvex", "convex"):
        _refute(known, name)
    for name in NAMES:
        known.press(name)
    by_fields = not (case.density.incompressible or known.is_settled("quasiconvex"))
    if by_fields and (finding := _nearer_violation(known)):
        known.add_field(finding)
        proved = known.proved("quasiconvex")
        if proved and known.close(proved[-1].value, known.limit("quasiconvex"), 10 * FINEST):
            known.press("quasiconvex")
    properties = {name: _entry(known, name) for name in NAMES}
    span = {
        "parameter": bracket.name,
        "from": bracket.safe,
        "to": bracket.violating,
        "affine": bracket.is_affine,
    }
    return known.violation | {"properties": properties, "range": span}


def _rank_one_failure(case: FieldCase, worker: Worker) -> rank_one.Failure | None:
    worker.spaces.compile_hessian(case.density)
    anywhere = replace(case, xi="free").where()
    probe = Probe(case.density, anywhere, case.seed, worker.team.stop_if_asked)
    return rank_one.first_failure(case.prover, case.parameters, probe).failure


def _refute(known: Range, name: str) -> None:
    case, bracket, so_far = known.case, known.bracket, known.refuted(name)
    start = so_far.value if so_far else None
    found = known.on_root(
        lambda: refuting.nearest(name, bracket, case.search.radius, case.seed, start)
    )
    if found:
        parameters, attempt = found
        value = float(parameters[bracket.name])
        known.refutations.append(Point(value, Evidence(name, False, attempt)))


def _nearer_violation(known: Range) -> FieldFinding | None:
    """A field that violates in the part of the range that is still open."""
    bracket, best = known.bracket, None
    proved, limit = known.proved("quasiconvex"), known.limit("quasiconvex")
    start = proved[-1].value if proved else bracket.safe
    for number, there in enumerate(places(known.case)):
        is_refuted = best is not None or known.refuted("quasiconvex") is not None
        end = bracket.shifted(limit, -TOLERANCE) if is_refuted else limit
        if bracket.from_safe(end) <= bracket.from_safe(start):
            break
        span = Span(*(bracket.exact(value)[bracket.name] for value in (start, end)))
        narrowed = replace(there, parameters={**there.parameters, bracket.name: span})
        finding = nearest_violation(narrowed, known.worker, f"threshold{number}-")
        if finding.proof and finding.proof.certificate:
            best, limit = finding, float(finding.state.parameters[bracket.name])
    return best


def _entry(known: Range, name: str) -> Record:
    bracket, proved, refuted = known.bracket, known.proved(name), known.refuted(name)
    if (
        refuted
        and proved
        and bracket.from_safe(refuted.value) <= bracket.from_safe(proved[-1].value)
    ):
        if bracket.is_affine or refuted.value in [point.value for point in proved]:
            raise ContradictionError(
                f"it is both proved and refuted that f is {PROPERTIES[name]} at "
                f"{bracket.name} = {refuted.value}"
            )
        nearer = bracket.from_safe(refuted.value)
        proved = [point for point in proved if bracket.from_safe(point.value) < nearer]
    proof = _proof(known, name, proved) if proved else None
    whole = proof is not None and (len(proved) == 1 or bracket.is_affine)
    reasons = []
    if proof:
        reasons.append(proof.attempt.by + ("" if whole else ", only at the points tried"))
    if refuted:
        reasons.append(refuted.evidence.reason_for(name))
    by = "; ".join(reasons) or "proofs at the start of the range, and searches along it"
    if refuted:
        result = entry("refuted", by, refuted.evidence.file)
    elif proof and whole and proved[-1].value == bracket.violating:
        result = entry("proved", by, proof.file)
    else:
        result = entry("open", by)
    return result | {
        "domain": proof.attempt.domain if proof else None,
        "holds_to": proved[-1].value if proof else None,
        "holds_certificate": proof.file if proof else None,
        "only_at": [point.value for point in proved] if proof and not whole else None,
        "fails_from": refuted.value if refuted else None,
    }


def _proof(known: Range, name: str, proved: list[Point]) -> Evidence:
    """Of the whole interval if it follows from its ends, and else of the farthest point."""
    first, last = proved[0].evidence, proved[-1].evidence
    attempt = last.attempt._replace(by=last.reason_for(name))
    if len(proved) > 1 and known.bracket.is_affine:
        bracket = known.bracket
        parameters = bracket.exact(proved[-1].value)
        attempt = affirming.interval(
            known.case.density, parameters, bracket.name, name, first.attempt, attempt
        )
    return Evidence(name, True, attempt)
