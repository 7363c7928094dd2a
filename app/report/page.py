"""report.html, which is one offline page, and the same for a notebook.

Nothing that goes wrong here costs the results.
"""

import base64
import io
import warnings
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from morrey.app.progress import note
from morrey.app.report import markup, tables
from morrey.app.report.display import Picture, Row, Selection, Showing
from morrey.app.store import atomic

FIELDS = 2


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
    figures = _Figures() if figure_format == "none" else _figures(showing, figure_format)
    try:
        page = markup.page(showing, figures.plots, figures.fields)
        atomic.write_text(showing.everything.folder / "report.html", page)
    except Exception as error:
        note(f"warning: there is no report, though the results are whole: {error}")


def for_a_notebook(showing: Showing) -> str:
    """Its figures are drawn now, whether or not the run drew any, and no file is written."""
    figures = _figures(showing, None)
    return markup.fragment(showing, figures.plots, figures.fields)


def _figures(showing: Showing, suffix: str | None) -> _Figures:
    figures = _Figures()
    try:
        _draw(showing, suffix, figures)
    except Exception as error:
        note(f"warning: some figures are missing, though the results are whole: {error!r}")
    return figures


def _draw(showing: Showing, suffix: str | None, figures: _Figures) -> None:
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


def _images(folder: Path, pictures: Iterable[Picture], suffix: str | None) -> Iterator[_Image]:
    from morrey.app.report.canvas import drawn

    for picture in pictures:
        file, png = f"figures/{picture.name}.{suffix}", io.BytesIO()
        with warnings.catch_warnings(action="ignore"), drawn(picture) as figure:  # missing glyphs
            figure.savefig(png, format="png", pil_kwargs={"compress_level": 2})
            if suffix:
                with atomic.writing(folder / file) as output:
                    if suffix == "png":
                        output.write(png.getvalue())
                    else:
                        figure.savefig(output, format=suffix)
        yield _Image(picture.caption, file, base64.b64encode(png.getvalue()).decode())
