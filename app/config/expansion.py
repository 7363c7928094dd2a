"""From a plan to its cases: one for each combination of parameters, ξ and n, in that order."""

import functools
import itertools
import math
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np

from morrey.app.config import memory
from morrey.app.config.experiment import Case, RandomXi, Search, Solver, Span, Xi
from morrey.app.config.plan import Plan
from morrey.app.config.values import XiPath
from morrey.forms.backends import floats
from morrey.forms.density import Density
from morrey.forms.features import sampling
from morrey.forms.language.parser import parse_scalar
from morrey.forms.translation.from_ufl import agrees_with_numbers
from morrey.meshes import box, files
from morrey.meshes.mesh import Box, MeshFile, MeshSpec


def _axes(plan: Plan) -> dict[str, list[Any]]:
    return {name: plan.settings[f"parameters.{name}"] for name in plan.density.parameters}


def count(plan: Plan) -> int:
    xi = plan.settings["xi"]
    points = xi.points if isinstance(xi, XiPath) else len(xi) if isinstance(xi, list) else 1
    return math.prod(map(len, _axes(plan).values())) * points * len(_sizes(plan))


def _sizes(plan: Plan) -> list[int]:
    return [2] if plan.settings["study"] == "ellipticity" else plan.settings.get("mesh.n", [0])


def expand(plan: Plan, first: int, problems: list[str]) -> Iterator[Case]:
    s, axes = plan.settings, _axes(plan)
    meshes, xis = _meshes(plan, problems), _xis(s["xi"])
    solver = Solver(**{key[7:]: value for key, value in s.items() if key.startswith("solver.")})
    search = Search(**{key[7:]: value for key, value in s.items() if key.startswith("search.")})
    chained = s["study"] == "envelope" and isinstance(s["xi"], XiPath)
    index = first
    for combination in itertools.product(*axes.values()):
        parameters = dict(zip(axes, combination, strict=True))
        if not _faithful(plan, parameters):
            advice = "the function tests a parameter with Python's `if`: use ufl.conditional"
            problems.append(plan.problem("density", advice))
            return
        for k, xi in enumerate(xis):
            family = index
            density = _confined(plan.density, parameters, xi)
            if reason := _outside(density, parameters, xi, search.radius):
                problems.append(plan.problem("xi", reason))
                return
            for mesh in meshes:
                yield Case(
                    index=index,
                    name=s.get("name"),
                    reference=s.get("reference"),
                    study=s["study"],
                    density=density,
                    parameters=parameters,
                    xi=xi,
                    mesh=mesh,
                    start=s["start"],
                    scheme=s["scheme"],
                    solver=solver,
                    search=search,
                    assembly=s["assembly"],
                    seed=s["seed"],
                    family=family,
                    follows=index - len(meshes) if chained and k else None,
                )
                index += 1


def _xis(xi: Any) -> list[Xi]:
    if not isinstance(xi, XiPath):
        return xi if isinstance(xi, list) else [xi]
    spans = [
        [Span(a, b) for a, b in zip(*rows, strict=True)]
        for rows in zip(xi.first, xi.last, strict=True)
    ]
    steps = xi.points - 1
    return [tuple(tuple(x.at(k, steps) for x in row) for row in spans) for k in range(xi.points)]


def _ends(parameters: dict[str, Any]) -> list[dict[str, Fraction]]:
    varying = any(isinstance(value, Span) for value in parameters.values())
    return [
        {name: v.at(k, 1) if isinstance(v, Span) else v for name, v in parameters.items()}
        for k in range(1 + varying)
    ]


def _faithful(plan: Plan, parameters: dict[str, Any]) -> bool:
    source = plan.settings["density"]
    if source.function is None or source.name or not parameters:
        return True
    return all(agrees_with_numbers(source.function, plan.density, end) for end in _ends(parameters))


def _confined(density: Density, parameters: dict[str, Any], xi: Xi) -> Density:
    home = np.array(xi, dtype=float) if isinstance(xi, tuple) else np.eye(*density.shape)
    return density.confined_to(home, _ends(parameters)[0])


def _outside(density: Density, parameters: dict[str, Any], xi: Xi, radius: float) -> str | None:
    if isinstance(xi, tuple):
        F, share, where = np.array([xi], dtype=float), 1.0, "at this ξ"
    elif isinstance(xi, RandomXi):
        F = np.random.default_rng(0).uniform(xi.low, xi.high, (400, *density.shape))
        share, where = 0.01, "at nearly all ξ in this range"
    else:
        F = sampling.scattered(np.random.default_rng(0), 400, density.shape, radius)
        share, where = 1e-9, "at any ξ that was tried"
    for end in _ends(parameters):
        if np.isfinite(density(F, end)).mean() < share:
            given = ", ".join(f"{name} = {float(value):g}" for name, value in end.items())
            return f"outside the density's domain: it is not finite {where}" + (
                given and f" ({given})"
            )
    return None


def _meshes(plan: Plan, problems: list[str]) -> list[MeshSpec]:
    s, (m, d) = plan.settings, plan.density.shape
    if s["study"] == "ellipticity":
        return [Box(d, 2, "right", True)]
    meshes: list[MeshSpec]
    if "mesh.file" in s:
        key = "mesh.file"
        meshes = [s[key]]
        if meshes[0].dimension != d:
            problems.append(
                plan.problem(key, f"the mesh is {meshes[0].dimension}D, but F is {m}×{d}")
            )
            return []
    else:
        key = "mesh.n"
        meshes = [Box(d, n, s["mesh.diagonal"], s["mesh.boundary"] == "periodic") for n in s[key]]
    largest = max(meshes, key=lambda mesh: mesh.cell_count)
    if reason := memory.refusal(largest, m):
        problems.append(plan.problem(key, reason))
    elif isinstance(s["start"], tuple) and not all(_finite(s["start"], mesh) for mesh in meshes):
        problems.append(plan.problem("start", "it is not finite at every node of the mesh"))
    return meshes


@functools.lru_cache(maxsize=64)
def _finite(start: tuple[str, ...], spec: MeshSpec) -> bool:
    if isinstance(spec, MeshFile):
        mesh = files.read(spec.path)
    else:
        mesh = box.build(replace(spec, diagonal=spec.diagonal.replace("auto", "right")))
    coordinates = dict(zip("xyz", mesh.points[mesh.carriers].T, strict=False))
    return bool(
        np.isfinite(floats.evaluate([parse_scalar(t, "xyz") for t in start], coordinates)).all()
    )
