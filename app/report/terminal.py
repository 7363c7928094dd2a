"""The results as text, for standard output."""

import shlex
import shutil
import textwrap

from morrey.app.report import tables
from morrey.app.report.display import Showing, Table
from morrey.app.store.records import Record

MAX_ROWS = 100


def text(showing: Showing) -> str:
    folder, cases = showing.everything.folder, showing.everything.cases
    blocks = [_aligned(tables.cases_table(showing))]
    for section in showing.sections():
        if section.in_terminal:
            aside = f" ({section.aside})" if section.aside else ""
            blocks.append(f"{section.title}{aside}:\n{_aligned(section.table)}")
    width = min(100, shutil.get_terminal_size((100, 24)).columns)
    said = [textwrap.fill(one, width, break_on_hyphens=False) for one in showing.paragraphs()]
    leading = int(all(display.finding_first for display in showing.used))
    blocks = [*said[:leading], *blocks, *said[leading:]]
    places = [f"Results: {folder}"]
    if (folder / "report.html").exists():
        places.append(f"Report:  {folder / 'report.html'}")
    if certificates := next(filter(None, map(_main_certificates, cases)), None):
        paths = (shlex.quote(str(folder / certificate)) for certificate in certificates)
        places.append(f"Check:   morrey verify {' '.join(paths)}")
    return "\n\n".join([*blocks, "\n".join(places)])


def _main_certificates(case: Record) -> list[str]:
    """That of its violation, and that of the strongest property that it proves."""
    properties = case.get("properties") or {}
    proofs = [entry["certificate"] for entry in properties.values() if entry["status"] == "proved"]
    if along_a_range := properties.get("quasiconvex", {}).get("holds_certificate"):
        proofs.insert(0, along_a_range)
    return list(filter(None, [case["certificate"], *proofs[:1]]))


def _aligned(table: Table) -> str:
    rows = [table.header, *table.rows[: MAX_ROWS if len(table.rows) <= MAX_ROWS else 20]]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
    hidden = len(table.rows) + 1 - len(rows)
    return "\n".join(
        lines + [f"… and {hidden} more, in the report and in summary.json"] * bool(hidden)
    )
