"""Principal stretches in 3D: values, derivatives and balls, above all where stretches meet."""

from dataclasses import replace
from fractions import Fraction

from mpi4py import MPI

import numpy as np
import pytest
from flint import arb, ctx, fmpq
from scipy.spatial.transform import Rotation

from morrey.app.assembly.fused import FusedAssembler, Patch
from morrey.app.assembly.objectives import Gap
from morrey.app.studies.registry import load
from morrey.forms.backends import kernels
from morrey.forms.density import Density
from morrey.forms.language import stretches
from morrey.meshes import box
from morrey.meshes.space import Space
from support import EVALUATE, gap_of, one

FIBRE = (("a", "[0.6, 0.8, 0]"),)
# The same density twice: in the stretches, and with none.
MIXED = "(l1^p + l2^p + l3^p) * dot(a, C @ a) + (l1^2 + l2^2 + l3^2)^2 + (l1*l2*l3)^2"
PLAIN = "tr(C @ C) * dot(a, C @ a) + I1^2 + J^2"
OGDEN = "(l1^p + l2^p + l3^p - 3) / p - log(J)"
CLOSE = [
    (1, 1, 1),
    (2, 2, 0.25),
    (3, 0.5, 0.5),
    *((1.5 + gap, 1.5, 1.5 - gap) for gap in (1e-3, 4e-5, 1e-5, 1e-7, 1e-9, 1e-13)),
    (2, 1, -1),
    (30, 1, 0.01),
]


def law(formula, *parameters):
    return Density(formula, (3, 3), parameters, FIBRE)


def turned(values, count=20):
    left, right = (Rotation.random(count, random_state=seed).as_matrix() for seed in (0, 1))
    return np.concatenate([[np.diag(values)], left @ np.diag(values) @ right])


def singular(F):
    return np.linalg.svd(F, compute_uv=False)


def assert_close(found, expected, tolerance):
    assert np.abs(found - expected).max() <= tolerance * np.abs(expected).max()


@pytest.mark.parametrize("values", CLOSE)
def test_values_and_hessians_agree_with_invariants(values):
    F, mixed, plain = turned(values), law(MIXED, "p"), law(PLAIN)
    assert_close(mixed(F, {"p": 4}), plain(F, {}), 1e-13)
    assert (np.abs(mixed(F, {"p": 4}) - plain(F, {})) <= mixed.rounding_error(F, {"p": 4})).all()
    assert_close(kernels.hessian(mixed, F, {"p": 4}), kernels.hessian(plain, F, {}), 1e-9)
    assert not mixed.switches


@pytest.mark.parametrize("values", [(2, 1, 0), (2, 0, 0), (2, 1e-9, 1e-12), (0, 0, 0)])
def test_hessians_at_singular_matrices(values):
    F = turned(values)
    found = kernels.hessian(law("l1^4 + l2^4 + l3^4 + l1^2 + l2^2 + l3^2"), F, {})
    assert_close(found, kernels.hessian(law("tr(C @ C) + I1"), F, {}), 1e-9)


def test_an_asymmetric_law_has_true_derivatives_and_its_kinks():
    density, rng = law("l1 - l3 + l2^2 * F12"), np.random.default_rng(0)
    F, G = rng.normal(size=(2, 200, 3, 3))
    F = F[(-np.diff(singular(F), append=0)).min(axis=1) > 0.1]
    G, h = G[: len(F)], 1e-4

    def f(F):
        l1, l2, l3 = singular(F).T
        return l1 - l3 + l2**2 * F[:, 0, 1]

    bend = np.einsum("cij,cijkl,ckl->c", G, kernels.hessian(density, F, {}), G)
    assert_close(bend, (f(F + h * G) - 2 * f(F) + f(F - h * G)) / h**2, 1e-5)
    assert np.abs(kernels.hessian(density, np.diag([2.0, 2, 1]), {})).max() > 1e6
    smooth, widths = replace(density, smooth=True), dict.fromkeys(density.switches, 1e-3)
    assert_close(smooth(F, widths), f(F), 1e-12)
    assert np.abs(kernels.hessian(smooth, turned((2, 2, 1)), widths)).max() < 1e4


@pytest.mark.parametrize("xi", [np.eye(3), np.diag([1.5, 1.5, 0.5]), turned((2, 1, 1))[1]])
@pytest.mark.parametrize("amplitude", [0, 1e-9, 0.01])
def test_the_fused_gap_and_gradient(xi, amplitude):
    (case,) = load({"density": {"formula": "I1"}, "xi": xi, "mesh": {"n": 3}}).cases
    space = Space(box.build(case.mesh), 3, MPI.COMM_SELF)
    mesh, rng = space.mesh, np.random.default_rng(0)
    phi = mesh.admissible(amplitude * rng.normal(size=(len(mesh.points), 3)))
    results = []
    for density in (law(MIXED, "p"), law(PLAIN)):
        gap = Gap(space, FusedAssembler(Patch(space), density), None, density, {"p": 4}, xi)
        gradient = space.vector()
        results.append([gap(space.vector(phi), gradient), *gradient.array])
    assert results[0] == pytest.approx(results[1], abs=1e-12)


def test_both_assemblers_descend_alike_on_ogden():
    def ogden(F):
        return (np.sum(singular(F) ** 1.3) - 3) / 1.3 - np.log(np.linalg.det(F))

    xi = np.diag([1.5, 1.5, 0.5])
    keys = {"density": {"formula": OGDEN}, "parameters": {"p": 1.3}, "xi": xi, "mesh": {"n": 3}}
    start = one(**keys, solver=EVALUATE)
    field = start.field
    assert start.gap == pytest.approx(gap_of(ogden, xi, field.points, field.cells, field.phi))
    assert start.summary["dolfinx_gap"] == pytest.approx(start.gap, abs=1e-14)
    solver = dict.fromkeys(EVALUATE, 3)
    fused, dolfinx = (one(**keys, solver=solver, assembly=way) for way in ("fused", "dolfinx"))
    assert fused.gap < start.gap / 2
    assert dolfinx.field.phi == pytest.approx(fused.field.phi, abs=1e-10)


def test_neo_hooke_in_stretches_is_elliptic_at_an_equibiaxial_state():
    laws = ("(l1^2 + l2^2 + l3^2) / J^(2/3)", "I1bar")
    densities = ({"formula": f"({law} - 3)/2 + 500*(J - 1)^2"} for law in laws)
    xi = [[1.5, 0, 0], [0, 1.5, 0], [0, 0, "1/2.25"]]
    for case in (one(study="ellipticity", density=density, xi=xi) for density in densities):
        assert case.verdict == "no-violation-found"
        assert case.summary["ellipticity"]["value"] == pytest.approx(0.99950565, abs=1e-8)


def test_stretches_by_the_trigonometric_formula_have_a_hessian_where_two_are_equal():
    let = {"C": "F.T@F", "m": "tr(C)/3", "D": "C - m*I", "p": "sqrt(tr(D@D)/6)"}
    let["angle"] = "acos(det(D)/(2*p^3))/3"
    formula = " + ".join(f"m + 2*p*cos(angle + {k}*pi/3)" for k in (0, 2, 4))  # this is |F|²
    xi = np.diag([1.5, 1.5, 0.5])
    case = one(study="ellipticity", density={"formula": formula, "let": let}, xi=xi, prove=False)
    assert case.summary["ellipticity"]["value"] == pytest.approx(2, abs=1e-8)


@pytest.mark.parametrize("gap", [0, Fraction(1, 10**9), Fraction(1, 10**40), Fraction(1, 2)])
@pytest.mark.parametrize("steps", [(2, 1, 0), (1, 1, 0), (1, 0, 0), (10**9, 1, 0)])
def test_balls_are_tight_and_hold_the_stretches(gap, steps):
    values = [fmpq(4, 3) + step * fmpq(gap.numerator, gap.denominator) for step in steps]
    left = np.array([[1, 2, 2], [2, 1, -2], [2, -2, 1]], dtype=object) * fmpq(1, 3)
    right = np.array([[2, 3, 6], [3, -6, 2], [6, 2, -3]], dtype=object) * fmpq(1, 7)
    with ctx.workprec(128):
        balls = stretches.enclose(*((left * values) @ right).flat)
    with ctx.workprec(1000):
        assert all(ball.contains(arb(value)) for ball, value in zip(balls, values, strict=True))
        assert max(ball.rad() for ball in balls) < 1e-35 * float(values[0]) ** 2


def test_balls_hold_the_stretches_of_every_matrix_in_a_box():
    rng = np.random.default_rng(0)
    for centre in (np.eye(3), np.ones((3, 3)), rng.normal(size=(3, 3))):
        balls = stretches.enclose(*(arb(x, 0.01) for x in centre.flat))
        for values in singular(centre + 0.01 * rng.choice([-1, 1], size=(100, 3, 3))):
            assert all(map(arb.contains, balls, map(arb, values)))
    assert not any(map(arb.is_finite, stretches.enclose(arb.nan(), *[fmpq(1)] * 8)))
