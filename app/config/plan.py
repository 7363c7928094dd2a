"""One entry of an experiment, with its defaults filled in and its keys checked."""

import functools
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from morrey.app.config import densities, values
from morrey.app.config.conflicts import conflicts
from morrey.app.config.keys import KEYS, PARAMETER
from morrey.app.config.layers import Layer
from morrey.app.config.tree import Entry, Invalid
from morrey.app.config.values import XiPath
from morrey.forms.density import Density

SEARCHING = ("search", "threshold", "envelope")
RUN_DEFAULTS = {
    "output.figures": "png",
    "output.snapshots": True,
    "output.checkpoint_seconds": 60.0,
    "parallel.ranks_per_mesh": "auto",
}


@dataclass(frozen=True)
class Plan:
    """`settings` maps dotted keys to typed values. Lists in it stand for several cases."""

    settings: Mapping[str, Any]
    density: Density
    layer: Layer

    def problem(self, key: str, message: str) -> str:
        """A message at the key's line, or at the density's if the key was left to its default."""
        return self.layer.get(key, self.layer["density"]).problem(key, message)


@functools.lru_cache(maxsize=1024)  # cases share most of their entries
def _read(key: str, entry: Entry) -> Any:
    return KEYS.get(key, PARAMETER).read(entry)


def read_keys(layer: Layer, problems: list[str]) -> dict[str, Any]:
    settings = {}
    for key, entry in layer.items():
        try:
            if key != "cases":
                settings[key] = _read(key, entry)
        except Invalid as error:
            problems.append(error.problem(key))
    return settings


def plan(layer: Layer, optional: Collection[str], problems: list[str]) -> Plan | None:
    """`optional` are inherited parameters, which a case's own density need not take."""
    given = read_keys(layer, problems)
    if "density" not in given:
        return None
    source: densities.Source = given["density"]
    parameters = _parameters(source, layer, optional, problems)
    shape = source.shape or min(values.xi_shapes(given.get("xi")), default=source.default_shape)
    try:
        density = densities.build(source, shape, tuple(parameters))
    except Invalid as error:
        guessed = "xi" in layer and "xi" not in given and not source.shape
        if not (guessed and densities.fits_some_shape(source, tuple(parameters))):
            problems.append(error.problem("density"))
        return None
    named = {f"parameters.{name}": entry for name, entry in parameters.items()}
    layer = {key: e for key, e in layer.items() if not key.startswith("parameters.")} | named
    given = {key: value for key, value in given.items() if key in KEYS} | read_keys(named, problems)
    unread = layer.keys() - given.keys() - {"cases"}
    if "study" in unread:
        return None
    if "mesh.file" in unread:
        given["mesh.file"] = None
    made = Plan(_defaults(given, density) | given, density, layer)
    if any(key.startswith("parameters.") for key in unread):
        unread.add("study")  # since the bracket that a threshold needs may be among them
    found = [found for found in conflicts(made.settings, density) if found[0] not in unread]
    problems.extend(made.problem(*conflict) for conflict in found)
    # Faults in the other keys leave enough to go on with, so that all are reported at once.
    usable = not found and unread.isdisjoint({"study", "xi", "mesh.file"})
    return made if usable and len(parameters) == len(density.parameters) else None


def _parameters(
    source: densities.Source, layer: Layer, optional: Collection[str], problems: list[str]
) -> dict[str, Entry]:
    found: dict[str, Entry] = {}
    for key, entry in layer.items():
        try:
            if key.startswith("parameters."):
                name = densities.resolve(source, key.partition(".")[2], entry)
                if name in found and entry.source == found[name].source:
                    problems.append(entry.problem(key, f"{name} is repeated"))
                found[name] = entry
        except Invalid as error:
            problems.extend([] if key in optional else [error.problem(key)])
    for name, default in source.defaults.items():
        if found.setdefault(name, default).value is None and found[name] is default:
            problems.append(default.problem("parameters", f"{name} needs a value"))
            del found[name]
    return found


def _defaults(given: Mapping[str, Any], density: Density) -> dict[str, Any]:
    study = given.get("study", "descent")
    descent, flat = study == "descent", density.shape[1] == 2
    eye = np.eye(*density.shape, dtype=int).tolist()

    def stretch(s: Fraction) -> Any:
        return tuple(tuple(s * x for x in row) for row in eye)

    xi = {
        "descent": [stretch(Fraction(1))],
        "envelope": XiPath(stretch(Fraction(1, 4)), stretch(Fraction(3, 2)), 6),
    }
    method = given.get(
        "solver.method", "steepest-descent" if descent or "solver.line_search" in given else "lbfgs"
    )
    box = {
        "mesh.n": [{"descent": 10, "envelope": 32}.get(study, 16) if flat else 6 if descent else 8],
        "mesh.diagonal": "right" if descent else "auto",
        "mesh.boundary": "dirichlet" if descent else "periodic",
    }
    return {
        "study": study,
        "xi": xi.get(study, "free"),
        **({} if "mesh.file" in given else box),
        "start": "sine-bubble" if descent else None,
        "scheme": "finite-element",
        "solver.method": method,
        "solver.line_search": "secant",
        "solver.metric": "l2" if descent and method == "steepest-descent" else "h1",
        "solver.iterations": 1000,
        "solver.stop_below": None,
        "search.starts": 48,
        "search.strategy": "multistart",
        "search.radius": 10.0,
        "assembly": "fused",
        "seed": 0,
    }


def written(made: Plan) -> dict[str, Any]:
    """The dotted keys that matter to the plan's study, as plain data."""
    s, study = made.settings, made.settings["study"]
    unused = ["output.", "parallel."]
    unused += [] if study == "descent" else ["scheme"]
    unused += [] if study in SEARCHING else ["search.starts", "search.strategy"]
    unused += [] if s["xi"] == "free" else ["search.radius"]
    unused += [] if s["solver.method"] == "steepest-descent" else ["solver.line_search"]
    unused += ["mesh.", "solver.", "start", "assembly"] if study == "ellipticity" else []
    order = [*list(KEYS)[:4], *(key for key in s if key not in KEYS), *list(KEYS)[4:]]
    used = [key for key in order if s.get(key) is not None and not key.startswith(tuple(unused))]
    plain = {key: values.written(s[key]) for key in used}
    file = {"mesh.file": str(s["mesh.file"].path)} if "mesh.file" in plain else {}
    return plain | file | {"density": densities.written(made.density)}
