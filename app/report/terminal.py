"""The results as text, for standard output."""

import shlex
import shutil
import textwrap

from morrey.app.report import tables
from morrey.app.report.display import Showing, Table

MAX_ROWS = 100


def text(showing: Showing) -> str:
    folder, cases = showing.everything.folder, showing.everything.cases
    blocks = [_aligned(tables.cases_table(showing))]
    for section in showing.sections():
        if section.in_terminal:
            blocks.append(f"{section.title}:\n{_aligned(section.table)}")
    width = min(100, shutil.get_terminal_size((100, 24)).columns)
    for paragraph in showing.paragraphs():
        blocks.append(textwrap.fill(paragraph, width, break_on_hyphens=False))
    places = [f"Results: {folder}"]
    if (folder / "report.html").exists():
        places.append(f"Report:  {folder / 'report.html'}")
    if certificate := next((case["certificate"] for case in cases if case["certificate"]), None):
        places.append(f"Check:   morrey verify {shlex.quote(str(folder / certificate))}")
    return "\n\n".join([*blocks, "\n".join(places)])


def _aligned(table: Table) -> str:
    rows = [table.header, *table.rows[: MAX_ROWS if len(table.rows) <= MAX_ROWS else 20]]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
    hidden = len(table.rows) + 1 - len(rows)
    return "\n".join(
        lines + [f"… and {hidden} more, in the report and in summary.json"] * bool(hidden)
    )
