"""What a study tells the terminal and the report.

Several studies may list one and the same column, sentence, section or plot. It then appears once,
and is about the cases of them all.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Literal, NamedTuple

from morrey.app.store.records import Record

if TYPE_CHECKING:  # matplotlib is slow to import, and a run with no figures does without
    from matplotlib.axes import Axes

LISTED = 6  # the most cases that a sentence names one by one


class Row(NamedTuple):
    number: int  # in the table, from 1
    case: Record

    @property
    def label(self) -> str:
        name = self.case["name"] or ""
        shortened = name[:29] + "…" * (len(name) > 29)
        return f"case {self.number}: {shortened}" if name else f"case {self.number}"


@dataclass(frozen=True)
class Selection:
    """Some of a run's cases."""

    folder: Path
    summary: Record
    rows: Sequence[Row]

    @classmethod
    def of_all(cls, folder: Path, summary: Record) -> "Selection":
        return cls(folder, summary, [Row(*row) for row in enumerate(summary["cases"], 1)])

    def __iter__(self) -> Iterator[Row]:
        return iter(self.rows)

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def cases(self) -> list[Record]:
        return [row.case for row in self.rows]

    def where(self, applies: Callable[[Record], object]) -> "Selection":
        return self.only(row for row in self.rows if applies(row.case))

    def only(self, rows: Iterable[Row]) -> "Selection":
        return replace(self, rows=list(rows))

    def lowest(self, count: int) -> "Selection":
        """Those with the smallest gaps, in their own order."""
        ranked = sorted(self.rows, key=lambda row: row.case["gap"])
        return self.only(sorted(ranked[:count], key=lambda row: row.number))

    @property
    def phrase(self) -> str:
        """As in "a violation is proved in cases 1 and 3"."""
        total = len(self.summary["cases"])
        if len(self) == total:
            return {1: "this case", 2: "both cases"}.get(total, f"all {total} cases")
        if len(self) > LISTED:
            return f"{len(self)} of the {total} cases"
        *others, last = (str(row.number) for row in self.rows)
        return f"cases {', '.join(others)} and {last}" if others else f"case {last}"


@dataclass(frozen=True)
class Column:
    heading: str
    cell: Callable[[Record], str]
    kind: Literal["given", "found", "remark"] = "found"  # which decides its place in the table
    meaning: str = ""  # said above the report's table


@dataclass(frozen=True)
class Table:
    header: list[str]
    rows: list[list[str]]


@dataclass(frozen=True)
class Section:
    """A further table."""

    title: str
    table: Table
    aside: str = ""
    in_terminal: bool = False


@dataclass(frozen=True)
class Picture:
    name: str  # of its file
    caption: str
    draw: "Callable[[Axes], None]"
    square: bool = False
    size: tuple[float, float] | None = None  # in inches, for one that lays out its own axes


type Sentences = Callable[[Selection], Iterable[str]]  # paragraphs; `…` marks code


@dataclass(frozen=True)
class Display:
    """Each part is given the cases that did not fail, and only if there are some."""

    columns: Sequence[Column] = ()
    sentences: Sequence[Sentences] = ()  # the most important first
    sections: Sequence[Callable[[Selection], Iterable[Section]]] = ()
    plots: Sequence[Callable[[Selection], Iterable[Picture]]] = ()  # few, however many the cases
    subject: str = "A test of quasiconvexity for"  # under the report's title, before the densities
    finding_first: bool = False  # whether the terminal opens with the first paragraph


def said_of(applies: Callable[[Record], object], text: str) -> Sentences:
    """A sentence about the cases that it applies to, which take the place of `{}`."""

    def sentences(selection: Selection) -> Iterator[str]:
        if chosen := selection.where(applies):
            yield text.format(chosen.phrase)

    return sentences


@dataclass(frozen=True)
class Showing:
    """A finished run, with the display of each study by its name."""

    everything: Selection
    displays: Mapping[str, Display]

    def parts[T](self, listed: Callable[[Display], Sequence[T]]) -> Iterator[tuple[T, Selection]]:
        """Each part with its cases, in an order that agrees with that of each study."""
        merged: list[T] = []
        for own in map(listed, self.displays.values()):
            for k, part in enumerate(own):
                if part not in merged:
                    later = (merged.index(other) for other in own[k:] if other in merged)
                    merged.insert(min(later, default=len(merged)), part)
        finished = self.everything.where(lambda case: not case["error"])
        for part in merged:
            studies = {name for name, display in self.displays.items() if part in listed(display)}
            if chosen := finished.only(row for row in finished if row.case["study"] in studies):
                yield part, chosen

    @property
    def used(self) -> list[Display]:
        """Those of the run's studies."""
        studies = dict.fromkeys(case["study"] for case in self.everything.cases)
        return [self.displays[name] for name in studies if name in self.displays]

    def paragraphs(self) -> list[str]:
        """What the run found, in plain words."""
        parts = self.parts(lambda display: display.sentences)
        said = [paragraph for sentences, chosen in parts for paragraph in sentences(chosen)]
        if failed := self.everything.where(lambda case: case["error"]):
            cause = failed.cases[0]["error"]
            said.append(f"There is no result for {failed.phrase}. The first failure: {cause}")
        if count := len(self.everything.summary.get("refused", ())):
            subject = "One part" if count == 1 else f"{count} parts"
            said.append(f"{subject} of the model could not be checked: see Not checked.")
        return said

    def sections(self) -> list[Section]:
        parts = self.parts(lambda display: display.sections)
        own = [section for sections, chosen in parts for section in sections(chosen)]
        return [*self._left_out(), *own]

    def _left_out(self) -> Iterator[Section]:
        """What the cases do not cover of a solver's input file."""
        if refused := self.everything.summary.get("refused"):
            rows = [[one["name"] or "", one["place"], one["reason"]] for one in refused]
            yield Section("Not checked", Table(["material", "at", "why"], rows), in_terminal=True)
        if remarks := self.everything.summary.get("remarks"):
            table = Table(["remark"], [[remark] for remark in remarks])
            yield Section("How the model was read", table, in_terminal=True)

    def pictures(self) -> Iterator[Picture]:
        for plots, chosen in self.parts(lambda display: display.plots):
            yield from plots(chosen)
