"""report.html: one offline page. Nothing that goes wrong here costs the results."""

import base64
import io
import json
import warnings
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from morrey.app.report import tables, words
from morrey.app.report.progress import note
from morrey.app.store import atomic
from morrey.app.store.records import Record

if TYPE_CHECKING:  # matplotlib is slow to import, and a run with no figures does without
    from morrey.app.report.canvas import Picture

FIELDS = 2
MAX_ROWS = 5000
MAX_WITNESSES = 8


@dataclass(frozen=True)
class _Image:
    caption: str
    file: str
    data: str


def write(folder: Path, summary: Record, figure_format: str) -> None:
    plots: list[_Image] = []
    fields: list[tuple[str, list[_Image]]] = []
    try:
        if figure_format != "none":
            _draw(folder, summary, figure_format, plots, fields)
    except Exception as error:
        note(f"warning: some figures are missing, though the results are whole: {error!r}")
    try:
        atomic.write_text(folder / "report.html", _page(summary, plots, fields))
    except Exception as error:
        note(f"warning: there is no report, though the results are whole: {error}")


def _draw(
    folder: Path,
    summary: Record,
    suffix: str,
    images: list[_Image],
    fields: list[tuple[str, list[_Image]]],
) -> None:
    from morrey.app.report import field_plots, plots

    images.extend(_images(folder, plots.pictures(folder, summary), suffix))
    for number, case in best_cases(summary["cases"]):
        if pictures := field_plots.pictures(folder, number, case):
            title = plots.label(number, case).replace("case", "Case", 1)
            fields.append(
                (
                    f"{title}, with the gap {tables.number(case['gap'])}",
                    list(_images(folder, pictures, suffix)),
                )
            )


def best_cases(cases: list[Record]) -> list[tuple[int, Record]]:
    """The deepest violations, or failing those the smallest gap. Each comes with its number."""
    ranked = sorted(
        ((k + 1, c) for k, c in enumerate(cases) if not c["error"]), key=lambda c: c[1]["gap"]
    )
    return [c for c in ranked[:FIELDS] if c[1]["verdict"] != "no-violation-found"] or ranked[:1]


def _images(folder: Path, pictures: Iterable["Picture"], suffix: str) -> Iterator[_Image]:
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


def _page(summary: Record, plots: list[_Image], fields: list[tuple[str, list[_Image]]]) -> str:
    import jinja2

    cases = summary["cases"]
    environment = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    return environment.from_string(Path(__file__).with_name("page.html").read_text("utf-8")).render(
        summary=summary,
        densities=list(dict.fromkeys(case["density"] for case in cases))[:5],
        finding=words.finding(summary),
        cases=tables.cases_table(cases, results_first=True),
        steps=tables.negative_steps_table(cases),
        witnesses=tables.witness_table(cases, MAX_WITNESSES),
        max_rows=MAX_ROWS,
        all_witnesses=sum(bool(case["rank_one_violation"]) for case in cases),
        plots=plots,
        fields=fields,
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
