"""What a run found, in plain words. None of them calls a density quasiconvex."""

from collections.abc import Sequence

from app.results.records import Record

LISTED = 6


def finding(summary: Record) -> list[str]:
    """Paragraphs, the most important first."""
    cases = summary["cases"]
    paragraphs = [*_paper(cases), *_thresholds(cases), *_envelopes(cases), *_verdicts(cases)]
    for entry in summary["convergence"]:
        which = _which(cases, [cases[k] for k in entry["cases"]])
        if entry["rate"] is None:
            paragraphs.append(
                f"The thresholds of {which} give no rate: that takes three meshes on which they move one way."
            )
        else:
            paragraphs.append(
                f"The thresholds of {which} converge at the rate {entry['rate']:.2f} in h, towards "
                f"{entry['estimated_limit']:.7g}. That limit is an estimate, and is not proved."
            )
    return paragraphs


def _which(cases: Sequence[Record], some: Sequence[Record]) -> str:
    chosen = {id(case) for case in some}
    numbers = [str(k + 1) for k, case in enumerate(cases) if id(case) in chosen]
    if len(some) == len(cases):
        return (
            "this case"
            if len(cases) == 1
            else "both cases"
            if len(cases) == 2
            else f"all {len(cases)} cases"
        )
    if len(some) > LISTED:
        return f"{len(some)} of the {len(cases)} cases"
    return (
        f"case {numbers[0]}"
        if len(some) == 1
        else f"cases {', '.join(numbers[:-1])} and {numbers[-1]}"
    )


def _paper(cases: Sequence[Record]) -> list[str]:
    steps = [step for case in cases for step in case.get("negative_steps") or ()]
    if not steps:
        return []
    real = sum(step["gap"] < 0 for step in steps)
    return [
        f"The sum of Dong and Enakoutsa's paper was negative at {len(steps)} steps, down to "
        f"{min(step['published_gap'] for step in steps):.3g}. The true gap of the same fields was "
        f"negative at {real or 'none'} of them. That sum runs over (n+1)² nodes, not n² cells, "
        "which adds about (2h+h²) f(ξ), and f(ξ) can be negative."
    ]


def _verdicts(cases: Sequence[Record]) -> list[str]:
    proved, unproved, clear, failed = (
        [case for case in cases if case["verdict"] == verdict]
        for verdict in ("certified-violation", "unproved-violation", "no-violation-found", None)
    )
    violations = proved + unproved
    searched = [case for case in clear if case["study"] != "ellipticity"]
    statements = [
        (proved, "A violation is proved in {}: with those parameters the density is not quasiconvex."),
        (unproved, "The gap is negative in {}, but that could not be proved, so do not rely on it."),
        ([c for c in violations if c["rank_one_violation"]], "In {}, the density is not even rank-one convex, so this is no counterexample for Morrey's problem."),
        ([c for c in violations if not c["rank_one_violation"]], "In {}, no failure of rank-one convexity was found, so the density is a candidate for Morrey's problem (which is open for two rows, and settled by Šverák for three or more). Its rank-one convexity is not proved."),
        ([c for c in violations if c["stop_reason"] == "unbounded"], "In {}, the gap appears to be unbounded below: the field kept growing, and was stopped at a finite state."),
        (searched, "In {}, no violation was found. That proves nothing: a search cannot show quasiconvexity."),
        ([c for c in searched if c["rank_one_violation"]], "Yet in {} the density is not rank-one convex, so a finer mesh will show a violation. `study: ellipticity` certifies it."),
        ([c for c in clear if c["study"] == "ellipticity"], "In {}, no failure of rank-one convexity was found. That is the result of a search, not a proof."),
        ([c for c in searched if c["stop_reason"] in ("stalled", "diverged")], "The solver stalled or diverged in {}, short of a minimum."),
    ]  # fmt: skip
    paragraphs = [text.format(_which(cases, some)) for some, text in statements if some]
    if failed:
        paragraphs.append(
            f"There is no result for {_which(cases, failed)}. The first failure: {failed[0]['error']}"
        )
    return paragraphs


def _thresholds(cases: Sequence[Record]) -> list[str]:
    found = [case for case in cases if case["threshold"] is not None]
    if len(found) != 1:
        return []
    (case,) = found
    what = "Rank-one convexity fails" if case["study"] == "ellipticity" else "Violations begin"
    return [
        f"{what} at {case['varying'][0]} = {case['threshold']:.11g} at the latest: "
        "that is the value nearest the safe end at which one is in hand."
    ]


def _envelopes(cases: Sequence[Record]) -> list[str]:
    bounds = [case for case in cases if case["envelope"] is not None]
    excess = [
        c["envelope"] - c["known_envelope"] for c in bounds if c["known_envelope"] is not None
    ]
    known = f" It lies at most {max(0, *excess):.2g} above the known Qf." if excess else ""
    return [f"The envelope f(ξ) + gap is an upper bound on Qf(ξ).{known}"] if bounds else []
