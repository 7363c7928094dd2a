"""report.html: one offline page. Nothing that goes wrong here costs the results."""

import base64
import io
import json
import warnings
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from morrey.app.progress import note
from morrey.app.report import tables
from morrey.app.report.display import Picture, Row, Selection, Showing
from morrey.app.store import atomic, records

FIELDS = 2
MAX_ROWS = 5000
MAX_DENSITIES = 5


@dataclass(frozen=True)
class _Image:
    caption: str
    file: str
    data: str


class _Gallery(NamedTuple):
    title: str
    images: list[_Image]


@dataclass(frozen=True)
class _Figures:
    """It is filled as drawing goes on, so that a failure keeps what came before."""

    plots: list[_Image] = field(default_factory=list)
    fields: list[_Gallery] = field(default_factory=list)


def write(showing: Showing, figure_format: str) -> None:
    figures = _Figures()
    try:
        if figure_format != "none":
            _draw(showing, figure_format, figures)
    except Exception as error:
        note(f"warning: some figures are missing, though the results are whole: {error!r}")
    try:
        atomic.write_text(showing.everything.folder / "report.html", _page(showing, figures))
    except Exception as error:
        note(f"warning: there is no report, though the results are whole: {error}")


def _draw(showing: Showing, suffix: str, figures: _Figures) -> None:
    from morrey.app.report import field_plots

    folder = showing.everything.folder
    figures.plots.extend(_images(folder, showing.pictures(), suffix))
    for row in best_fields(showing.everything):
        if pictures := field_plots.pictures(folder, *row):
            label = row.label.replace("case", "Case", 1)
            title = f"{label}, with the gap {tables.number(row.case['gap'])}"
            figures.fields.append(_Gallery(title, list(_images(folder, pictures, suffix))))


def best_fields(selection: Selection) -> list[Row]:
    """Of the cases that have a field, the deepest violations, or failing those the smallest gap."""
    ranked = sorted(selection.where(lambda case: case["field"]), key=lambda row: row.case["gap"])
    violations = [row for row in ranked[:FIELDS] if row.case["verdict"] != "no-violation-found"]
    return violations or ranked[:1]


def _images(folder: Path, pictures: Iterable[Picture], suffix: str) -> Iterator[_Image]:
    from morrey.app.report.canvas import drawn

    for picture in pictures:
        file, png = f"figures/{picture.name}.{suffix}", io.BytesIO()
        with warnings.catch_warnings(action="ignore"), drawn(picture) as figure:  # missing glyphs
            figure.savefig(png, format="png", pil_kwargs={"compress_level": 2})
            with atomic.writing(folder / file) as output:
                if suffix == "png":
                    output.write(png.getvalue())
                else:
                    figure.savefig(output, format=suffix)
        yield _Image(picture.caption, file, base64.b64encode(png.getvalue()).decode())


def _page(showing: Showing, figures: _Figures) -> str:
    import jinja2

    summary, cases = showing.everything.summary, showing.everything.cases
    columns = showing.parts(lambda display: display.columns)
    environment = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    template = environment.from_string(Path(__file__).with_name("page.html").read_text("utf-8"))
    subjects = {display.subject for display in showing.used}
    return template.render(
        summary=summary,
        subject=subjects.pop() if len(subjects) == 1 else "Studies of",
        densities=list(dict.fromkeys(case["density"] for case in cases))[:MAX_DENSITIES],
        finding=showing.paragraphs(),
        meanings=[column.meaning for column, _ in columns if column.meaning],
        cases=tables.cases_table(showing, results_first=True),
        files=[records.files_of(case, index) for index, case in enumerate(cases[:MAX_ROWS])],
        sections=showing.sections(),
        max_rows=MAX_ROWS,
        plots=figures.plots,
        fields=figures.fields,
        experiment=_as_yaml(summary["experiment"]),
    )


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
