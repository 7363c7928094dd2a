"""An envelope in the terminal and the report."""

import decimal
from collections.abc import Iterator

from morrey.app.report import tables
from morrey.app.report.display import Column, Display, Section, Selection, Table, said_of
from morrey.app.store.records import Record
from morrey.app.studies.envelope import plots
from morrey.app.studies.envelope.layers import has_layers, layers
from morrey.app.studies.envelope.table import upper_bound
from morrey.app.studies.shared import display

DIGITS = 8
FEW, MOST = 3, 24  # cases whose trees are listed in the terminal, and in the report
FEW_STRESSES, FEW_LAYERS = 12, 21


def upwards(bound: float | None, digits: int = DIGITS) -> str:
    return _rounded(bound, decimal.Context(digits, decimal.ROUND_CEILING))


def downwards(bound: float | None, digits: int = DIGITS) -> str:
    return _rounded(bound, decimal.Context(digits, decimal.ROUND_FLOOR))


def _rounded(bound: float | None, context: decimal.Context) -> str:
    if bound is None:
        return ""
    return tables.number(float(context.create_decimal_from_float(bound)), context.prec)


def _is_bracketed(case: Record) -> bool:
    return case.get("lower_bound") is not None and upper_bound(case) is not None


def _brackets(selection: Selection) -> Iterator[str]:
    both = selection.where(_is_bracketed)
    if len(both) <= FEW:
        for row in both:
            ends = f"{downwards(row.case['lower_bound'])}, {upwards(row.case['upper_bound'])}"
            place = f"at ξ = {tables.matrix(row.case['xi'])}{both.only([row]).scope}"
            yield f"The envelope Qf lies in [{ends}] {place}. Both ends are proved."
    else:
        lower, upper = (
            [case[key] for case in both.cases] for key in ("lower_bound", "upper_bound")
        )
        width = max(top - bottom for bottom, top in zip(lower, upper, strict=True))
        yield (
            f"The envelope Qf(ξ) lies between {downwards(min(lower))} and "
            f"{upwards(max(upper))}{both.scope}. At each ξ its two proved bounds are at most "
            f"{upwards(width, 2)} apart."
        )
    above = selection.where(lambda case: not _is_bracketed(case) and upper_bound(case) is not None)
    if above:
        value = upwards(upper_bound(above.cases[0])) if len(above) == 1 else "the bound shown"
        yield (
            f"The envelope Qf(ξ) is at most {value}{above.scope}. Here only one side is proved: "
            "an upper bound on Qf(ξ)."
        )
    if neither := selection.where(lambda case: upper_bound(case) is None):
        yield f"No upper bound on the envelope Qf(ξ) could be proved{neither.scope}."


def _beside_the_known(selection: Selection) -> Iterator[str]:
    pairs = ((upper_bound(case), case["known_envelope"]) for case in selection.cases)
    excesses = [bound - known for bound, known in pairs if bound is not None and known is not None]
    if excesses:
        yield f"The upper bound lies at most {max(0, *excesses):.2g} above the known Qf."


def _saved(selection: Selection) -> Iterator[str]:
    if name := selection.summary.get("envelope_table"):
        yield f"The table of ξ, the bounds and the stress is saved as `{name}`."


def _skirts_the_domain(case: Record) -> bool:
    bound = case.get("laminate_bound")
    return bound is not None and case["upper_bound"] is not None and bound < case["upper_bound"]


_REMARKS = (
    said_of(
        lambda case: case.get("lower_estimate") is not None,
        "In {}, the estimate is of the polyconvex envelope, which lies below Qf. It is computed "
        "and not proved, so it may be too high.",
    ),
    said_of(
        lambda case: (
            case.get("upper_by") == "a field"
            and (case["laminate_bound"] or 0) - case["upper_bound"] > -1e-6 * case["gap"]
        ),
        "In {}, a field on the mesh is lower than any laminate that was found, and gives the "
        "upper bound.",
    ),
    said_of(
        _skirts_the_domain,
        "In {}, the best laminate is lower still, but f is not known to be finite between its "
        "layers. So its `laminate_bound` holds only for the rank-one convex envelope.",
    ),
    said_of(
        lambda case: display.certified(case) and case["gap"] is not None and case["gap"] >= 0,
        "In {}, a laminate proves the violation, and no field on the mesh does.",
    ),
)


_UNPROVED = said_of(
    lambda case: case["verdict"] == "unproved-violation",
    "A field seems to lie below f(ξ){scope}, but that could not be proved, so do not rely on it.",
)


def _stresses(selection: Selection) -> Iterator[Section]:
    if chosen := selection.where(lambda case: case.get("stress")):
        columns = [display.XI, Column("stress", lambda case: tables.matrix(_cleaned(case)))]
        table, aside = tables.table(columns, chosen.rows), "the derivative of the upper bound in ξ"
        yield Section("The relaxed stress", table, aside, len(chosen) <= FEW_STRESSES)


def _cleaned(case: Record) -> list[list[float]]:
    """Without what is only the optimiser's noise."""
    leaves = [x for leaf in case["laminate"] for row in leaf["F"] for x in row]
    xi = [x for row in case["xi"] for x in row] * len(case["laminate"])
    spread = max(abs(x - y) for x, y in zip(leaves, xi, strict=True))
    noise = 1e-6 * (case["f_xi"] - case["laminate_bound"]) / spread if spread else 0
    return [[x if abs(x) > noise else 0 for x in row] for row in case["stress"]]


def _trees(selection: Selection) -> Iterator[Section]:
    chosen = selection.where(has_layers)
    rows = [
        [
            str(number),
            layer.name,
            tables.number(layer.record["share"], 4),
            "" if layer.is_split else tables.number(layer.weight, 4),
            tables.matrix(layer.record["F"]),
            tables.matrix([layer.record["normal"]]) if layer.is_split else "",
        ]
        for number, case in chosen.rows[:MOST]
        for layer in layers(case["tree"])
    ]
    header = ["case", "layer", "share", "of the whole", "mean F", "split across the normal"]
    aside = "layer 1.2 is the second within layer 1, and its share is of that"
    if len(chosen) > MOST:
        aside += f"; these are the first {MOST} of {len(chosen)}, and all are in summary.json"
    is_short = len(chosen) <= FEW and len(rows) <= FEW_LAYERS
    if rows:
        yield Section("The laminates", Table(header, rows), aside, is_short)


DISPLAY = Display(
    question="What is the quasiconvex envelope?",
    answers=(
        _brackets,
        said_of(
            display.certified,
            "It is proved to lie below f(ξ){scope}: there a microstructure lowers the energy.",
        ),
    ),
    columns=(
        display.XI,
        display.MESH,
        Column("f(ξ)", lambda case: tables.number(case["f_xi"])),
        Column(
            "Qf ≥",
            lambda case: downwards(case.get("lower_bound")),
            meaning="A lower or upper bound on Qf(ξ) is proved, and rounded outwards.",
        ),
        Column("Qf ≤", lambda case: upwards(upper_bound(case))),
        Column("estimate", lambda case: tables.number(case.get("lower_estimate"))),
        Column("known Qf", lambda case: tables.number(case["known_envelope"], DIGITS)),
        Column("by a field", lambda case: upwards(case["envelope"], 6)),
        display.GAP,
    ),
    sentences=(
        display.PROVED_QUASICONVEX,
        _beside_the_known,
        *_REMARKS,
        _UNPROVED,
        display.UNBOUNDED,
        _saved,
    ),
    sections=(_stresses, _trees, display.witnesses),
    plots=(plots.bands, plots.laminates),
)
