"""The claim that f is not quasiconvex at ξ.

Let φ be continuous, affine on each cell of a tiling, and periodic or zero on the boundary.
If f is quasiconvex at ξ, then the Jensen gap

    Σ |cell| f(ξ + ∇φ) / Σ |cell| − f(ξ)

is not negative. So one such φ with gap ≤ bound < 0 proves the claim.

Where numbers were rounded, the bound is about the rationals, and the gap must also be negative for
the numbers as written.
"""

import functools
import operator
from dataclasses import dataclass, replace

import numpy as np
from flint import arb, ctx, fmpq

from morrey.app.certify import reading, subject, tiling, triangulation
from morrey.app.certify.subject import Subject, WrittenMatrix
from morrey.app.certify.theorem import Theorem
from morrey.app.certify.triangulation import Triangulation, differences
from morrey.app.errors import CertificateError
from morrey.forms.language import budget, exact, graph, matrices
from morrey.forms.language.graph import Node
from morrey.forms.language.scaled import Scaled

PRECISIONS = (128, 512, 2048)  # in bits; each is tried until the gap is known to `ACCURACY`
ACCURACY = 60  # in bits


@dataclass(frozen=True, eq=False)
class Claim:
    subject: Subject
    xi: np.ndarray  # of fmpq
    mesh: Triangulation
    periodic: bool
    field: Scaled  # a row for each node
    written_xi: WrittenMatrix | None = None  # if an entry of ξ was rounded

    @property
    def is_rounded(self) -> bool:
        return bool(self.subject.written or self.written_xi)

    @property
    def rounded(self) -> "Claim":
        """The same claim about the rationals."""
        return replace(self, subject=self.subject.rounded, written_xi=None)

    @functools.cached_property
    def gap(self) -> exact.Number:
        """For the numbers as written."""
        return jensen_gap(self)

    @functools.cached_property
    def rounded_gap(self) -> exact.Number:
        return jensen_gap(self.rounded) if self.is_rounded else self.gap


@dataclass(frozen=True)
class Certificate:
    claim: Claim
    bound: fmpq


def decode(content: reading.Content) -> Certificate:
    """Well formed, but not yet checked."""
    density = subject.decode(content)
    m, d = density.shape
    boundary = reading.get(content, "boundary", str)
    if boundary not in ("dirichlet", "periodic"):
        raise CertificateError("'boundary' must be dirichlet or periodic")
    mesh = triangulation.decode(content, d)
    xi = reading.rationals(content, "xi", width=d, height=m)
    field = reading.nodal(content, "field", width=m, height=len(mesh.points.numerators))
    bound = reading.rational(content.get("bound"), "bound")
    written_xi = subject.written_matrix(content, "xi", density.shape)
    return Certificate(Claim(density, xi, mesh, boundary == "periodic", field, written_xi), bound)


def theorem(content: reading.Content) -> Theorem:
    certificate = decode(content)
    content.clear()  # a large file's JSON is freed before the check
    return Theorem(certificate.claim.subject, check(certificate), "quasiconvex")


def check(certificate: Certificate) -> str:
    """The statement that is proved."""
    claim, bound = certificate.claim, certificate.bound
    if bound >= 0:
        raise CertificateError("the bound is not negative, so it claims no violation")
    tiling.check_admissible(claim.mesh, claim.field, claim.periodic)
    gap = claim.rounded_gap
    if not exact.is_defined(gap):
        raise CertificateError("the density is not defined at ξ, or not in every cell")
    if gap >= 0:
        raise CertificateError(f"the gap is {_short(gap)}, which is not negative")
    if not _upper_end(gap) <= bound:
        fault = "is false" if gap > bound else "cannot be shown"
        raise CertificateError(f"the bound {_short(bound)} {fault}: the gap is {_short(gap)}")
    if not (exact.is_defined(claim.gap) and claim.gap < 0):
        raise CertificateError("the gap cannot be shown to be negative for the numbers as written")
    return _statement(claim, claim.gap)


def jensen_gap(claim: Claim, precisions: tuple[int, ...] = PRECISIONS) -> exact.Number:
    """The gap as written: a rational, or a ball that holds it. The mesh must have no flat cell."""
    f = claim.subject.graph
    for precision in precisions:
        with ctx.workprec(precision):
            gap = _gap(claim, f)
        if isinstance(gap, fmpq) or gap.rel_accuracy_bits() >= ACCURACY:
            break
    return gap


def _gap(claim: Claim, f: Node) -> exact.Number:
    mesh = claim.mesh
    names = matrices.entry_names(claim.subject.shape)
    if claim.written_xi is None:
        xi = list(claim.xi.flat)
        at_xi = exact.evaluate(f, dict(zip(names, xi, strict=True)))
    else:
        constants = [subject.constant(text) for row in claim.written_xi for text in row]
        xi = [exact.evaluate(node, {}) for node in constants]
        # In the graph, sqrt(2)^2 is exactly 2, which can decide a branch that balls cannot.
        at_xi = exact.evaluate(graph.substitute(f, dict(zip(names, constants, strict=True))), {})
    _spend_on_gradients(claim, xi)
    integrals = []
    for cells, volumes in zip(mesh.chunks, mesh.volumes, strict=True):
        # Row k of cof(edges) / volume is the gradient of the hat function of vertex k + 1.
        edges, rises = differences(mesh.points, cells), differences(claim.field, cells)
        gradient = rises.T @ matrices.cof(edges) * volumes.reciprocal()
        F = dict(zip(names, map(operator.add, gradient.flat, xi), strict=True))
        energies = exact.evaluate(f, F)
        budget.spend(len(cells) * exact.cost(exact.bits(energies), 2 * mesh.bits))
        integrals.append(exact.total(volumes * energies))
    integral = exact.total(np.array(integrals, dtype=object))
    exact.spend(3, exact.bits(integral, mesh.volume, at_xi))
    gap: exact.Number = integral / mesh.volume - at_xi
    return gap if exact.is_defined(gap) else arb.nan()


def _spend_on_gradients(claim: Claim, xi: list[exact.Number]) -> None:
    (m, d), cells = claim.subject.shape, len(claim.mesh.cells)
    exact.spend(cells * 2 * d**3, claim.mesh.bits)
    exact.spend(cells * m * d * (2 * d + 1), claim.mesh.bits + exact.bits(claim.field, xi))


def _upper_end(gap: exact.Number) -> fmpq:
    if isinstance(gap, fmpq):
        return gap
    try:
        return exact.rational(exact.fraction(gap) + exact.fraction(gap.rad()))
    except OverflowError as error:
        raise CertificateError(f"the gap cannot be compared with the bound: {error}") from None


def _short(number: exact.Number) -> str:
    with ctx.workprec(128):
        return str(arb(number).str(12, radius=False))


def _statement(claim: Claim, gap: exact.Number) -> str:
    rows = (f"[{', '.join(map(str, row))}]" for row in claim.written_xi or claim.xi)
    xi = " ".join(", ".join(rows).split())
    condition = "is periodic" if claim.periodic else "vanishes on the boundary"
    arithmetic = "exact rational" if isinstance(gap, fmpq) else "rigorous ball"
    return (
        f"Proved in {arithmetic} arithmetic: {claim.subject} is not quasiconvex at ξ = [{xi}], "
        f"since a piecewise affine field on {len(claim.mesh.cells)} cells that {condition} "
        f"has the negative Jensen gap {_short(gap)}."
    )
