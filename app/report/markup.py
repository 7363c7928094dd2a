"""The results as HTML: a whole page, or a part of a notebook's."""

import functools
import json
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from morrey.app.report import mathml, tables
from morrey.app.report.display import Formula, Row, Showing
from morrey.app.store import records

if TYPE_CHECKING:
    from jinja2 import Template

MAX_ROWS, NOTEBOOK_ROWS = 5000, 100
MAX_FORMULAS = 200
FOLDED = 400  # characters, past which a formula has to be asked for
TERMS_SHOWN = 5  # of a folded formula


def page(showing: Showing, plots: Sequence[object], fields: Sequence[object]) -> str:
    everything = showing.everything
    return _rendered(
        showing,
        plots=plots,
        fields=fields,
        is_page=True,
        max_rows=MAX_ROWS,
        files=[(row.label, paths) for row in everything.rows[:MAX_ROWS] if (paths := _files(row))],
        experiment=_as_yaml(everything.summary["experiment"]),
    )


def fragment(showing: Showing, plots: Sequence[object], fields: Sequence[object]) -> str:
    """It has no links, since a notebook outlives its folder and may be on another machine."""
    return _rendered(showing, plots=plots, fields=fields, is_page=False, max_rows=NOTEBOOK_ROWS)


def _files(row: Row) -> dict[str, str]:
    return records.files_of(row.case, row.number - 1)


def _rendered(showing: Showing, **more: object) -> str:
    formulas = showing.formulas()
    return _template().render(
        summary=showing.everything.summary,
        answers=showing.answers(),
        omissions=showing.omissions(),
        remarks=showing.remarks(),
        formulas=list(map(_typeset, formulas[:MAX_FORMULAS])),
        formula_count=len(formulas),
        cases=list(tables.of_cases(showing, results_first=True)),
        left_out=list(showing.left_out()),
        sections=[section for section in showing.sections() if section.in_report],
        **more,
    )


@functools.cache
def _template() -> "Template":
    import jinja2

    loader = jinja2.FileSystemLoader(Path(__file__).parent)
    # It is rendered once, so compiling it is the cost, and the optimiser adds to that.
    environment = jinja2.Environment(
        loader=loader, autoescape=True, optimized=False, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters["matrix"] = mathml.matrix
    return environment.get_template("page.html")


def _typeset(formula: Formula) -> dict[str, Any]:
    if formula.text is None:
        return {"title": formula.title}
    lines = [("f(F)", formula.text), *formula.let.items()]
    values = [(name, f"{value:.10g}") for name, value in formula.values.items()]
    rounded = {name for name, text in values if float(text) != formula.values[name]}
    typeset = mathml.definitions(lines + values, rounded) or []
    is_long = sum(len(text) for _, text in lines) > FOLDED
    return {
        "title": formula.title,
        "lines": typeset[: len(lines)],
        "constants": typeset[len(lines) :],
        "opening": typeset[0][:TERMS_SHOWN] if typeset and is_long else None,
        "text": "\n".join([formula.text, *(f"{name}: {text}" for name, text in lines[1:])]),
        "latex": formula.latex,
    }


def _as_yaml(experiment: dict[str, Any]) -> str:
    def flow(value: Any) -> str:
        if isinstance(value, dict):
            return "{" + ", ".join(f"{key}: {flow(item)}" for key, item in value.items()) + "}"
        if isinstance(value, list):
            return "[" + ", ".join(map(flow, value)) + "]"
        bare = isinstance(value, str) and value.replace("-", "").isalpha() and value[0] != "-"
        return value if bare and value.lower() != "null" else json.dumps(value, ensure_ascii=False)

    lines = [f"{key}: {flow(value)}" for key, value in experiment.items() if key != "cases"]
    cases = [f"  - {flow(case)}" for case in experiment.get("cases", ())]
    return "\n".join(lines + ["cases:"] * bool(cases) + cases)
