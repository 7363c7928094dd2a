"""The densities that ship with morrey, in UFL, and what is known about each."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from fractions import Fraction

import numpy as np
from ufl import Identity, as_matrix, as_ufl, conditional, det, ge, inner, ln, min_value, sqrt
from ufl import variable as unevaluated
from ufl.core.expr import Expr

ROOT_2 = sqrt(unevaluated(as_ufl(2)))  # UFL would round a plain sqrt(2) on the spot


def norm(A: Expr) -> Expr:
    return sqrt(inner(A, A))


def dacorogna_marcellini(F: Expr, gamma: Expr = 2.25) -> Expr:
    return norm(F) ** 4 - gamma * norm(F) ** 2 * det(F)


def double_well(F: Expr) -> Expr:
    return (norm(F) ** 2 - 1) ** 2


def two_wells(F: Expr) -> Expr:
    I = Identity(F.ufl_shape[1])
    return min_value(norm(F - I) ** 2, norm(F + I) ** 2)


def kohn_strang(F: Expr) -> Expr:
    return conditional(ge(norm(F), ROOT_2 - 1), 1 + norm(F) ** 2, 2 * ROOT_2 * norm(F))


def saint_venant_kirchhoff(F: Expr, E: Expr = 1, nu: Expr = 0.25) -> Expr:
    d = F.ufl_shape[1]
    strain = F.T * F - Identity(d)
    return E / (8 * (1 + nu)) * (norm(strain) ** 2 + nu / (1 - 2 * nu) * (norm(F) ** 2 - d) ** 2)


def neo_hookean(F: Expr, mu: Expr = 1, lam: Expr = 10) -> Expr:
    d, J = F.ufl_shape[1], det(F)
    return mu / 2 * (norm(F) ** 2 - d) - mu * ln(J) + lam / 2 * ln(J) ** 2


def sverak(F: Expr, epsilon: Expr = Fraction(1, 30), k: Expr = 3) -> Expr:
    r, s, t = F[0, 0], F[1, 1], (F[2, 0] + F[2, 1]) / 2
    PF = as_matrix([[r, 0], [0, s], [t, t]])
    return -r * s * t + epsilon * norm(F) ** 2 + epsilon * norm(F) ** 4 + k * norm(F - PF) ** 2


def conti_dolzmann_dondl(F: Expr) -> Expr:
    """Theorem 2.1 of arXiv:2610.31886."""
    e = (F + F.T) / 2
    quadratic = 4 * e[0, 1] ** 2 - 2 * e[0, 0] * e[1, 1] + 4 * (e[0, 2] - e[1, 2]) ** 2
    return quadratic + e[0, 0] * e[1, 1] * (e[0, 2] + e[1, 2]) + 3 * norm(e) ** 4 / 4


def burkholder(F: Expr, p: Expr = 4) -> Expr:
    z = sqrt((F[0, 0] + F[1, 1]) ** 2 + (F[1, 0] - F[0, 1]) ** 2) / 2
    w = sqrt((F[0, 0] - F[1, 1]) ** 2 + (F[1, 0] + F[0, 1]) ** 2) / 2
    return ((p - 1) * w - z) * (z + w) ** (p - 1)


def _double_well_envelope(xi: np.ndarray) -> float | None:
    return float(max(np.sum(xi**2) - 1, 0) ** 2)


def _two_wells_envelope(xi: np.ndarray) -> float | None:
    """Kohn's formula for two quadratic wells, whose shares differ by `excess`."""
    excess = np.clip(np.trace(xi), -1, 1)
    return float(np.sum((xi - excess * np.eye(len(xi))) ** 2) + (len(xi) - 1) * (1 - excess**2))


def _kohn_strang_envelope(xi: np.ndarray) -> float | None:
    square, area = np.sum(xi**2), abs(np.linalg.det(xi))
    rho = np.sqrt(square + 2 * area)
    return float(1 + square if rho >= 1 else 2 * (rho - area))


def _saint_venant_kirchhoff_envelope(xi: np.ndarray, E: float, nu: float) -> float | None:
    """In 3D it is due to Le Dret and Raoult."""
    if xi.shape not in _SQUARE or E < 0 or not 0 <= nu < 0.5:
        return None
    large, second, *third = np.linalg.svd(xi, compute_uv=False) ** 2
    uniaxial = max(large - 1, 0) ** 2
    if not third:
        biaxial = max((1 - nu) * second + nu * large - 1, 0) ** 2 / (1 - 2 * nu)
        return float(E / (8 * (1 - nu**2)) * (uniaxial + biaxial))
    biaxial = max(second + nu * large - 1 - nu, 0) ** 2
    triaxial = max((1 - nu) * third[0] + nu * (second + large) - 1 - nu, 0) ** 2 / (1 - 2 * nu)
    return float(E / 8 * (uniaxial + (biaxial + triaxial) / (1 - nu**2)))


_SQUARE = ((2, 2), (3, 3))
_ANY = ((2, 2), *((m, d) for m in range(1, 5) for d in (2, 3)))


@dataclass(frozen=True)
class Entry:
    function: Callable[..., Expr]
    formula: str  # the same for people to read. Runs use the function
    known: str
    shapes: tuple[tuple[int, int], ...] = ((2, 2),)  # the first is the default
    envelope: Callable[..., float | None] | None = None  # Qf(ξ), where it is known
    at_least: Mapping[str, int] = field(default_factory=dict)


CATALOGUE = {
    "dacorogna-marcellini": Entry(
        dacorogna_marcellini,
        "norm(F)^4 - gamma*norm(F)^2*det(F)",
        "polyconvex for |gamma| ≤ 2, rank-one convex for |gamma| ≤ 4/√3",
    ),
    "double-well": Entry(
        double_well, "(norm(F)^2 - 1)^2", "Qf = max(|F|² − 1, 0)²", _ANY, _double_well_envelope
    ),
    "two-wells": Entry(
        two_wells,
        "min(norm(F - I)^2, norm(F + I)^2)",
        "wells at ±I; Qf is known",
        _SQUARE,
        _two_wells_envelope,
    ),
    "kohn-strang": Entry(
        kohn_strang,
        "1 + norm(F)^2 if norm(F) >= sqrt(2) - 1 else 2*sqrt(2)*norm(F)",
        "from optimal design; Qf is known",
        envelope=_kohn_strang_envelope,
    ),
    "saint-venant-kirchhoff": Entry(
        saint_venant_kirchhoff,
        "E/(8*(1 + nu))*(norm(F.T @ F - I)^2 + nu/(1 - 2*nu)*tr(F.T @ F - I)^2)",
        "not rank-one convex in compression; Qf is known for square F",
        _ANY,
        _saint_venant_kirchhoff_envelope,
    ),
    "neo-hookean": Entry(
        neo_hookean,
        "mu/2*tr(F.T @ F - I) - mu*log(det(F)) + lam/2*log(det(F))^2",
        "needs det F > 0; loses ellipticity in dilation",
        _SQUARE,
    ),
    "sverak": Entry(
        sverak,
        "-F11*F22*(F31 + F32)/2 + epsilon*(norm(F)^2 + norm(F)^4)"
        " + k*(F12^2 + F21^2 + (F31 - F32)^2/2)",
        "not quasiconvex, yet rank-one convex for k ≥ 2.10436",
        ((3, 2),),
    ),
    "conti-dolzmann-dondl": Entry(
        conti_dolzmann_dondl,
        "(F12 + F21)^2 - 2*F11*F22 + (F13 + F31 - F23 - F32)^2"
        " + F11*F22*(F13 + F31 + F23 + F32)/2 + 3/64*norm(F + F.T)^4",
        "not quasiconvex, yet rank-one convex, and a function of F + Fᵀ",
        ((3, 3),),
    ),
    "burkholder": Entry(
        burkholder,
        "((p - 1)*sqrt(norm(F)^2 - 2*det(F)) - sqrt(norm(F)^2 + 2*det(F)))/2*smax(F)^(p - 1)",
        "rank-one convex; quasiconvexity would imply Iwaniec's conjecture",
        at_least={"p": 2},
    ),
}
