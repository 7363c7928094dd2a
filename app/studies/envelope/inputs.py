"""The keys of an envelope, and how its points become cases."""

import dataclasses
from collections.abc import Iterator
from dataclasses import dataclass, replace
from fractions import Fraction

from morrey.app.config import keys, points
from morrey.app.config.experiment import Case
from morrey.app.config.inputs import Conflict, Inputs, Settings, no_range
from morrey.app.config.values import XiPath
from morrey.app.fields.case import FieldCase
from morrey.app.studies.shared import inputs
from morrey.app.studies.shared.keys import KEYS
from morrey.forms.density import Density
from morrey.meshes.mesh import Box

FIELDS = "search.fields"
# A field starts from that of the point before, which ties both points to one team. So a long path
# is cut into stretches of this many points, whatever the number of ranks.
STRETCH = 8


@dataclass(frozen=True)
class EnvelopeCase(FieldCase):
    with_fields: bool
    on_a_path: bool
    before: FieldCase | None  # the point before it on its path


def _defaults(given: Settings, density: Density) -> Settings:
    first, last = (points.scaled_identity(density.shape, Fraction(k, 4)) for k in (1, 6))
    return {
        **inputs.defaults(given, density),
        **inputs.box_defaults(given, 32 if density.shape[1] == 2 else 8, "auto", "periodic"),
        "xi": XiPath(first, last, 6),
        FIELDS: True,
    }


def _conflicts(settings: Settings, density: Density) -> Iterator[Conflict]:
    yield from inputs.search_conflicts(settings, density)
    yield from inputs.xi_is_given(settings)
    yield from no_range(settings)


def _unused(settings: Settings) -> set[str]:
    if settings[FIELDS]:
        return inputs.unused(settings) | {FIELDS}
    return inputs.unused(settings) | (KEYS.keys() - {"xi", "prove"})


def _count(settings: Settings) -> int:
    return inputs.count(settings) if settings[FIELDS] else points.count(settings)


def _cases(bare: Case) -> Iterator[EnvelopeCase | Conflict]:
    with_fields, on_a_path = bare.settings[FIELDS], isinstance(bare.settings["xi"], XiPath)
    meshes = _count(bare.settings) // points.count(bare.settings)
    unbuilt = Box(bare.density.shape[1], 1, "right", periodic=True)
    made: list[FieldCase] = []
    for case in inputs.cases(bare) if with_fields else inputs.cases_on([unbuilt], bare):
        if isinstance(case, Conflict):
            yield case
            continue
        step = len(made) // meshes
        before = made[-meshes] if on_a_path and step else None
        made.append(case)
        if before and with_fields and step % STRETCH:
            case = replace(case, follows=before.index)
        common = {field.name: getattr(case, field.name) for field in dataclasses.fields(case)}
        yield EnvelopeCase(**common, with_fields=with_fields, on_a_path=on_a_path, before=before)


INPUTS = Inputs(
    KEYS | {FIELDS: keys.flag("Whether an envelope also searches P1 fields")},
    _defaults,
    _conflicts,
    _unused,
    _cases,
    _count,
)
