"""The inputs of a search over P1 fields. Each such study takes these, and changes what it must."""

import dataclasses
import functools
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from morrey.app.config import points
from morrey.app.config.experiment import Case, RandomXi
from morrey.app.config.inputs import Conflict, Inputs, Settings
from morrey.app.fields import guesses
from morrey.app.fields.case import FieldCase, Search, Solver
from morrey.app.parallel import memory
from morrey.app.parallel.layout import Load
from morrey.app.studies.shared.keys import KEYS
from morrey.forms.density import Density
from morrey.forms.language.parser import parse_scalar
from morrey.forms.laws import LAWS
from morrey.meshes.mesh import Box, MeshSpec
from morrey.meshes.specs import build_mesh

# Up to this size, a search spends most of its time on its many starts, not on the finest mesh.
SEARCH_CELLS = 300_000


def box_defaults(given: Settings, n: int, diagonal: str, boundary: str) -> Settings:
    if "mesh.file" in given:
        return {}
    return {"mesh.n": [n], "mesh.diagonal": diagonal, "mesh.boundary": boundary}


def defaults(given: Settings, density: Density) -> dict[str, Any]:
    return {
        "xi": "free",
        **box_defaults(given, 16 if density.shape[1] == 2 else 8, "auto", "periodic"),
        "start": None,
        "scheme": "finite-element",
        "solver.method": "steepest-descent" if "solver.line_search" in given else "lbfgs",
        "solver.line_search": "secant",
        "solver.metric": "h1",
        "solver.iterations": 1000,
        "solver.stop_below": None,
        "search.starts": 48,
        "search.strategy": "multistart",
        "search.radius": 10.0,
        "prove": "auto",
        "assembly": "fused",
    }


def conflicts(settings: Settings, density: Density) -> Iterator[Conflict]:
    """Those of any study that needs fields on a mesh."""
    if density.incompressible:
        reason = (
            f"{settings['study']} cannot keep det F = 1 as it searches: an "
            "incompressible law is for ellipticity, stability and classify. Or add a penalty, "
            "such as 1000*(det(F) - 1)^2, in place of the constraint"
        )
        if (law := LAWS.get(density.name or "")) and law.bulk:
            reason += f": for {density.name}, that is a positive {law.bulk[0].constants[0]}"
        yield Conflict("density", reason)
    yield from points.stands_still(settings)
    yield from _mesh_conflicts(settings, density)


def _mesh_conflicts(settings: Settings, density: Density) -> Iterator[Conflict]:
    rows, dimension = density.shape
    yield from points.misshapen(settings, density)
    if "mesh.file" in settings:
        for key in sorted(settings.keys() & {"mesh.n", "mesh.diagonal"}):
            yield Conflict(key, "this is for a box, and cannot go with a file")
        if settings.get("mesh.boundary") == "periodic":
            yield Conflict("mesh.boundary", "a mesh file takes only dirichlet")
    elif settings["mesh.diagonal"] == "crossed" and dimension == 3:
        yield Conflict("mesh.diagonal", "crossed is for 2D only")
    if isinstance(start := settings["start"], tuple):
        if len(start) != rows:
            yield Conflict("start", f"expected a formula for each of the {rows} rows of F")
        if dimension == 2 and any("z" in parse_scalar(text, "xyz").variables for text in start):
            yield Conflict("start", "there is no z in 2D")
    if settings["solver.method"] == "lbfgs" and settings["solver.line_search"] == "newton":
        yield Conflict("solver.line_search", "newton is for steepest-descent only")


def search_conflicts(settings: Settings, density: Density) -> Iterator[Conflict]:
    yield from _descent_only(settings)
    yield from conflicts(settings, density)


def laminate_conflicts(settings: Settings, density: Density) -> Iterator[Conflict]:
    """Those of a study that can make do with laminates."""
    yield from _descent_only(settings)
    yield from _mesh_conflicts(settings, density)


def _descent_only(settings: Settings) -> Iterator[Conflict]:
    if isinstance(settings["xi"], RandomXi):
        yield Conflict("xi", "random is for descent only")
    if settings["scheme"] == "finite-difference":
        yield Conflict("scheme", "finite-difference is for descent only")


def xi_is_given(settings: Settings) -> Iterator[Conflict]:
    if settings["xi"] == "free":
        others = "search, threshold, ellipticity and classify"
        reason = f"{settings['study']} needs a matrix: free is for {others}"
        yield Conflict("xi", reason)


def unused(settings: Settings) -> set[str]:
    keys = {"scheme"}
    if settings["prove"] == "auto":
        keys.add("prove")
    if settings["xi"] != "free":
        keys.add("search.radius")
    if settings["solver.method"] != "steepest-descent":
        keys.add("solver.line_search")
    return keys


def count(settings: Settings) -> int:
    return points.count(settings) * len(settings.get("mesh.n", [None]))


def cases(bare: Case) -> Iterator[FieldCase | Conflict]:
    """One for each ξ, and within that for each n."""
    settings, (rows, dimension) = bare.settings, bare.density.shape
    meshes: list[MeshSpec]
    if "mesh.file" in settings:
        key, meshes = "mesh.file", [settings["mesh.file"]]
    else:
        diagonal, periodic = settings["mesh.diagonal"], settings["mesh.boundary"] == "periodic"
        key, meshes = "mesh.n", [Box(dimension, n, diagonal, periodic) for n in settings["mesh.n"]]
    largest, start = max(meshes, key=lambda mesh: mesh.cell_count), settings["start"]
    if largest.dimension != dimension:
        yield Conflict(key, f"the mesh is {largest.dimension}D, but F is {rows}×{dimension}")
    elif reason := memory.refusal(largest, rows):
        yield Conflict(key, reason)
    elif isinstance(start, tuple) and not all(_is_finite(start, mesh) for mesh in meshes):
        yield Conflict("start", "it is not finite at every node of the mesh")
    yield from cases_on(meshes, bare)


def cases_on(meshes: Sequence[MeshSpec], bare: Case) -> Iterator[FieldCase | Conflict]:
    settings = bare.settings
    common = {field.name: getattr(bare, field.name) for field in dataclasses.fields(bare)}
    del common["index"], common["density"]
    common |= {key: settings[key] for key in ("start", "scheme", "assembly")}
    common["solver"] = Solver(**_section(settings, "solver"))
    common["search"] = Search(**_section(settings, "search"))
    for k, written in enumerate(points.points(settings)):
        if isinstance(xi := points.settled(bare, written), Conflict):
            yield xi
            return
        density = points.confined(bare, xi, settings["search.radius"])
        if isinstance(density, Conflict):
            yield density
            return
        family = bare.index + k * len(meshes)
        for index, mesh in enumerate(meshes, family):
            yield FieldCase(**common, index=index, family=family, density=density, xi=xi, mesh=mesh)


def _section(settings: Settings, section: str) -> dict[str, Any]:
    prefix = f"{section}."
    return {key.removeprefix(prefix): settings[key] for key in KEYS if key.startswith(prefix)}


@functools.lru_cache(maxsize=64)
def _is_finite(start: tuple[str, ...], spec: MeshSpec) -> bool:
    if isinstance(spec, Box) and spec.diagonal == "auto":
        spec = replace(spec, diagonal="right")
    mesh = build_mesh(spec)
    return bool(np.isfinite(guesses.at_points(start, len(start), mesh.points[mesh.carriers])).all())


def mesh_load(case: FieldCase) -> Load:
    needed = memory.estimate(case.mesh, case.density.shape[0])
    return Load(cells=case.mesh.cell_count, memory=needed)


def search_load(case: FieldCase) -> Load:
    tasks = case.search.starts if case.mesh.cell_count <= SEARCH_CELLS else 1
    return replace(mesh_load(case), shares_tasks=True, tasks=tasks)


INPUTS = Inputs(KEYS, defaults, search_conflicts, unused, cases, count)
