"""What a run found, in plain words. None of them calls a density quasiconvex."""

from collections.abc import Callable, Iterator, Sequence

from morrey.app.store.records import Record

LISTED = 6


def finding(summary: Record) -> list[str]:
    """Paragraphs, the most important first."""
    cases = summary["cases"]
    leading = [*_paper(cases), *_thresholds(cases), *_rates(summary), *_envelopes(cases)]
    return leading + _verdicts(cases)


def _rates(summary: Record) -> Iterator[str]:
    for entry in summary["convergence"]:
        family = [summary["cases"][k] for k in entry["cases"]]
        which = f"The thresholds in {family[0]['varying'][0]} of {_which(summary['cases'], family)}"
        if entry["rate"] is None:
            yield f"{which} give no rate: that takes three meshes on which they move one way."
        else:
            yield (
                f"{which} converge at the rate {entry['rate']:.2f} in h, towards "
                f"{entry['estimated_limit']:.7g}. That limit is an estimate, and is not proved."
            )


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


def _violated(case: Record) -> bool:
    return case["verdict"] in ("certified-violation", "unproved-violation")


def _candidate(case: Record) -> bool:
    """With one row, rank-one convexity is convexity, which any violation rules out."""
    return _violated(case) and not case["rank_one_violation"] and len(case["xi"]) > 1


def _clear(case: Record) -> bool:
    return case["verdict"] == "no-violation-found" and case["study"] != "ellipticity"


# Each is said of the cases that it applies to.
_STATEMENTS: list[tuple[Callable[[Record], object], str]] = [
    (
        lambda case: case["verdict"] == "certified-violation",
        "A violation is proved in {}: with those parameters the density is not quasiconvex.",
    ),
    (
        lambda case: case.get("safe_end_violates"),
        "In {}, the safe end of the bracket (`from`) violates already. Swap the ends, or widen it.",
    ),
    (
        lambda case: case["threshold"] is not None and case["stop_reason"] == "iteration-limit",
        "In {}, the threshold was still moving after the last round of searches. Run it again "
        "with that value as `to`.",
    ),
    (
        lambda case: case["verdict"] == "unproved-violation",
        "The gap is negative in {}, but that could not be proved, so do not rely on it.",
    ),
    (
        lambda case: _violated(case) and not _candidate(case),
        "In {}, the density is not even rank-one convex, so this is no counterexample for "
        "Morrey's problem.",
    ),
    (
        _candidate,
        "In {}, no failure of rank-one convexity was found, so the density is a candidate for "
        "Morrey's problem (which is open for two rows, and settled by Šverák for three or more). "
        "Its rank-one convexity is not proved.",
    ),
    (
        lambda case: _violated(case) and case["stop_reason"] == "unbounded",
        "In {}, the field kept growing as the gap fell, so the gap may be unbounded below. The "
        "field was stopped at a finite state.",
    ),
    (
        _clear,
        "In {}, no violation was found. That proves nothing: a search cannot show quasiconvexity.",
    ),
    (
        lambda case: _clear(case) and case["rank_one_violation"],
        "Yet in {} the density is not rank-one convex, so a finer mesh will show a violation. "
        "A search with `mesh: {{boundary: periodic, diagonal: auto}}` certifies one.",
    ),
    (
        lambda case: case["verdict"] == "no-violation-found" and case["study"] == "ellipticity",
        "In {}, no failure of rank-one convexity was found. That is the result of a search, not "
        "a proof.",
    ),
    (
        lambda case: case["stop_reason"] in ("stalled", "diverged") and _clear(case),
        "The solver stalled or diverged in {}, short of a minimum.",
    ),
]


def _verdicts(cases: Sequence[Record]) -> list[str]:
    chosen = (([case for case in cases if applies(case)], text) for applies, text in _STATEMENTS)
    paragraphs = [text.format(_which(cases, some)) for some, text in chosen if some]
    if failed := [case for case in cases if case["error"]]:
        which, cause = _which(cases, failed), failed[0]["error"]
        paragraphs.append(f"There is no result for {which}. The first failure: {cause}")
    return paragraphs


def _thresholds(cases: Sequence[Record]) -> list[str]:
    found = [case for case in cases if case["threshold"] is not None]
    if len(found) != 1 or found[0].get("safe_end_violates"):
        return []
    (case,) = found
    what = "Rank-one convexity fails" if case["study"] == "ellipticity" else "Violations begin"
    return [
        f"{what} at {case['varying'][0]} = {case['threshold']:.11g} at the latest: "
        "that is the value nearest the safe end at which we have a proof."
    ]


def _envelopes(cases: Sequence[Record]) -> list[str]:
    bounds = [case for case in cases if case["envelope"] is not None]
    excess = [
        c["envelope"] - c["known_envelope"] for c in bounds if c["known_envelope"] is not None
    ]
    known = f" It lies at most {max(0, *excess):.2g} above the known Qf." if excess else ""
    return [f"The envelope f(ξ) + gap is an upper bound on Qf(ξ).{known}"] if bounds else []
