"""The columns, sentences and figures that several studies show."""

from __future__ import annotations

import functools
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from morrey.app.certify.theorem import EVERYWHERE, PROPERTIES, on
from morrey.app.report import axes as style
from morrey.app.report import tables
from morrey.app.report.display import (
    LISTED,
    Column,
    Picture,
    Row,
    Section,
    Selection,
    listed,
    said_of,
)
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


def _proved(case: Record) -> str:
    fails = "not rank-one convex" if "ellipticity" in case else "not quasiconvex"
    return ", ".join(filter(None, [strongest(case), fails * certified(case)]))


PROOF = Column("proved", _proved)


def at_parameters(selection: Selection) -> str:
    """As in ", at gamma = 2.5 and 2.6", for the parameters that the density does not fix."""
    first, *_ = cases = selection.cases
    alike = [
        case
        for case in selection.summary["cases"]
        if case["density"] == first["density"] and not case["error"]
    ]
    names = [
        name
        for name, value in first["parameters"].items()
        if any(name in case["varying"] or case["parameters"].get(name) != value for case in alike)
    ]
    is_one_density = all(case["density"] == first["density"] for case in cases)
    if not is_one_density or len(names) > 1 or len(cases) > LISTED:
        return ", with the parameters shown" * any(case["parameters"] for case in cases)
    if not names:
        return ""
    values = (tables.number(case["parameters"].get(names[0]), 8) for case in cases)
    return f", at {names[0]} = {listed(dict.fromkeys(values))}"


def _yes(selection: Selection, lead: str = "Yes: the") -> Iterator[str]:
    holding = selection.where(lambda case: not violated(case) and not undecided(case))
    for domain, chosen in holding.grouped(lambda case: case["properties"]["quasiconvex"]["domain"]):
        said = f"{lead} density is proved quasiconvex{on(domain)}{chosen.scope}"
        kinds = set(map(strongest, chosen.cases))
        even = f" It is even {min(kinds)}." * (len(kinds) == 1 and "quasi" not in min(kinds))
        yield f"{said}{at_parameters(chosen)}.{even}"


def _no(selection: Selection) -> Iterator[str]:
    if chosen := selection.where(certified):
        least = min(case["gap"] for case in chosen.cases)
        why = "A field has the gap" if len(chosen) == 1 else "The lowest gap is"
        yield (
            f"No: the density is proved not quasiconvex{chosen.scope}{at_parameters(chosen)}. "
            f"{why} {least:.6g}."
        )


def _rank_one_convex(selection: Selection) -> Iterator[str]:
    for words, chosen in selection.where(undecided).grouped(strongest):
        if words:
            yield f"The density is proved {words}{chosen.scope}{at_parameters(chosen)}."


PROVED_QUASICONVEX = functools.partial(_yes, lead="The")
UNPROVED = said_of(
    lambda case: case["verdict"] == "unproved-violation",
    "The gap is negative{scope}, but that could not be proved, so do not rely on it.",
)
UNDECIDED = said_of(
    undecided,
    "No violation was found{scope}. That proves nothing: a search cannot show quasiconvexity. "
    "`study: classify` tries harder for a proof.",
)
QUESTION = "Is the density quasiconvex?"
ANSWERS = (_yes, _no, UNPROVED, UNDECIDED)


def _unconfirmed(case: Record) -> bool:
    """Whether floating point saw a clear violation that is not reported."""
    gaps = [case["dolfinx_gap"] or 0.0, *(case.get("search") or {}).get("gaps", ())]
    return undecided(case) and min(gaps) < -100 * (case["rounding_error"] or 0.0)


SAFE_END_VIOLATES = said_of(
    lambda case: case.get("safe_end_violates"),
    "The safe end of the bracket (`from`) violates already{scope}. Swap the ends, or widen it.",
)
BRACKET_SAMPLED = said_of(
    lambda case: case.get("bracket_sampled") and not case.get("safe_end_violates"),
    "In {}, the law may fail and recover along the bracket. Its inside was sampled, and each dip "
    "of the margin was refined, but a window narrower than that could be missed.",
)
UNBOUNDED = said_of(
    lambda case: violated(case) and case["stop_reason"] == "unbounded",
    "The field kept growing as the gap fell{scope}, so the gap may be unbounded below. The field "
    "was stopped at a finite state.",
)
ABOUT_A_VIOLATION = (
    said_of(
        lambda case: violated(case) and _not_rank_one_convex(case),
        "In {}, the density is not even rank-one convex: simple layers lower its energy.",
    ),
    said_of(
        counterexample,
        "The density is also proved rank-one convex{scope}, so it is a counterexample to Morrey's "
        "problem.",
    ),
    said_of(
        _candidate,
        "No failure of rank-one convexity was found{scope}, so the density is a candidate for "
        "Morrey's problem (which is open for two rows, and settled by Šverák for three or more). "
        "Its rank-one convexity is not proved.",
    ),
    UNBOUNDED,
)
ABOUT_NO_VIOLATION = (
    _rank_one_convex,
    said_of(
        _unconfirmed,
        "Floating point met a negative gap{scope}, but it could not be confirmed for the numbers "
        "as written. It may be an effect of rounding, or of a tie in a branch.",
    ),
    said_of(
        lambda case: not violated(case) and case["rank_one_violation"],
        "Yet the density is not rank-one convex{scope}, so a finer mesh will show a violation. "
        "A search with `mesh: {{boundary: periodic, diagonal: auto}}` certifies one.",
    ),
    said_of(
        lambda case: not violated(case) and case["stop_reason"] in ("stalled", "diverged"),
        "The solver stalled or diverged{scope}, short of a minimum.",
    ),
)
REMARKS = (*ABOUT_A_VIOLATION, *ABOUT_NO_VIOLATION)


def has_threshold(case: Record) -> bool:
    return case["threshold"] is not None and not case["safe_end_violates"]


def thresholds(selection: Selection, what: str) -> Iterator[str]:
    for name, found in selection.where(has_threshold).grouped(lambda case: case["varying"][0]):
        values = [case["threshold"] for case in found.cases]
        if len(values) == 1:
            places, each = f"{values[0]:.11g} at the latest{found.scope}", "that"
        elif len(values) <= LISTED:
            places = listed(f"{case['threshold']:.11g} (case {k})" for k, case in found)
            places, each = f"{places} at the latest", "each"
        else:
            places, each = f"{min(values):.11g} to {max(values):.11g}{found.scope}", "each"
        yield (
            f"{what} at {name} = {places}: {each} is the value nearest the bracket's safe end at "
            "which there is a proof."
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
