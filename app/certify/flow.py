"""The claim that a polynomial is polyconvex, or quasiconvex. docs/certificates.md has the proofs.

With R(X, G) = f(X + G) − f(X) − Df(X) : G, and the minors Mₛ of order 2 and more,

    (J)    R(X, G) − Σ cₛ(X) Mₛ(G) − Σ Tᵣ(X, G) ≥ 0.

Put X = ξ and G = ∇φ. Then G and each Mₛ have mean 0, and the mean of R is the Jensen gap. So f is
quasiconvex if no Tᵣ has a negative mean. With no Tᵣ at all, f is polyconvex.

Each Tᵣ comes from a polynomial h whose mean falls along the flow ∂ₜφ = velocity, since

    (H)    force · velocity + (a sum of Jacobians) ≥ 0.

The flow takes every periodic φ to a constant, so mean h(X, ξ + ∇φ) ≥ h(X, ξ) for all X and ξ.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from flint import fmpq_mat

from morrey.app.certify import expansion, polynomials, reading, squares, subject, theorem
from morrey.app.certify.polynomials import Polynomial, Ring, plus, times
from morrey.app.certify.theorem import Theorem
from morrey.app.errors import CertificateError
from morrey.forms.language import matrices

_REASONS = {
    "polyconvex": "at every point, an affine function of the minors touches it from below",
    "quasiconvex": "its Jensen gap is at least that of a function which falls along a heat flow",
}


def check(content: reading.Content) -> Theorem:
    density = subject.decode(content)
    name = theorem.claimed(content, tuple(_REASONS))
    ring = polynomials.ring(density.shape)
    for f, proof in expansion.parts(content, density):
        if name == "polyconvex" and reading.objects(proof, "flows"):
            raise CertificateError("a proof of polyconvexity may hold no flow")
        rest = plus(remainder(ring, f), -mean_nonnegative(ring, proof))
        squares.check_nonnegative(ring, rest, proof, "the left side of (J)")
    statement = (
        f"Proved in exact arithmetic: on {density.space}, {density} is {name}, since sums of "
        f"squares show that {_REASONS[name]}."
    )
    return Theorem(density, statement, name, holds=True)


def remainder(ring: Ring, f: Polynomial) -> Polynomial:
    """f(X + G) − f(X) − Df(X) : G."""
    return ring.total([ring.at(f, ring.X, ring.X + ring.G), -f, -ring.rate(f, ring.X, ring.G)])


def mean_nonnegative(ring: Ring, proof: reading.Content) -> Polynomial:
    """Σ cₛ Mₛ + Σ Tᵣ. For each X, its mean over a periodic G = ∇φ is at least 0."""
    minors = (_minor(ring, term) for term in reading.objects(proof, "minors"))
    flows = (_falling(ring, flow) for flow in reading.objects(proof, "flows"))
    return ring.total([*minors, *flows])


def _minor(ring: Ring, term: reading.Content) -> Polynomial:
    m, d = ring.shape
    order = len(reading.get(term, "rows", list))
    if not 2 <= order <= min(m, d):
        raise CertificateError(f"the order of a minor must be from 2 to {min(m, d)}")
    rows, columns = _indices(term, "rows", [m] * order), _indices(term, "columns", [d] * order)
    return times(ring.read(term.get("c"), "c", "X"), matrices.det(ring.G[np.ix_(rows, columns)]))


def _falling(ring: Ring, flow: reading.Content) -> Polynomial:
    """Tᵣ, once (H) is checked."""
    shifted = reading.get(flow, "shifted", bool)
    h = ring.read(flow.get("h"), "h", "G" if shifted else "XG")
    dissipation = ring.total([*_powers(ring, h, _flow_matrix(ring, flow)), *_jacobians(ring, flow)])
    squares.check_nonnegative(ring, dissipation, flow, "the left side of (H)")
    if shifted:
        return remainder(ring, ring.at(h, ring.G, ring.X))
    return plus(h, -ring.at(h, ring.G, 0 * ring.G))


def _flow_matrix(ring: Ring, flow: reading.Content) -> np.ndarray:
    """S, with the axes (i, k, j, l)."""
    size = ring.G.size
    S = reading.rationals(flow, "S", width=size, height=size)
    symmetric = fmpq_mat((S + S.T).tolist())
    # Strictly: with S = 0 nothing flows, and both identities hold for any density.
    if not squares.is_semidefinite(symmetric) or symmetric.det() == 0:
        raise CertificateError("the symmetric part of a flow's S is not positive definite")
    return S.reshape(ring.shape * 2)


def _powers(ring: Ring, h: Polynomial, S: np.ndarray) -> Iterator[Polynomial]:
    """forceᵢ · velocityᵢ = Σⱼ Dⱼ(∂h/∂Gᵢⱼ) · Σₖⱼₗ Sᵢₖⱼₗ Hⱼₖₗ, for each i."""
    for i, row in enumerate(ring.G):
        stresses = [h.derivative(str(entry)) for entry in row]
        force = ring.total(_along(ring, stress, j) for j, stress in enumerate(stresses))
        velocity = ring.total(
            S[i, k, j, l] * ring.H[j, k, l] for j, k, l in np.ndindex(ring.H.shape)
        )
        yield times(force, velocity)


def _jacobians(ring: Ring, flow: reading.Content) -> Iterator[Polynomial]:
    """Dₖq · Hᵢⱼₗ − Dₗq · Hᵢⱼₖ, which is ∂ₖ(q ∂ₗGᵢⱼ) − ∂ₗ(q ∂ₖGᵢⱼ) and so has mean 0."""
    m, d = ring.shape
    for term in reading.objects(flow, "jacobians"):
        i, j = _indices(term, "entry", [m, d])
        k, l = _indices(term, "axes", [d, d])
        q = ring.read(term.get("q"), "q", "XG")
        yield times(_along(ring, q, k), ring.H[i, j, l])
        yield -times(_along(ring, q, l), ring.H[i, j, k])


def _along(ring: Ring, p: Polynomial, axis: int) -> Polynomial:
    """The total derivative Dₖ, for which X is a constant."""
    return ring.rate(p, ring.G, ring.H[:, :, axis])


def _indices(content: reading.Content, key: str, limits: list[int]) -> list[int]:
    """Numbers from 1 up to their limits, counted from 0."""
    found: list[Any] = reading.get(content, key, list)
    within = (type(k) is int and 1 <= k <= limit for k, limit in zip(found, limits, strict=False))
    if len(found) != len(limits) or not all(within):
        raise CertificateError(f"{key!r} must be numbers from 1 up to {limits}")
    return [k - 1 for k in found]
