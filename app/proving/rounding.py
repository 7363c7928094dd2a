"""From a field in floating point to a proof, if there is one."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np
from flint import fmpq

from morrey.app.certify import tiling, violation
from morrey.app.certify.subject import Subject
from morrey.app.certify.triangulation import Triangulation
from morrey.app.certify.violation import Certificate, Claim
from morrey.app.proving import isochoric, writing
from morrey.app.proving.given import Given, ceiling, exact_matrix, rationals
from morrey.forms.density import Density
from morrey.forms.features import kinks
from morrey.forms.language import budget, exact, scaled
from morrey.forms.language.graph import Node
from morrey.forms.language.scaled import Scaled
from morrey.forms.numbers import decimal
from morrey.meshes import box
from morrey.meshes.mesh import Mesh

FIELD_DIGITS = 15
_BALL_PRECISIONS = (256,)  # more would not narrow a gap whose inputs are balls


@dataclass(frozen=True)
class Proof:
    gap: float | None  # the true gap, rounded; None if it is not known to be defined
    certificate: str | None = None
    ceiling: Fraction = Fraction(0)  # with a certificate, a negative upper bound on the gap
    undecided: bool = False  # the gap is given as 0, because balls could not tell its sign


_UNDECIDED = Proof(0.0, undecided=True)


@dataclass(frozen=True, eq=False)
class _Oriented(Subject):
    """Undefined where det F has the other sign, so that no proof steps across a hidden pole.

    Elsewhere it has the values of the plain subject, which is what the certificate states.
    """

    orientation: int = 1

    @property
    def graph(self) -> Node:
        return kinks.oriented(super().graph, self.shape, self.orientation)


def prove(claim: Claim) -> Proof:
    """A violation is claimed only if the gap is negative as written, and the verifier agrees."""
    with budget.at_most(budget.UNLIMITED) as account:
        proof = _prove(replace(claim))  # a copy has kept no gap, so all of the work is counted
    if proof.certificate is None:
        return proof
    return replace(proof, certificate=writing.padded(proof.certificate, account.spent))


def _prove(claim: Claim) -> Proof:
    gap = claim.gap
    if (top := ceiling(gap)) is None:
        # Floating point has only seen the rounded numbers, so its gap is no evidence either.
        return _UNDECIDED if claim.is_rounded else Proof(None)
    if gap > 0:
        return Proof(float(gap))
    if not gap < 0:
        narrow = isinstance(gap, fmpq) or float(gap.rad()) < 1e-100
        return Proof(0.0) if narrow else _UNDECIDED
    if float(gap) == 0:  # too small for a double, so no result could report it
        return Proof(0.0)
    if not (exact.is_defined(claim.rounded_gap) and claim.rounded_gap < 0):
        return Proof(float(gap))  # true, but a certificate must hold for the rationals too
    certificate = Certificate(claim, _bound(claim.rounded_gap))
    violation.check(certificate)  # cheap, since the claim keeps its gaps
    return Proof(float(gap), writing.encode(certificate), top)


def prove_given(given: Given, mesh: Mesh, phi: np.ndarray) -> Proof:
    """As `prove`, but a violation must also hold all round each number that is approximate."""
    claim = _claim(given, mesh, phi)
    proof = prove(claim)
    if not given.is_approximate or (proof.gap is not None and proof.gap >= 0):
        return proof
    if proof.gap is None:
        return _UNDECIDED
    # Balls forget that both terms of the gap have the same numbers, and so lose a faint violation.
    top = _negative_ceiling(claim, [given.widened]) or _negative_ceiling(claim, given.extremes())
    if top is None:
        return Proof(0.0)
    return replace(proof, ceiling=max(top, proof.ceiling)) if proof.certificate else proof


def _negative_ceiling(claim: Claim, variants: Iterable[Given]) -> Fraction | None:
    """A bound on the field's gap for all of the variants, if there is a negative one."""
    tops = []
    for given in variants:
        variant = replace(
            claim, subject=_subject(given), xi=rationals(given.xi), written_xi=given.written_xi
        )
        top = ceiling(violation.jensen_gap(variant, _BALL_PRECISIONS))
        if top is None or top >= 0:
            return None
        tops.append(top)
    return max(tops)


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
    return _claim(Given(density, parameters, exact_matrix(xi)), mesh, phi)


def _claim(given: Given, mesh: Mesh, phi: np.ndarray) -> Claim:
    # One decimal unit for all values keeps the fractions short, and equal values equal.
    largest = max(float(np.abs(phi).max()), 1e-250)
    exponent = math.floor(math.log10(largest)) + 1 - FIELD_DIGITS
    field = Scaled(_whole(phi / 10.0**exponent), 1) * fmpq(10) ** exponent
    xi, cells = rationals(given.xi), triangulation(mesh)
    if given.density.incompressible:
        field = scaled.of(isochoric.layers(xi, cells, field.rationals))
    return Claim(_subject(given), xi, cells, mesh.periodic, field, given.written_xi)


def _subject(given: Given) -> Subject:
    subject, orientation = given.subject, given.density.orientation
    if given.density.incompressible or not orientation:
        return subject
    return _Oriented(**vars(subject), orientation=orientation)


def check_mesh(mesh: Mesh) -> None:
    """Raises `CertificateError` unless a certificate could be made on this mesh."""
    tiling.check_tiling(triangulation(mesh))


def triangulation(mesh: Mesh) -> Triangulation:
    if mesh.box is None:
        facets, _ = tiling.boundary_facets(mesh.cells)
        return Triangulation(scaled.of(rationals(mesh.points)), mesh.cells, facets=facets)
    spec, d = mesh.box, mesh.dimension
    steps = 2 * spec.n
    ticks = np.arange(steps + 1).astype(object)  # shared by the nodes, to save memory
    unit = box.build(replace(spec, periods=None)) if spec.periods else mesh
    points = Scaled(ticks[np.rint(unit.points * steps).astype(int)], steps)
    edges = rationals(np.array(spec.periods or np.eye(d)))
    if spec.periods:
        in_unit_box = points.rationals.copy()
        in_unit_box[unit.points[:, 0] == 0.5, 0] = exact.rational(decimal(spec.split))
        points = scaled.of(in_unit_box @ edges)
    return Triangulation(points, mesh.cells, edges=edges)


def _whole(values: np.ndarray) -> np.ndarray:
    return np.rint(values).astype(np.int64).astype(object)
