"""The keys of the studies that seek P1 fields."""

import functools
import os

from morrey.app.config import keys, schema, values
from morrey.app.config.keys import Key
from morrey.app.config.tree import Entry, Invalid
from morrey.app.errors import CertificateError
from morrey.app.proving.rounding import check_mesh
from morrey.forms.backends import floats
from morrey.forms.language.parser import parse_scalar
from morrey.forms.language.tokens import FormulaError, plain
from morrey.meshes import files
from morrey.meshes.formats.contents import MeshFileError
from morrey.meshes.mesh import MeshFile
from morrey.meshes.starts import NAMED_STARTS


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
    except (MeshFileError, CertificateError, OSError) as error:
        raise Invalid(entry, f"{path.name} cannot be used: {error}") from None


@functools.lru_cache(maxsize=16)
def _tiling(mesh: MeshFile) -> MeshFile:
    check_mesh(files.read(mesh.path))
    return mesh


def _prove(entry: Entry) -> str | bool:
    return "auto" if str(entry.value).lower() == "auto" else values.flag(entry)


KEYS = {
    "xi": keys.XI,
    "mesh.n": Key(
        values.several(values.whole(1, 10**6)),
        "Cells along each side of the unit box, or a list (one case each)",
        schema.any_of(schema.WHOLE, schema.list_of(schema.WHOLE)),
        replaces=("mesh.file",),
    ),
    "mesh.diagonal": keys.choice(
        "How squares are cut", "right", "left", "crossed", "auto", replaces=("mesh.file",)
    ),
    "mesh.boundary": keys.choice("The boundary condition", "dirichlet", "periodic"),
    "mesh.file": Key(
        _file,
        "A .msh, .vtu, .pvtu, .pvd or .xdmf file, relative to the experiment",
        schema.TEXT,
        write=lambda mesh: str(mesh.path),
        replaces=("mesh.n", "mesh.diagonal", "mesh.boundary"),
        decisive=True,
    ),
    "start": Key(
        _start,
        "A named field, or a formula in x, y, z for each component",
        schema.any_of({"enum": list(NAMED_STARTS)}, schema.list_of(schema.NUMBER)),
    ),
    "scheme": keys.choice(
        "finite-difference is the paper's", "finite-element", "finite-difference"
    ),
    "solver.method": keys.choice("The direction", "steepest-descent", "lbfgs"),
    "solver.line_search": keys.choice("The step of steepest descent", "secant", "newton"),
    "solver.metric": keys.choice("The inner product for the gradient", "l2", "h1"),
    "solver.iterations": keys.whole("The most steps; 0 evaluates the start", 0, 10**7),
    "solver.stop_below": Key(values.real, "Stop once the gap is below this", schema.NUMBER),
    "search.starts": keys.whole("How many starts to try", 1, 10**6),
    "search.strategy": keys.choice("What each start does", "multistart", "annealing"),
    "search.radius": Key(values.positive, "The largest |ξ| for xi: free", schema.NUMBER),
    "prove": Key(
        _prove,
        "Whether to try briefly for a proof where a search ends",
        {"enum": ["auto", True, False]},
    ),
    "assembly": keys.choice("Our C kernel, or DOLFINx's assembler", "fused", "dolfinx"),
}
