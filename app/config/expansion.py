"""From a plan to its cases: one for each combination of parameters, or more if its study says."""

import itertools
import math
import re
from collections.abc import Iterator
from typing import Any

from morrey.app.config import densities, values
from morrey.app.config.experiment import Case, Span
from morrey.app.config.inputs import Conflict
from morrey.app.config.plan import Plan
from morrey.forms.features import materials
from morrey.forms.translation.from_ufl import disagreement

LOOKS_3D = (
    "F is 2×2 by default, but the law looks three-dimensional, since it is at rest at I only as a "
    "3×3 law: state `shape: [3, 3]` under density, or `shape: [2, 2]` if that is meant"
)


def _axes(plan: Plan) -> dict[str, list[Any]]:
    return {name: plan.settings[f"parameters.{name}"] for name in plan.density.parameters}


def count(plan: Plan) -> int:
    return math.prod(map(len, _axes(plan).values())) * plan.inputs.count(plan.settings)


def expand(plan: Plan, first: int, problems: list[str]) -> Iterator[Case]:
    settings, axes, index = plan.settings, _axes(plan), first
    own = {key: settings[key] for key in plan.inputs.keys if key in settings}
    looks_3d = _looks_3d(plan)
    for combination in itertools.product(*axes.values()):
        bare = Case(
            index=index,
            name=settings.get("name"),
            reference=settings.get("reference"),
            study=settings["study"],
            density=plan.density,
            parameters=dict(zip(axes, combination, strict=True)),
            seed=settings["seed"],
            settings=own,
            follows=None,
            looks_3d=looks_3d,
        )
        if advice := _mistranslation(plan, bare):
            problems.append(plan.problem("density", advice))
            return
        made = list(plan.inputs.cases(bare))
        if conflicts := [one for one in made if isinstance(one, Conflict)]:
            problems.extend(plan.problem(*conflict) for conflict in conflicts)
            return
        yield from (one for one in made if isinstance(one, Case))
        index += len(made)


def _looks_3d(plan: Plan) -> bool | None:
    """None unless F is 2×2 only by default. The first values of the parameters decide."""
    source, density = plan.settings["density"], plan.density
    by_xi = "xi" in plan.layer and values.xi_shapes(plan.settings.get("xi"))
    if by_xi or source.shape or source.name or density.shape != (2, 2):
        return None
    solid = None if source.function else densities.in_three_dimensions(density)
    firsts = {name: axis[0] for name, axis in _axes(plan).items()}
    numbers = {name: x.first if isinstance(x, Span) else x for name, x in firsts.items()}
    return solid is not None and materials.fits_better(solid, density, numbers)


def doubtful_entries(plan: Plan) -> Iterator[str]:
    """Beside C10 and C01, a C11 that has no value may well be a constant that was forgotten."""
    if plan.settings["density"].name:  # a named law leaves such a term out
        return
    numbered = [x for x in plan.settings["density"].names if re.fullmatch(r"C\d\d", x)]
    given = [name for name in numbered if name in plan.density.parameters]
    for name in numbered if given else ():
        if name not in given:
            yield (
                f"{name} has no value, so it is read as an entry of C = FᵀF. If it is a constant "
                f"like {given[0]}, give it under parameters"
            )


def _mistranslation(plan: Plan, case: Case) -> str | None:
    source = plan.settings["density"]
    if source.function is None or source.name or not case.parameters:
        return None
    own = ({name: end[name] for name in source.names} for end in case.ends())
    reasons = (disagreement(source.function, plan.density, end) for end in own)
    return next(filter(None, reasons), None)
