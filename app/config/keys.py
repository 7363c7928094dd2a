"""Every key of an experiment file: how it is read, what it means, and its JSON Schema."""

import functools
import os
from dataclasses import dataclass
from typing import Any

from morrey.app.config import densities, values
from morrey.app.config.tree import Entry, Invalid
from morrey.app.config.values import Reader
from morrey.app.errors import CertificateError
from morrey.app.proving.rounding import check_mesh
from morrey.forms.backends import floats
from morrey.forms.catalogue import CATALOGUE
from morrey.forms.language.parser import parse_scalar
from morrey.forms.language.tokens import FormulaError, plain
from morrey.meshes import files
from morrey.meshes.mesh import MeshFile
from morrey.meshes.starts import NAMED_STARTS

SECTIONS = ("mesh", "solver", "search", "output", "parallel", "parameters")
WHOLE_RUN = ("output.", "parallel.", "cases")  # these cannot differ between cases


@dataclass(frozen=True)
class Key:
    read: Reader[Any]
    meaning: str
    schema: dict[str, Any]


def _choice(meaning: str, *names: str) -> Key:
    return Key(values.choice(*names), meaning, {"enum": list(names)})


def _object(*required: str, **properties: Any) -> dict[str, Any]:
    properties = {name.rstrip("_"): schema for name, schema in properties.items()}
    closed = {"type": "object", "properties": properties, "additionalProperties": False}
    return closed | ({"required": list(required)} if required else {})


def _list(items: Any) -> dict[str, Any]:
    return {"type": "array", "items": items, "minItems": 1}


def _start(entry: Entry) -> str | tuple[str, ...]:
    if not isinstance(entry.value, list):
        return values.choice(*NAMED_STARTS)(entry)
    for item in entry.value:
        try:
            parse_scalar(values.text(item, "a formula"), "xyz", floats.objection)
        except FormulaError as error:
            raise Invalid(item, str(error)) from None
    return tuple(plain(item.value) for item in entry.value)


def _file(entry: Entry) -> MeshFile:
    path = entry.folder / os.path.expanduser(values.text(entry, "a path").replace("\0", ""))
    try:
        return _tiling(files.describe(path))
    except (files.MeshFileError, CertificateError, OSError) as error:
        raise Invalid(entry, f"{path.name} cannot be used: {error}") from None


@functools.lru_cache(maxsize=16)
def _tiling(mesh: MeshFile) -> MeshFile:
    check_mesh(files.read(mesh.path))
    return mesh


def _figures(entry: Entry) -> str:
    word = str(entry.value).lower()
    if word in ("true", "yes", "on", "false", "no", "off"):
        return "png" if values.flag(entry) else "none"
    return values.choice("png", "svg", "pdf", "none")(entry)


def _ranks(entry: Entry) -> int | str:
    if isinstance(entry.value, str) and entry.value.isalpha():
        return values.choice("auto", "all")(entry)
    return values.whole(1, 10**6)(entry)


_TEXT = {"type": "string"}
_NUMBER = {"type": ["number", "string"]}
_WHOLE = {"type": ["integer", "string"]}
_MATRIX = {"anyOf": [_list(_list(_NUMBER)), _TEXT]}
_NAME = {"enum": list(CATALOGUE)}
_SHAPE = _list({"type": "integer"}) | {"minItems": 2, "maxItems": 2}
_LET = {"type": "object", "additionalProperties": {"type": ["string", "number", "array"]}}
_DENSITY = [
    _NAME,
    _object("name", name=_NAME, shape=_SHAPE),
    _object("formula", formula=_TEXT, let=_LET, shape=_SHAPE),
]
_XI = [
    _MATRIX,
    _list(_MATRIX),
    _object("random", random=_object(low=_NUMBER, high=_NUMBER)),
    _object("from", "to", from_=_MATRIX, to=_MATRIX, points=_WHOLE),
]

PARAMETER = Key(
    values.parameter,
    "A number, a list (one case each), or {from, to}: a schedule or a bracket",
    {"anyOf": [_NUMBER, _list(_NUMBER), _object("from", "to", from_=_NUMBER, to=_NUMBER)]},
)

KEYS = {
    "name": Key(values.label, "A label for the case", {"type": ["string", "number"]}),
    "reference": Key(values.real, "A number to show beside the result", _NUMBER),
    "study": _choice(
        "The question to ask", "descent", "search", "threshold", "envelope", "ellipticity"
    ),
    "density": Key(densities.read, "A name from the catalogue, or a formula", {"anyOf": _DENSITY}),
    "xi": Key(values.xi, "The mean gradient: matrices, random, free, or a path", {"anyOf": _XI}),
    "mesh.n": Key(
        values.several(values.whole(1, 10**6)),
        "Cells along each side of the unit box, or a list (one case each)",
        {"anyOf": [_WHOLE, _list(_WHOLE)]},
    ),
    "mesh.diagonal": _choice("How squares are cut", "right", "left", "crossed", "auto"),
    "mesh.boundary": _choice("The boundary condition", "dirichlet", "periodic"),
    "mesh.file": Key(_file, "A .msh, .vtu or .xdmf file, relative to the experiment", _TEXT),
    "start": Key(
        _start,
        "A named field, or a formula in x, y, z for each component",
        {"anyOf": [{"enum": list(NAMED_STARTS)}, _list(_NUMBER)]},
    ),
    "scheme": _choice("finite-difference is the paper's", "finite-element", "finite-difference"),
    "solver.method": _choice("The direction", "steepest-descent", "lbfgs"),
    "solver.line_search": _choice("The step of steepest descent", "secant", "newton"),
    "solver.metric": _choice("The inner product for the gradient", "l2", "h1"),
    "solver.iterations": Key(
        values.whole(0, 10**7), "The most steps; 0 evaluates the start", _WHOLE
    ),
    "solver.stop_below": Key(values.real, "Stop once the gap is below this", _NUMBER),
    "search.starts": Key(values.whole(1, 10**6), "How many starts to try", _WHOLE),
    "search.strategy": _choice("What each start does", "multistart", "annealing"),
    "search.radius": Key(values.positive, "The largest |ξ| for xi: free", _NUMBER),
    "assembly": _choice("Our C kernel, or DOLFINx's assembler", "fused", "dolfinx"),
    "seed": Key(values.whole(0, 2**64 - 1), "Seeds everything random", _WHOLE),
    "output.figures": Key(
        _figures, "The figures' format", {"enum": ["png", "svg", "pdf", "none", True, False]}
    ),
    "output.snapshots": Key(values.flag, "Write a descent's .pvd series", {"type": "boolean"}),
    "output.checkpoint_seconds": Key(values.positive, "Time between checkpoints", _NUMBER),
    "parallel.ranks_per_mesh": Key(_ranks, "auto, all, or how many ranks share a mesh", _WHOLE),
}


def json_schema() -> dict[str, Any]:
    """The plain spelling of an experiment, for editors. The program accepts more."""

    def described(key: Key) -> dict[str, Any]:
        return {"description": key.meaning, **key.schema}

    top: dict[str, Any] = {}
    for name, key in KEYS.items():
        section, _, inner = name.partition(".")
        if inner:
            top.setdefault(section, _object())["properties"][inner] = described(key)
        else:
            top[name] = described(key)
    top["parameters"] = {"type": "object", "additionalProperties": described(PARAMETER)}
    shared = [name for name in top if not f"{name}.".startswith(WHOLE_RUN)]
    case = _object(**{name: {"$ref": f"#/properties/{name}"} for name in shared})
    head = {"$schema": "http://json-schema.org/draft-07/schema#", "title": "A morrey experiment"}
    return head | _object(**top, cases=_list(case))
