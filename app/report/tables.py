"""The tables that the terminal and the report both show."""

from collections.abc import Sequence

from morrey.app.report.display import Column, Row, Showing, Table
from morrey.app.store.records import Record

MAX_PARAMETERS = 8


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
        return [Column("parameters", together)]
    return list(map(column, names))


def _if_varied(cases: Sequence[Record], key: str) -> Column:
    varied = len({case[key] for case in cases}) > 1
    return Column(key, lambda case: case[key][:39] + "…" * (len(case[key]) > 39) if varied else "")


def _studies_columns(showing: Showing, kind: str) -> list[Column]:
    def confined(column: Column, cases: Sequence[Record]) -> Column:
        own = set(map(id, cases))
        return Column(column.heading, lambda case: column.cell(case) if id(case) in own else "")

    parts = showing.parts(lambda display: display.columns)
    return [confined(column, chosen.cases) for column, chosen in parts if column.kind == kind]


def cases_table(showing: Showing, results_first: bool = False) -> Table:
    """On a narrow page only the first columns show, so there the results come first."""
    cases = showing.everything.cases
    name = Column("name", lambda case: case["name"] or "")
    given = [
        _if_varied(cases, "study"),
        _if_varied(cases, "density"),
        *parameter_columns(cases),
        *_studies_columns(showing, "given"),
    ]
    found = [
        *_studies_columns(showing, "found"),
        Column("reference", lambda case: number(case["reference"], 11)),
        *_studies_columns(showing, "remark"),
    ]
    verdict = Column("verdict", lambda case: "failed" if case["error"] else case["verdict"] or "")
    columns = [name, *found, verdict, *given] if results_first else [name, *given, *found, verdict]
    return table(columns, showing.everything.rows)
