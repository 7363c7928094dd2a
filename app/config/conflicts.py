"""Keys that are fine alone, but not together."""

from collections.abc import Iterator, Mapping
from typing import Any

from morrey.app.config.experiment import RandomXi, Span
from morrey.app.config.values import xi_shapes
from morrey.forms.catalogue import CATALOGUE
from morrey.forms.density import Density
from morrey.forms.language.parser import parse_scalar

type Settings = Mapping[str, Any]
type Conflicts = Iterator[tuple[str, str]]  # a key, and what is wrong with it


def conflicts(settings: Settings, density: Density) -> Conflicts:
    for rules in (_xi, _parameters, _mesh, _start, _solver):
        yield from rules(settings, density)


def _xi(s: Settings, density: Density) -> Conflicts:
    for shape in sorted(xi_shapes(s["xi"]) - {density.shape}):
        yield "xi", "a matrix is {}×{}, but F is {}×{}".format(*shape, *density.shape)
    if isinstance(s["xi"], RandomXi) and s["study"] != "descent":
        yield "xi", "random is for descent only"
    if s["xi"] == "free" and s["study"] in ("descent", "envelope"):
        yield "xi", f"{s['study']} needs a matrix: free is for search, threshold and ellipticity"


def _parameters(s: Settings, density: Density) -> Conflicts:
    study = s["study"]
    given = {key: value for key, value in s.items() if key.startswith("parameters.")}
    spans = {key: value[0] for key, value in given.items() if isinstance(value[0], Span)}
    if study == "threshold" and not spans:
        yield "study", "threshold needs one parameter as {from: safe end, to: violating end}"
    for count, (key, span) in enumerate(spans.items() if study != "descent" else ()):
        if study in ("search", "envelope"):
            yield key, f"{study} takes a number or a list, not {{from, to}}"
        elif count:
            yield key, f"{study} takes only one {{from, to}}"
        elif span.first == span.last:
            yield key, "the two ends are equal"
    for name, least in (CATALOGUE[density.name].at_least if density.name else {}).items():
        key = f"parameters.{name}"
        ends = (spans[key].first, spans[key].last) if key in spans else given.get(key, ())
        if any(end < least for end in ends):
            yield key, f"expected at least {least}"


def _mesh(s: Settings, density: Density) -> Conflicts:
    if "mesh.file" in s:
        for key in sorted(s.keys() & {"mesh.n", "mesh.diagonal"}):
            yield key, "this is for a box, and cannot go with a file"
        if s.get("mesh.boundary") == "periodic":
            yield "mesh.boundary", "a mesh file takes only dirichlet"
    elif s["mesh.diagonal"] == "crossed" and density.shape[1] == 3:
        yield "mesh.diagonal", "crossed is for 2D only"
    elif s["mesh.diagonal"] == "auto" and s["study"] == "descent":
        yield "mesh.diagonal", "descent needs right, left or crossed"


def _start(s: Settings, density: Density) -> Conflicts:
    m, d = density.shape
    if isinstance(s["start"], tuple):
        if len(s["start"]) != m:
            yield "start", f"expected a formula for each of the {m} rows of F"
        if d == 2 and any("z" in parse_scalar(text, "xyz").variables for text in s["start"]):
            yield "start", "there is no z in 2D"


def _solver(s: Settings, density: Density) -> Conflicts:
    solver = s["solver.method"], s["solver.line_search"], s["solver.metric"]
    if solver[:2] == ("lbfgs", "newton"):
        yield "solver.line_search", "newton is for steepest-descent only"
    if s["scheme"] != "finite-difference":
        return
    square = density.shape[1] == 2 and s.get("mesh.diagonal") in ("right", "left")
    if s["study"] != "descent":
        yield "scheme", "finite-difference is for descent only"
    elif not square or s["mesh.boundary"] != "dirichlet":
        yield "scheme", "finite-difference needs the unit square, dirichlet, and right or left"
    elif solver != ("steepest-descent", "secant", "l2"):
        yield "scheme", "finite-difference is always steepest-descent, with secant and l2"
