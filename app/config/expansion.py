"""From a plan to its cases: one for each combination of parameters, or more if its study says."""

import itertools
import math
from collections.abc import Iterator
from typing import Any

from morrey.app.config.experiment import Case
from morrey.app.config.inputs import Conflict
from morrey.app.config.plan import Plan
from morrey.forms.translation.from_ufl import disagreement


def _axes(plan: Plan) -> dict[str, list[Any]]:
    return {name: plan.settings[f"parameters.{name}"] for name in plan.density.parameters}


def count(plan: Plan) -> int:
    return math.prod(map(len, _axes(plan).values())) * plan.inputs.count(plan.settings)


def expand(plan: Plan, first: int, problems: list[str]) -> Iterator[Case]:
    settings, axes, index = plan.settings, _axes(plan), first
    own = {key: settings[key] for key in plan.inputs.keys if key in settings}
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


def _mistranslation(plan: Plan, case: Case) -> str | None:
    source = plan.settings["density"]
    if source.function is None or source.name or not case.parameters:
        return None
    reasons = (disagreement(source.function, plan.density, end) for end in case.ends())
    return next(filter(None, reasons), None)
