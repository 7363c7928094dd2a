"""What a study tells the terminal and the report.

Several studies may list one and the same answer, sentence, section or plot. It then appears once,
and is about the cases of them all.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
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
    def of_all(cls, folder: Path, summary: Record, first: int = 1) -> "Selection":
        return cls(folder, summary, [Row(*row) for row in enumerate(summary["cases"], first)])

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
        return f"case{'s' * (len(self) > 1)} {listed(str(row.number) for row in self.rows)}"

    @property
    def scope(self) -> str:
        """As in " in cases 1 and 3". The only case of a run needs no mention."""
        return f" in {self.phrase}" * (len(self.summary["cases"]) > 1)

    def grouped[T](self, key: Callable[[Record], T]) -> Iterator[tuple[T, "Selection"]]:
        groups: dict[T, list[Row]] = {}
        for row in self.rows:
            groups.setdefault(key(row.case), []).append(row)
        return ((value, self.only(rows)) for value, rows in groups.items())


def listed(words: Iterable[str], joint: str = "and") -> str:
    *others, last = words
    return f"{', '.join(others)} {joint} {last}" if others else last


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
    marked: Sequence[bool] = ()  # for each row, whether it should catch the eye


@dataclass(frozen=True)
class Section:
    title: str
    table: Table
    aside: str = ""
    in_terminal: bool = False
    in_report: bool = True


@dataclass(frozen=True)
class Formula:
    """A density, for the report to typeset."""

    title: str
    text: str | None  # in the formula language. A family, or a case that 1.0.0 stored, has none
    let: Mapping[str, str] = field(default_factory=dict)
    values: Mapping[str, float] = field(default_factory=dict)  # of its parameters
    latex: str | None = None


@dataclass(frozen=True)
class Picture:
    name: str  # of its file
    caption: str
    draw: "Callable[[Axes], None]"
    square: bool = False
    size: tuple[float, float] | None = None  # in inches, for one that lays out its own axes


type Sentences = Callable[[Selection], Iterable[str]]  # paragraphs; `…` marks code


def densities(selection: Selection) -> Iterator[Formula]:
    """Each distinct one, with the parameters that its cases agree on."""
    for _, same in selection.grouped(lambda case: repr([case["density"], case.get("definition")])):
        first = same.cases[0]
        definition = first.get("definition") or {"formula": None, "let": {}}
        values = {
            name: value
            for name, value in first["parameters"].items()
            if all(
                case["parameters"].get(name) == value and name not in case["varying"]
                for case in same.cases
            )
        }
        is_named = not definition["formula"] or not first["density"].startswith(
            definition["formula"]
        )
        title = [first["density"]] * is_named
        if len(same) < len(same.summary["cases"]):
            title.append(same.rows[0].label if len(same) == 1 else same.phrase)
        yield Formula(", in ".join(title), definition["formula"], definition["let"], values)


@dataclass(frozen=True)
class Display:
    """Each part is given the cases that did not fail, and only if there are some."""

    question: str = ""  # the report's title
    answers: Sequence[Sentences] = ()  # they open the output, and between them cover every case
    sentences: Sequence[Sentences] = ()  # what else there is to say, the most important first
    formulas: Sequence[Callable[[Selection], Iterable[Formula]]] = (densities,)
    columns: Sequence[Column] = ()
    sections: Sequence[Callable[[Selection], Iterable[Section]]] = ()
    plots: Sequence[Callable[[Selection], Iterable[Picture]]] = ()  # few, however many the cases


def said_of(applies: Callable[[Record], object], text: str) -> Sentences:
    """A sentence about the cases that it applies to. It names them as `{}` or as `{scope}`."""

    def sentences(selection: Selection) -> Iterator[str]:
        if chosen := selection.where(applies):
            yield text.format(chosen.phrase, scope=chosen.scope)

    return sentences


@dataclass(frozen=True)
class Showing:
    """A finished run, with the display of each study by its name."""

    everything: Selection
    displays: Mapping[str, Display]

    def parts[T](self, kind: Callable[[Display], Sequence[T]]) -> Iterator[tuple[T, Selection]]:
        """Each part with its cases, in an order that agrees with that of each study."""
        merged: list[T] = []
        for own in map(kind, self.displays.values()):
            for k, part in enumerate(own):
                if part not in merged:
                    later = (merged.index(other) for other in own[k:] if other in merged)
                    merged.insert(min(later, default=len(merged)), part)
        finished = self.everything.where(lambda case: not case["error"])
        for part in merged:
            studies = {name for name, display in self.displays.items() if part in kind(display)}
            if chosen := finished.only(row for row in finished if row.case["study"] in studies):
                yield part, chosen

    def answers(self) -> dict[str, list[str]]:
        """By their questions."""
        found: dict[str, list[str]] = {}
        finished = self.everything.where(lambda case: not case["error"])
        for question, asked in finished.grouped(lambda case: self.displays[case["study"]].question):
            if said := replace(self, everything=asked)._said(lambda display: display.answers):
                found[question] = said
        return found

    def remarks(self) -> list[str]:
        return self._said(lambda display: display.sentences)

    def _said(self, kind: Callable[[Display], Sequence[Sentences]]) -> list[str]:
        return [one for sentences, chosen in self.parts(kind) for one in sentences(chosen)]

    def omissions(self) -> list[str]:
        """What the answers do not cover."""
        said = []
        if failed := self.everything.where(lambda case: case["error"]):
            cause = failed.cases[0]["error"]
            said.append(f"There is no result for {failed.phrase}. The first failure: {cause}")
        if count := len(self.everything.summary.get("refused", ())):
            subject = "One part" if count == 1 else f"{count} parts"
            said.append(f"{subject} of the model could not be checked: see Not checked.")
        return said

    def formulas(self) -> list[Formula]:
        parts = self.parts(lambda display: display.formulas)
        return [formula for formulas, chosen in parts for formula in formulas(chosen)]

    def sections(self) -> list[Section]:
        parts = self.parts(lambda display: display.sections)
        return [section for sections, chosen in parts for section in sections(chosen)]

    def left_out(self) -> Iterator[Section]:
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
