"""The certificate as JSON. docs/certificates.md describes the format."""

import json
import re
from pathlib import Path
from typing import Any

import numpy as np
from flint import fmpq, fmpz

from morrey.app.certify.claim import Claim, Triangulation
from morrey.app.errors import CertificateError
from morrey.forms.density import Density
from morrey.forms.language import exact, parser
from morrey.forms.language.tokens import FormulaError

FORMAT = 1
MAX_BYTES = 2**31
MAX_DIGITS = 2500

_RATIONAL = re.compile(r"(-?[0-9]+)(?:/([0-9]*[1-9][0-9]*))?")


def encode(claim: Claim, bound: fmpq) -> str:
    mesh, density = claim.mesh, claim.density
    if mesh.facets is None:
        domain = {"kind": "box", "edges": _plain(mesh.edges)}
    else:
        domain = {"kind": "polytope", "facets": _plain(mesh.facets)}
    head = {
        "format": FORMAT,
        "density": {"formula": density.formula, "let": dict(density.let), "shape": density.shape},
        "parameters": {name: str(value) for name, value in claim.parameters.items()},
        "xi": _plain(claim.xi),
        "bound": str(bound),
        "boundary": "periodic" if claim.periodic else "dirichlet",
        "domain": domain,
    }
    # A line for each key keeps the claim readable above the long arrays.
    lines = [f'  "{key}": {json.dumps(value)}' for key, value in head.items()]
    for key, rows in (("points", mesh.points), ("cells", mesh.cells), ("field", claim.field)):
        # In parts, since as Python lists they would take ten times the memory of their text.
        parts = np.array_split(rows, len(rows) // 4096 + 1)
        lines.append(f'  "{key}": [{", ".join(json.dumps(_plain(part))[1:-1] for part in parts)}]')
    return "{\n" + ",\n".join(lines) + "\n}\n"


def _plain(numbers: Any) -> Any:
    """Rationals as text, and node numbers as they are."""
    return (np.frompyfunc(str, 1, 1)(numbers) if numbers.dtype == object else numbers).tolist()


def read(path: Path) -> tuple[Claim, fmpq]:
    if path.stat().st_size > MAX_BYTES:
        raise CertificateError(f"the file is past the limit of {MAX_BYTES // 2**30} GiB")
    return decode(path.read_bytes())


def decode(text: str | bytes) -> tuple[Claim, fmpq]:
    """The claim and its bound, well formed but not yet checked."""
    try:
        content = json.loads(text, object_pairs_hook=_without_repeats)
    except (ValueError, RecursionError) as error:
        raise CertificateError(f"the file is truncated, or is not valid JSON ({error})") from None
    if (version := _get(content, "format", int)) != FORMAT:
        raise CertificateError(f"unknown format {version}: this version reads format {FORMAT}")
    parameters = {
        name: exact.fraction(_rational(value, "parameters"))
        for name, value in _get(content, "parameters", dict).items()
    }
    density = _density(_get(content, "density", dict), tuple(parameters))
    m, d = density.shape
    if (boundary := _get(content, "boundary", str)) not in ("dirichlet", "periodic"):
        raise CertificateError("'boundary' must be dirichlet or periodic")
    mesh = _mesh(content, d)
    xi, field = _rationals(content, "xi", d, m), _rationals(content, "field", m, len(mesh.points))
    claim = Claim(density, parameters, xi, mesh, boundary == "periodic", field)
    return claim, _rational(content.get("bound"), "bound")


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    # Otherwise a reader could see one value where the verifier sees another.
    if len(content := dict(pairs)) != len(pairs):
        raise ValueError("a key is repeated")
    return content


def _get(content: Any, key: str, kind: type) -> Any:
    if not isinstance(content, dict) or type(content.get(key)) is not kind:
        wanted = {int: "a whole number", str: "text", list: "a list", dict: "an object"}[kind]
        raise CertificateError(f"{key!r} is missing, or is not {wanted}")
    return content[key]


def _density(content: dict[str, Any], parameters: tuple[str, ...]) -> Density:
    shape, let = _get(content, "shape", list), _get(content, "let", dict)
    if [type(size) for size in shape] != [int, int] or not (
        1 <= shape[0] <= 4 and shape[1] in (2, 3)
    ):
        raise CertificateError("'shape' must be [m, d] with m from 1 to 4, and d = 2 or 3")
    if not all(map(parser.is_free_name, parameters)):
        raise CertificateError("a parameter has a reserved name, or one that is not a name")
    parts = tuple((name, _get(let, name, str)) for name in let)
    density = Density(_get(content, "formula", str), (shape[0], shape[1]), parameters, parts)
    try:
        _ = density.graph
    except FormulaError as error:
        raise CertificateError(f"the density cannot be read: {error}") from None
    return density


def _mesh(content: dict[str, Any], d: int) -> Triangulation:
    points = _rationals(content, "points", d)
    cells = _nodes(content, "cells", d + 1, len(points))
    domain = _get(content, "domain", dict)
    match domain.get("kind"):
        case "box":
            return Triangulation(points, cells, edges=_rationals(domain, "edges", d, d))
        case "polytope":
            return Triangulation(points, cells, facets=_nodes(domain, "facets", d, len(points)))
    raise CertificateError("the domain's 'kind' must be box or polytope")


def _table(content: dict[str, Any], key: str, width: int, height: int | None = None) -> list[Any]:
    rows = _get(content, key, list)
    if not rows or any(type(row) is not list or len(row) != width for row in rows):
        raise CertificateError(f"{key!r} must be rows of {width} entries")
    if height not in (None, len(rows)):
        raise CertificateError(f"{key!r} must have {height} rows, not {len(rows)}")
    return [entry for row in rows for entry in row]


def _nodes(content: dict[str, Any], key: str, width: int, count: int) -> np.ndarray:
    entries = _table(content, key, width)
    if any(type(node) is not int or not 0 <= node < count for node in entries):
        raise CertificateError(f"{key!r} must hold node numbers from 0 to {count - 1}")
    return np.array(entries).reshape(-1, width)


def _rationals(
    content: dict[str, Any], key: str, width: int, height: int | None = None
) -> np.ndarray:
    entries = _table(content, key, width, height)
    return np.fromiter((_rational(x, key) for x in entries), dtype=object).reshape(-1, width)


def _rational(text: Any, key: str) -> fmpq:
    if isinstance(text, str) and max(map(len, text.split("/"))) > MAX_DIGITS:
        raise CertificateError(f"a number in {key!r} is past the limit of {MAX_DIGITS} digits")
    if not (isinstance(text, str) and (match := _RATIONAL.fullmatch(text))):
        raise CertificateError(f'{key!r} must hold rationals as text, such as "-12/5"')
    return fmpq(fmpz(match[1]), fmpz(match[2] or 1))
