"""The results as text, for standard output."""

import shlex
import shutil
import textwrap

from morrey.app.report import tables
from morrey.app.report.display import Showing, Table

MAX_ROWS = 100


def text(showing: Showing) -> str:
    folder = showing.everything.folder
    answers, blocks = showing.answers(), []
    for question, said in answers.items():
        paragraphs = list(map(_filled, said))
        blocks += paragraphs if len(answers) == 1 else ["\n".join([question, *paragraphs])]
    blocks += map(_filled, showing.omissions())
    cases = list(tables.of_cases(showing))
    blocks += (f"{one.title}:\n" * (len(cases) > 1) + _aligned(one.table) for one in cases)
    for section in (*showing.left_out(), *showing.sections()):
        if section.in_terminal:
            aside = f" ({section.aside})" if section.aside else ""
            blocks.append(f"{section.title}{aside}:\n{_aligned(section.table)}")
    blocks += map(_filled, showing.remarks())
    places = [f"Results: {folder}"]
    if (folder / "report.html").exists():
        places.append(f"Report:  {folder / 'report.html'}")
    places += (f"Check:   {command}" for command in _checks(showing))
    return "\n\n".join([*blocks, "\n".join(places)])


def _filled(paragraph: str) -> str:
    width = min(100, shutil.get_terminal_size((100, 24)).columns)
    return textwrap.fill(paragraph, width, break_on_hyphens=False)


def _checks(showing: Showing) -> list[str]:
    """Commands that verify the first case with a violation, and the first proof with none."""
    firsts: dict[bool, list[str]] = {}
    for case in showing.everything.cases:
        properties = case.get("properties") or {}
        proofs = [one["certificate"] for one in properties.values() if one["status"] == "proved"]
        if along_a_range := properties.get("quasiconvex", {}).get("holds_certificate"):
            proofs.insert(0, along_a_range)
        if certificates := list(filter(None, [case["certificate"], *proofs[:1]])):
            firsts.setdefault(bool(case["certificate"]), certificates)
    folder = showing.everything.folder
    return [
        shlex.join(["morrey", "verify", *(str(folder / path) for path in paths)])
        for paths in firsts.values()
    ]


def _aligned(table: Table) -> str:
    rows = [table.header, *table.rows[: MAX_ROWS if len(table.rows) <= MAX_ROWS else 20]]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ["  ".join(map(str.ljust, row, widths)).rstrip().replace("\xa0", " ") for row in rows]
    hidden = len(table.rows) + 1 - len(rows)
    return "\n".join(
        lines + [f"… and {hidden} more, in the report and in summary.json"] * bool(hidden)
    )
