"""The tables that the terminal and the report both show."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from morrey.app.report.display import Column, Row, Section, Showing, Table
from morrey.app.store.records import Record

MAX_PARAMETERS = 8
_TOGETHER = "all parameters"
_UNMARKED = (None, "no-violation-found")


def number(value: float | None, digits: int = 6) -> str:
    return "" if value is None else f"{value:.{digits}g}"


class Matrix(str):
    """As text, with the entries kept for a report to typeset."""

    rows: list[list[str]]


def matrix(rows: Sequence[Sequence[float]] | None) -> str:
    if rows is None:
        return ""
    negligible = 1e-7 * max(abs(x) for row in rows for x in row)
    entries = [[number(x if abs(x) > negligible else 0, 4) for x in row] for row in rows]
    text = Matrix(f"[{'; '.join(map(' '.join, entries))}]")
    text.rows = entries
    return text


def table(columns: Sequence[Column], rows: Sequence[Row]) -> Table:
    """Columns with nothing in them are left out."""
    cells = ((column.heading, [column.cell(row.case) for row in rows]) for column in columns)
    filled = [(heading, texts) for heading, texts in cells if any(texts)]
    return Table(
        ["case", *(heading for heading, _ in filled)],
        [[str(row.number), *(texts[k] for _, texts in filled)] for k, row in enumerate(rows)],
    )


def parameter_columns(items: Sequence[Record]) -> list[Column]:
    """One for each, unless there are too many, as with the several laws of a model."""

    def shown(item: Record) -> dict[str, str]:
        bracketed = item.get("threshold") is not None or item.get("range")
        values = (item["parameters"] or {}).items()
        return {
            name: number(x, 8) for name, x in values if not (bracketed and name in item["varying"])
        }

    def together(item: Record) -> str:
        return ", ".join(f"{name}\xa0=\xa0{value}" for name, value in shown(item).items())

    def column(name: str) -> Column:
        return Column(name, lambda item: shown(item).get(name, ""))

    names = dict.fromkeys(name for item in items for name in item["parameters"] or ())
    if len(names) > MAX_PARAMETERS:
        return [Column(_TOGETHER, together)]
    return list(map(column, names))


def _density(case: Record) -> str:
    return str(case["density"][:39] + "…" * (len(case["density"]) > 39))


def of_cases(showing: Showing, results_first: bool = False) -> Iterator[Section]:
    """One for each study. On a narrow page only the first columns show, so results go there."""
    everything = showing.everything
    name = Column("name", lambda case: case["name"] or "")
    density = [Column("density", _density)] * (len({x["density"] for x in everything.cases}) > 1)
    verdict = Column("verdict", lambda case: "failed" if case["error"] else case["verdict"] or "")
    reference = Column("reference", lambda case: number(case["reference"], 11))
    for study, chosen in everything.grouped(lambda case: case["study"]):
        own = showing.displays[study].columns
        given, found, remarks = (_of_kind(own, kind) for kind in ("given", "found", "remark"))
        found += [reference, *remarks, verdict]
        parameters = parameter_columns(chosen.cases)
        apart = [column for column in parameters if column.heading == _TOGETHER]
        given = [*density, *([] if apart else parameters), *given]
        columns = [name, *found, *given] if results_first else [name, *given, *found]
        which = f" of the study {study}" * (len(chosen) < len(everything))
        meanings = " ".join(column.meaning for column in own if column.meaning)
        marked = [bool(x["error"]) or x["verdict"] not in _UNMARKED for x in chosen.cases]
        yield Section(
            f"Cases{which}", replace(table(columns, chosen.rows), marked=marked), meanings
        )
        if apart:
            yield Section(f"Parameters{which}", table([name, *apart], chosen.rows))


def _of_kind(columns: Sequence[Column], kind: str) -> list[Column]:
    """A case that failed has nothing in them."""

    def guarded(column: Column) -> Column:
        return replace(column, cell=lambda case: "" if case["error"] else column.cell(case))

    return [guarded(column) for column in columns if column.kind == kind]
