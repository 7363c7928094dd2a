"""What the terminal and the report say of materials."""

import functools
import math
from collections.abc import Iterator

from morrey.app.report.display import (
    LISTED,
    Column,
    Display,
    Row,
    Section,
    Selection,
    Table,
    said_of,
)
from morrey.app.store.records import Record
from morrey.app.studies.stability import pictures, wording


def _subject(row: Row) -> str:
    name = " ".join((row.case["name"] or "").replace("`", "'").split())
    return f"{name} (case {row.number})" if name else f"the law of case {row.number}"


def _opening(selection: Selection) -> Iterator[str]:
    if len(selection.summary["cases"]) == 1:
        (case,) = selection.cases
        yield wording.headline(case, (case["name"] or "this law").replace("`", "'"))
        return
    ranked = sorted(selection, key=lambda row: wording.severity(row.case))
    failing = [row for row in ranked if math.isfinite(wording.severity(row.case))]
    if len(selection) <= LISTED:
        yield from (wording.headline(row.case, _subject(row)) for row in ranked)
    elif failing:
        worst = wording.headline(failing[0].case, _subject(failing[0]))
        count = f"the soonest to fail of {len(failing)} among these {len(selection)} materials"
        yield f"{worst[:-1]}; it is {count}."
    else:
        remote = any(row.case["nearest_unstable"] for row in selection)
        near = " and near their own volumes" * remote
        yield (
            f"No loss of ellipticity was found in any of these {len(selection)} materials, within "
            f"the stretches that were followed{near}."
        )


def _details(selection: Selection) -> Iterator[str]:
    if len(selection.summary["cases"]) == 1:
        yield from wording.details(selection.cases[0])
    if selection.where(lambda case: case["verdict"] != "no-violation-found"):
        yield (
            "Where ellipticity is lost, the strain can localise in bands, and a finite element "
            "solution depends on its mesh. Each loss that is marked as proved has a certificate."
        )
    if selection.where(lambda case: any(x["criterion"] != "ellipticity" for x in case["limits"])):
        yield (
            "Drucker's criterion (the check in Abaqus) and dead-load stability are other "
            "questions: sound rubbers fail them too, and neither counts in the verdict."
        )


def _limit(criterion: str, sense: str | None, case: Record) -> str:
    limit = wording.first(case, criterion, sense)
    if limit is None:
        return "none"
    words = wording.number(limit["from"]), limit["path"], wording.axes_of(case, limit)
    return " ".join(filter(None, [*words, "remote" * limit["remote"]]))


def _nearest(case: Record) -> str:
    if found := case["nearest_unstable"]:
        return wording.state(found).removeprefix("the stretches ") + " remote" * found["remote"]
    return "none: polyconvex" if wording.polyconvex_on(case) else "none found"


def _sections(selection: Selection) -> Iterator[Section]:
    lone = len(selection.summary["cases"]) == 1

    def table(header: list[str], rows: list[list[str]]) -> Table:
        return Table(["case", *header][lone:], [row[lone:] for row in rows])

    limits = [
        [
            row.label.removeprefix("case "),
            wording.TITLES[limit["criterion"]],
            wording.test_name(row.case, limit),
            f"{limit['from']:.7g}",
            wording.strain(limit["from"]),
            "" if limit["to"] is None else f"{limit['to']:.7g}",
            wording.note(row.case, limit),
        ]
        for row in selection
        for limit in row.case["limits"]
    ]
    if limits:
        header = ["criterion", "path", "from stretch", "nominal strain", "recovers at", "note"]
        yield Section("Where each criterion fails", table(header, limits), in_terminal=lone)
    ends = [
        [
            row.label.removeprefix("case "),
            wording.test_name(row.case, path),
            f"{path['reached']:.5g}",
            path["ending"],
        ]
        for row in selection
        for path in row.case["paths"]
        if path["ending"]
    ]
    if ends:
        header = ["path", "ends at stretch", "because"]
        yield Section("Paths that end early", table(header, ends), "Nothing is claimed beyond.")


DISPLAY = Display(
    question="Where is the material stable?",
    answers=(_opening,),
    columns=(
        Column(
            "ellipticity: tension",
            functools.partial(_limit, "ellipticity", "tension"),
            meaning="Each criterion has the stretch nearest to 1 at which it fails, and the path. "
            "A remote state has a volume that a nearly incompressible material never takes.",
        ),
        Column("compression", functools.partial(_limit, "ellipticity", "compression")),
        Column("nearest unstable", _nearest),
        Column("Drucker", functools.partial(_limit, "drucker", None)),
        Column("dead load", functools.partial(_limit, "dead-load", None)),
    ),
    sentences=(
        _details,
        said_of(
            lambda case: not case["stress_free"] and not case["incompressible"],
            "In {}, the law has a stress at F = I. If it was written for det F = 1, add "
            "`incompressible: true` to its density.",
        ),
        said_of(
            lambda case: case["stress_free"] and not case["resists_pressure"],
            "In {}, the bulk modulus is zero or negative. Check the sign of the volume term, or "
            "add `incompressible: true` if the law was written for det F = 1.",
        ),
        said_of(
            lambda case: case["dimension"] == 2,
            "In {}, F is 2×2, so the paths are those of plane strain.",
        ),
    ),
    sections=(_sections,),
    plots=(pictures.plots,),
)
