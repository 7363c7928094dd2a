"""From a field in floating point to a proof, if there is one."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np
from flint import fmpq

from morrey.app.certify import tiling
from morrey.app.certify.subject import Subject
from morrey.app.certify.triangulation import Triangulation
from morrey.app.certify.violation import Certificate, Claim, jensen_gap
from morrey.app.proving import writing
from morrey.forms.density import Density
from morrey.forms.features import kinks
from morrey.forms.language import exact
from morrey.forms.language.graph import Node
from morrey.forms.numbers import Rounded, decimal
from morrey.meshes import box
from morrey.meshes.mesh import Mesh

FIELD_DIGITS = 15


@dataclass(frozen=True)
class Proof:
    gap: float | None  # the true gap, rounded; None if the arithmetic could not pin it down
    certificate: str | None = None


@dataclass(frozen=True, eq=False)
class _Oriented(Subject):
    """Undefined where det F has the other sign, so that no proof steps across a hidden pole.

    Elsewhere it has the values of the plain subject, which is what the certificate states.
    """

    orientation: int = 1

    @property
    def graph(self) -> Node:
        return kinks.oriented(super().graph, self.shape, self.orientation)


def subject_of(density: Density, parameters: Mapping[str, Fraction]) -> Subject:
    """The density as the user wrote it, and as the verifier will read it."""
    return Subject(density.formula, density.let, density.shape, parameters)


def prove(claim: Claim) -> Proof:
    gap = jensen_gap(claim)
    if not (exact.is_defined(gap) and math.isfinite(float(gap))):
        return Proof(None)
    if not gap < 0:
        if gap > 0:
            return Proof(float(gap))
        narrow = isinstance(gap, fmpq) or float(gap.rad()) < 1e-100
        return Proof(0.0 if narrow else None)
    if _is_due_to_rounding(claim):
        return Proof(0.0)
    if float(gap) == 0:  # too small for a double, so no result could report it
        return Proof(0.0)
    tiling.check_admissible(claim.mesh, claim.field, claim.periodic)
    return Proof(float(gap), writing.encode(Certificate(claim, _bound(gap))))


def _is_due_to_rounding(claim: Claim) -> bool:
    """A violation that needs the last digit of a rounded parameter is none of the user's."""
    parameters = claim.subject.parameters
    for name, value in parameters.items():
        if not isinstance(value, Rounded):
            continue
        last_place = Fraction(math.ulp(value))
        for beside in (value - last_place, value + last_place):
            subject = replace(claim.subject, parameters={**parameters, name: beside})
            if not jensen_gap(replace(claim, subject=subject)) < 0:
                return True
    return False


def _bound(gap: exact.Number) -> fmpq:
    """The gap itself if it is short enough, and otherwise a negative decimal just above it."""
    if isinstance(gap, fmpq) and gap.height_bits() <= 2000:
        return gap
    top = exact.fraction(gap)
    if not isinstance(gap, fmpq):
        top += exact.fraction(gap.rad())
    exponent = math.floor(math.log10(-top.numerator) - math.log10(top.denominator))
    unit = Fraction(10) ** (exponent - 15)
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
    subject = subject_of(density, parameters)
    if density.orientation:
        subject = _Oriented(**vars(subject), orientation=density.orientation)
    return Claim(subject, _rationals(xi), triangulation(mesh), mesh.periodic, field)


def check_mesh(mesh: Mesh) -> None:
    """Raises `CertificateError` unless a certificate could be made on this mesh."""
    tiling.check_tiling(triangulation(mesh))


def triangulation(mesh: Mesh) -> Triangulation:
    if mesh.box is None:
        facets, _ = tiling.boundary_facets(mesh.cells)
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
