"""The results as text, for standard output."""

import shlex
import shutil
import textwrap
from pathlib import Path

from morrey.app.report import tables, words
from morrey.app.store.records import Record

MAX_ROWS = 100


def text(summary: Record, folder: Path) -> str:
    cases = summary["cases"]
    blocks = [_aligned(tables.cases_table(cases))]
    if (steps := tables.negative_steps_table(cases)).rows:
        blocks.append("Steps at which the paper's sum is negative:\n" + _aligned(steps))
    width = min(100, shutil.get_terminal_size((100, 24)).columns)
    blocks += [
        textwrap.fill(paragraph, width, break_on_hyphens=False)
        for paragraph in words.finding(summary)
    ]
    places = [f"Results: {folder}"]
    if (folder / "report.html").exists():
        places.append(f"Report:  {folder / 'report.html'}")
    if certificate := next((case["certificate"] for case in cases if case["certificate"]), None):
        places.append(f"Check:   morrey verify {shlex.quote(str(folder / certificate))}")
    return "\n\n".join([*blocks, "\n".join(places)])


def _aligned(table: tables.Table) -> str:
    rows = [table.header, *table.rows[: MAX_ROWS if len(table.rows) <= MAX_ROWS else 20]]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
    hidden = len(table.rows) + 1 - len(rows)
    return "\n".join(
        lines + [f"… and {hidden} more, in the report and in summary.json"] * bool(hidden)
    )
