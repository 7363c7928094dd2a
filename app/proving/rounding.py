"""From a field in floating point to a proof, if there is one."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np
from flint import fmpq

from morrey.app.certify import document, tiling
from morrey.app.certify.claim import Claim, Triangulation, jensen_gap
from morrey.forms.density import Density
from morrey.forms.language import exact
from morrey.forms.numbers import Rounded, decimal
from morrey.meshes import box
from morrey.meshes.mesh import Mesh

FIELD_DIGITS = 15


@dataclass(frozen=True)
class Proof:
    gap: float | None  # the true gap, rounded; None if the arithmetic could not pin it down
    certificate: str | None = None


def prove(claim: Claim) -> Proof:
    gap = jensen_gap(claim)
    if not (exact.is_defined(gap) and math.isfinite(float(gap))):
        return Proof(None)
    if not gap < 0:
        narrow = isinstance(gap, fmpq) or gap > 0 or float(gap.rad()) < 1e-100
        return Proof(float(gap) if gap > 0 else 0.0) if narrow else Proof(None)
    # A violation that is only due to rounding a parameter is none of the user's density.
    for name, value in claim.parameters.items():
        for side in (-1, 1) if isinstance(value, Rounded) else ():
            beside = {**claim.parameters, name: value + side * Fraction(math.ulp(value))}
            if not jensen_gap(replace(claim, parameters=beside)) < 0:
                return Proof(0.0)
    if float(gap) == 0:  # too small for a double, so no result could report it
        return Proof(0.0)
    tiling.check_admissible(claim)
    return Proof(float(gap), document.encode(claim, _bound(gap)))


def _bound(gap: exact.Number) -> fmpq:
    """The gap itself if it is short enough, and otherwise a negative decimal just above it."""
    if isinstance(gap, fmpq) and gap.height_bits() <= 2000:
        return gap
    top = exact.fraction(gap) + (0 if isinstance(gap, fmpq) else exact.fraction(gap.rad()))
    unit = Fraction(10) ** (
        math.floor(math.log10(-top.numerator) - math.log10(top.denominator)) - 15
    )
    return exact.rational((math.ceil(top / unit) + 1) * unit)


def claim_of(
    density: Density,
    parameters: Mapping[str, Fraction],
    xi: np.ndarray,
    mesh: Mesh,
    phi: np.ndarray,
) -> Claim:
    """The claim in exact numbers. `xi` holds fractions or floats."""
    # One decimal unit for all values keeps the fractions short, and equal values equal.
    largest = max(float(np.abs(phi).max()), 1e-250)
    exponent = math.floor(math.log10(largest)) + 1 - FIELD_DIGITS
    field = _whole(phi / 10.0**exponent) * fmpq(10) ** exponent
    whole = replace(density, sides=())  # as the user wrote it, and as the verifier will read it
    return Claim(whole, parameters, _rationals(xi), triangulation(mesh), mesh.periodic, field)


def check_mesh(mesh: Mesh) -> None:
    """Raises `CertificateError` unless a certificate could be made on this mesh."""
    tiling.check_tiling(triangulation(mesh))


def triangulation(mesh: Mesh) -> Triangulation:
    if mesh.box is None:
        facets = tiling.boundary_facets(mesh.cells)[0]
        return Triangulation(_rationals(mesh.points), mesh.cells, facets=facets)
    spec, d = mesh.box, mesh.dimension
    steps = 2 * spec.n
    ticks = np.array([fmpq(k, steps) for k in range(steps + 1)], dtype=object)
    unit = box.build(replace(spec, periods=None)) if spec.periods else mesh
    points = ticks[np.rint(unit.points * steps).astype(int)]
    edges = _rationals(np.array(spec.periods or np.eye(d)))
    if spec.periods:
        points[unit.points[:, 0] == 0.5, 0] = exact.rational(decimal(spec.split))
        points = points @ edges
    return Triangulation(points, mesh.cells, edges=edges)


def _whole(values: np.ndarray) -> np.ndarray:
    return np.rint(values).astype(np.int64).astype(object)


def _rationals(values: np.ndarray) -> np.ndarray:
    def convert(x: float | Fraction) -> fmpq:
        return exact.rational(x if isinstance(x, Fraction) else decimal(x))

    return np.asarray(np.frompyfunc(convert, 1, 1)(values))
