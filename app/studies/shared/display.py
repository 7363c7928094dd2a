"""The columns, sentences and figures that several studies show."""

from __future__ import annotations

import functools
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from morrey.app.certify.theorem import EVERYWHERE, PROPERTIES, on
from morrey.app.report import axes as style
from morrey.app.report import tables
from morrey.app.report.display import Column, Picture, Row, Section, Selection, said_of
from morrey.app.store.records import Record

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MAX_WITNESSES = 8


def _mesh(case: Record) -> str:
    if not (mesh := case["mesh"]):
        return ""
    if "periods" in mesh:
        return "laminate" if mesh["n"] == 2 else f"{mesh['n']} turned periodic"
    if "n" not in mesh:
        return f"{mesh['cells']} cells"
    periodic = " periodic" if mesh["boundary"] == "periodic" else ""
    return f"{mesh['n']} {mesh['diagonal']}{periodic}"


XI = Column("ξ", lambda case: tables.matrix(case["xi"]), "given")
MESH = Column("mesh", _mesh, "given")
THRESHOLD = Column("threshold", lambda case: tables.number(case["threshold"], 11))
GAP = Column(
    "gap",
    lambda case: tables.number(case["gap"]),
    meaning="The gap is the mean of f(ξ + ∇φ) − f(ξ). "
    "One negative gap shows that f is not quasiconvex.",
)


def violated(case: Record) -> bool:
    return case["verdict"] in ("certified-violation", "unproved-violation")


def certified(case: Record) -> bool:
    return bool(case["verdict"] == "certified-violation")


def _not_rank_one_convex(case: Record) -> bool:
    """With one row, rank-one convexity is convexity, which any violation rules out."""
    refuted = case["rank_one_violation"] or status(case, "rank_one_convex") == "refuted"
    return bool(refuted) or (certified(case) and len(case["xi"]) == 1)


def _candidate(case: Record) -> bool:
    return certified(case) and not (_not_rank_one_convex(case) or counterexample(case))


def status(case: Record, name: str) -> str:
    """A case that an earlier release has stored has no properties."""
    return str(case["properties"][name]["status"]) if case.get("properties") else "open"


def strongest(case: Record) -> str:
    """The strongest property that is proved, in words, with its domain if that is not all F."""
    for name, words in PROPERTIES.items():
        if status(case, name) == "proved":
            domain = case["properties"][name]["domain"]
            return words + on(domain)
    return ""


def counterexample(case: Record) -> bool:
    if not (certified(case) and status(case, "rank_one_convex") == "proved"):
        return False
    return bool(case["properties"]["rank_one_convex"]["domain"] == EVERYWHERE)


def undecided(case: Record) -> bool:
    return not violated(case) and status(case, "quasiconvex") != "proved"


def proofs(selection: Selection) -> Iterator[str]:
    quiet = selection.where(lambda case: not violated(case) and strongest(case))
    for words in dict.fromkeys(map(strongest, quiet.cases)):
        chosen = quiet.only(row for row in quiet if strongest(row.case) == words)
        shown = ", with the parameters shown," if chosen.where(lambda case: case["varying"]) else ""
        so = "" if "rank-one" in words else ", so no field has a negative gap"
        yield f"In {chosen.phrase}, the density{shown} is proved {words}{so}."


PROOF = Column("proved", strongest, "remark")
COUNTEREXAMPLE = said_of(
    counterexample,
    "In {}, the density is also proved rank-one convex, so it is a counterexample to Morrey's "
    "problem.",
)


def _unconfirmed(case: Record) -> bool:
    """Whether floating point saw a clear violation that is not reported."""
    gaps = [case["dolfinx_gap"] or 0.0, *(case.get("search") or {}).get("gaps", ())]
    return undecided(case) and min(gaps) < -100 * (case["rounding_error"] or 0.0)


PROVED = said_of(
    certified,
    "A violation is proved in {}: with those parameters the density is not quasiconvex.",
)
SAFE_END_VIOLATES = said_of(
    lambda case: case.get("safe_end_violates"),
    "In {}, the safe end of the bracket (`from`) violates already. Swap the ends, or widen it.",
)
BRACKET_SAMPLED = said_of(
    lambda case: case.get("bracket_sampled") and not case.get("safe_end_violates"),
    "In {}, the law may fail and recover along the bracket. Its inside was sampled, and each dip "
    "of the margin was refined, but a window narrower than that could be missed.",
)
ABOUT_A_VIOLATION = (
    said_of(
        lambda case: case["verdict"] == "unproved-violation",
        "The gap is negative in {}, but that could not be proved, so do not rely on it.",
    ),
    said_of(
        lambda case: violated(case) and _not_rank_one_convex(case),
        "In {}, the density is not even rank-one convex, so this is no counterexample for "
        "Morrey's problem.",
    ),
    COUNTEREXAMPLE,
    said_of(
        _candidate,
        "In {}, no failure of rank-one convexity was found, so the density is a candidate for "
        "Morrey's problem (which is open for two rows, and settled by Šverák for three or more). "
        "Its rank-one convexity is not proved.",
    ),
    said_of(
        lambda case: violated(case) and case["stop_reason"] == "unbounded",
        "In {}, the field kept growing as the gap fell, so the gap may be unbounded below. The "
        "field was stopped at a finite state.",
    ),
)
ABOUT_NO_VIOLATION = (
    proofs,
    said_of(
        lambda case: undecided(case) and case.get("lower_bound") is None,  # which says more
        "In {}, no violation was found. That proves nothing: a search cannot show quasiconvexity. "
        "`study: classify` tries harder for a proof.",
    ),
    said_of(
        _unconfirmed,
        "Floating point met a negative gap in {}, but it could not be confirmed for the numbers as "
        "written. It may be an effect of rounding, or of a tie in a branch.",
    ),
    said_of(
        lambda case: not violated(case) and case["rank_one_violation"],
        "Yet in {} the density is not rank-one convex, so a finer mesh will show a violation. "
        "A search with `mesh: {{boundary: periodic, diagonal: auto}}` certifies one.",
    ),
    said_of(
        lambda case: not violated(case) and case["stop_reason"] in ("stalled", "diverged"),
        "The solver stalled or diverged in {}, short of a minimum.",
    ),
)
VERDICTS = (PROVED, *ABOUT_A_VIOLATION, *ABOUT_NO_VIOLATION)


def lone_threshold(selection: Selection, what: str) -> Iterator[str]:
    """A sentence for a threshold, unless there are several for the table to show."""
    found = [case for case in selection.summary["cases"] if case["threshold"] is not None]
    if len(found) == 1 and found[0] in selection.cases and not found[0]["safe_end_violates"]:
        yield (
            f"{what} at {found[0]['varying'][0]} = {found[0]['threshold']:.11g} at the latest: "
            "that is the value nearest the safe end at which we have a proof."
        )


def witnesses(selection: Selection) -> Iterator[Section]:
    failing = selection.where(lambda case: case["rank_one_violation"])
    rows = [Row(number, case["rank_one_violation"]) for number, case in failing][:MAX_WITNESSES]
    columns = [
        Column("F", lambda witness: tables.matrix(witness["F"])),
        Column("a", lambda witness: tables.matrix([witness["a"]])),
        Column("b", lambda witness: tables.matrix([witness["b"]])),
        Column("value", lambda witness: tables.number(witness["value"])),
        Column("step", lambda witness: tables.number(witness.get("step"), 2)),
    ]
    aside = (
        "The second derivative of f at F along a⊗b is negative. "
        "At a kink it is a second difference."
    )
    if len(failing) > len(rows):
        aside += f" These are the first of {len(failing)}; all are in summary.json."
    if rows:
        yield Section("Where rank-one convexity fails", tables.table(columns, rows), aside)


def sweep(selection: Selection) -> Iterator[Picture]:
    if len(selection) > style.LINES:
        caption = "The smallest gap met in each case."
        yield Picture("gaps", caption, functools.partial(_draw_sweep, selection))


def _draw_sweep(selection: Selection, axes: Axes) -> None:
    name, x = style.abscissa(selection)
    gaps = np.array([case["gap"] for case in selection.cases])
    references = np.array([case["reference"] for case in selection.cases], dtype=float)
    size = 4 if len(selection) < 200 else 1.5
    failing = np.array([violated(case) for case in selection.cases])
    for chosen, y, marker, colour, label in (
        (~failing, gaps, "o", style.BLUE, "no violation found"),
        (failing, gaps, "v", style.RED, "violation"),
        (np.isfinite(references), references, "x", style.GREY, "reference"),
    ):
        if chosen.any():
            axes.plot(x[chosen], y[chosen], marker, color=colour, markersize=size, label=label)
    style.gap_axis(axes, np.append(gaps, references))
    style.x_axis(axes, name)
