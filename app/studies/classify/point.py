"""The four properties for fixed parameters. The cheapest way to settle each comes first."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from fractions import Fraction

import numpy as np

from morrey.app.config import points
from morrey.app.fields.case import FieldCase
from morrey.app.pointwise.suspects import Reach
from morrey.app.proving import rank_one, refuting
from morrey.app.proving.affirming import BY_RULES, Affirmer
from morrey.app.proving.squares.identities import THOROUGH
from morrey.app.proving.writing import Attempt
from morrey.app.store.records import Record
from morrey.app.studies.shared.exploring import large_violation
from morrey.app.studies.shared.finding import FieldFinding, proved_finding
from morrey.app.studies.shared.ladder import Evidence, Ladder
from morrey.app.studies.shared.verdict import judge
from morrey.app.worker import Worker


def classify(case: FieldCase, worker: Worker, known: Ladder | None = None) -> Record:
    """It adds to what is `known`."""
    parameters, ladder = case.parameters_at(), known or Ladder()
    affirmer = Affirmer(case.density, parameters)
    results: Record = {}

    def settle(name: str, holds: bool, attempt: Callable[[], Attempt]) -> None:
        if ladder.is_open(name):
            worker.team.stop_if_asked()
            ladder.add(name, holds, worker.team.on_root(attempt))

    def prove(name: str, dear: bool) -> None:
        settle(name, True, lambda: affirmer.prove(name, THOROUGH, dear))

    def refute(name: str) -> None:
        radius = case.search.radius
        settle(
            name, False, lambda: refuting.refute(name, case.density, parameters, radius, case.seed)
        )

    def report(finding: FieldFinding) -> None:
        record, refuted = judge(case, worker, finding)
        results.update(record)
        for evidence in refuted.evidence:
            ladder.add(evidence.name, False, evidence.attempt, evidence.file_name)

    settle("convex", True, lambda: _covering(affirmer, affirmer.by_rules("convex")))
    refute("convex")
    for name in ("convex", "polyconvex", "rank_one_convex"):
        prove(name, dear=False)
    if ladder.is_open("rank_one_convex"):
        if failure := worker.team.on_root(lambda: _rank_one_failure(case)):
            report(replace(proved_finding(*failure.violation), failure=failure))
        else:
            ladder.add("rank_one_convex", False, Attempt("a search for a rank-one failure"))
    prove("rank_one_convex", dear=True)
    prove("quasiconvex", dear=False)
    prove("convex", dear=True)
    prove("quasiconvex", dear=True)
    if ladder.is_open("quasiconvex") and case.density.incompressible:
        ladder.add("quasiconvex", False, Attempt("a search over laminates"))
    elif ladder.is_open("quasiconvex"):
        if finding := _violating_field(case, worker):
            report(finding)
        else:
            ladder.add("quasiconvex", False, Attempt("a search over fields"))
    refute("polyconvex")
    restricted = worker.team.on_root(lambda: _restricted(affirmer, ladder))
    results["restricted"] = restricted.as_restricted() if restricted else None
    return results | {"properties": ladder.record()}


def _covering(affirmer: Affirmer, attempt: Attempt) -> Attempt:
    return attempt if affirmer.covers(attempt.domain) else Attempt(attempt.by)


def _restricted(affirmer: Affirmer, ladder: Ladder) -> Evidence | None:
    """A property that is proved on det F > 0, for a formula that also has values elsewhere."""
    for name in BY_RULES:
        known = ladder.best(name)
        if not (known and known.holds) and (attempt := affirmer.by_rules(name)).certificate:
            return Evidence(name, True, attempt)
    return None


def _rank_one_failure(case: FieldCase) -> rank_one.Failure | None:
    near = None if case.xi == "free" else np.array([case.xi], dtype=float)
    reach = Reach(near, case.search.radius, case.seed)
    return rank_one.failure(case.prover, case.parameters_at(), reach)


def places(case: FieldCase) -> Iterator[FieldCase]:
    """The case with ξ where the user says, or else at 0, and then with ξ free."""
    zero = points.scaled_identity(case.density.shape, Fraction(0))
    if case.xi != "free":
        yield case
    elif all(np.isfinite(case.density(np.zeros(case.density.shape), end)) for end in case.ends()):
        yield replace(case, xi=zero)
    yield replace(case, xi="free")


def _violating_field(case: FieldCase, worker: Worker) -> FieldFinding | None:
    for number, there in enumerate(places(case)):
        # Turned lattices cost as much as all the rest, and have helped only from three rows on.
        lattices = number == 0 and case.density.shape[0] >= 3
        if finding := large_violation(there, worker, f"search{number}", lattices):
            return finding
    return None
