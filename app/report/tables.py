"""The tables that the terminal and the report both show."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from morrey.app.store.records import Record

type Column = tuple[str, Callable[[Record], str]]  # a heading, and how to fill a cell


@dataclass(frozen=True)
class Table:
    header: list[str]
    rows: list[list[str]]
    cases: list[int]  # the case that each row is about


def number(value: float | None, digits: int = 6) -> str:
    return "" if value is None else f"{value:.{digits}g}"


def matrix(rows: Sequence[Sequence[float]] | None) -> str:
    if rows is None:
        return ""
    scale = max(abs(x) for row in rows for x in row)
    return (
        "["
        + "; ".join(
            " ".join(number(x if abs(x) > 1e-7 * scale else 0, 4) for x in row) for row in rows
        )
        + "]"
    )


def _mesh(mesh: Record | None) -> str:
    if mesh is None:
        return ""
    if "periods" in mesh:
        return "laminate" if mesh["n"] == 2 else f"{mesh['n']} turned periodic"
    if "n" not in mesh:
        return f"{mesh['cells']} cells"
    return f"{mesh['n']} {mesh['diagonal']}" + (
        " periodic" if mesh["boundary"] == "periodic" else ""
    )


def _starts(search: Record | None) -> str:
    return (
        ""
        if search is None
        else f"{search['found_best']} of {search['starts']}"
        if search["found_best"]
        else str(search["starts"])
    )


def _only_if_varied(cases: Sequence[Record], key: str) -> Callable[[Record], str]:
    varied = len({case[key] for case in cases}) > 1
    return lambda case: case[key][:40] if varied else ""


def _table(columns: Sequence[Column], items: Sequence[Record], cases: list[int]) -> Table:
    """Columns with nothing in them are left out."""
    filled = [
        (name, cells) for name, cell in columns if any(cells := [cell(item) for item in items])
    ]
    rows = [[str(case + 1), *(cells[k] for _, cells in filled)] for k, case in enumerate(cases)]
    return Table(["case", *(name for name, _ in filled)], rows, cases)


def _parameter_columns(items: Sequence[Record]) -> list[Column]:
    def column(name: str) -> Callable[[Record], str]:
        def cell(item: Record) -> str:
            shown_as_threshold = item.get("threshold") is not None and name in item["varying"]
            return "" if shown_as_threshold else number((item["parameters"] or {}).get(name), 8)

        return cell

    names = dict.fromkeys(name for item in items for name in item["parameters"] or ())
    return [(name, column(name)) for name in list(names)[:8]]


def cases_table(cases: Sequence[Record], results_first: bool = False) -> Table:
    """On a narrow page only the first columns show, so there the results come first."""
    name: Column = ("name", lambda c: c["name"] or "")
    given: list[Column] = [
        ("study", _only_if_varied(cases, "study")),
        ("density", _only_if_varied(cases, "density")),
        *_parameter_columns(cases),
        ("ξ", lambda c: matrix(c["xi"])),
        ("mesh", lambda c: _mesh(c["mesh"]) if c["study"] != "ellipticity" else ""),
    ]
    found: list[Column] = [
        ("threshold", lambda c: number(c["threshold"], 11)),
        ("LH minimum", lambda c: number(c.get("ellipticity", {}).get("value"))),
        ("f(ξ)", lambda c: number(c["f_xi"] if c["study"] == "envelope" else None)),
        ("envelope", lambda c: number(c["envelope"])),
        ("known Qf", lambda c: number(c.get("known_envelope"))),
        ("gap", lambda c: number(c["gap"])),
        ("reference", lambda c: number(c["reference"], 11)),
        ("starts", lambda c: _starts(c.get("search")) if c["study"] == "search" else ""),
        ("stop", lambda c: c["stop_reason"] if c["study"] == "descent" else ""),
    ]
    verdict: Column = ("verdict", lambda c: c["verdict"] or "failed")
    columns = [name, verdict, *found, *given] if results_first else [name, *given, *found, verdict]
    return _table(columns, cases, list(range(len(cases))))


def negative_steps_table(cases: Sequence[Record]) -> Table:
    """The steps of the paper's scheme at which its sum is negative."""
    owners = [k for k, case in enumerate(cases) for _ in case.get("negative_steps") or ()]
    steps = [step for case in cases for step in case.get("negative_steps") or ()]
    columns: list[Column] = [
        ("step", lambda s: str(s["step"])),
        *_parameter_columns(steps),
        ("ξ", lambda s: matrix(s["xi"])),
        ("published sum", lambda s: number(s["published_gap"], 4)),
        ("surplus", lambda s: number(s["surplus"], 4)),
        ("true gap", lambda s: number(s["gap"], 4)),
    ]
    return _table(columns, steps, owners)


def witness_table(cases: Sequence[Record], limit: int) -> Table:
    owners = [k for k, case in enumerate(cases) if case["rank_one_violation"]][:limit]
    columns: list[Column] = [
        ("F", lambda w: matrix(w["F"])),
        ("a", lambda w: matrix([w["a"]])),
        ("b", lambda w: matrix([w["b"]])),
        ("value", lambda w: number(w["value"])),
        ("step", lambda w: number(w.get("step"), 2)),
    ]
    return _table(columns, [cases[k]["rank_one_violation"] for k in owners], owners)
