from mpi4py import MPI

import numpy as np
import pytest
import ufl

import morrey
from morrey.app.assembly.fused import FusedAssembler, Patch
from morrey.app.assembly.objectives import Gap
from morrey.app.studies.registry import load
from morrey.forms.backends import kernels
from morrey.forms.catalogue import CATALOGUE
from morrey.forms.translation.from_ufl import from_function
from morrey.meshes import box
from morrey.meshes.space import Space
from support import BUBBLE, CRITICAL, EVALUATE, F_GAMMA, MESHES, XI, f_gamma, gap_of, one


def square(F):
    return np.sum(F**2)


def sverak(F):
    r, s, t = F[0, 0], F[1, 1], F[2].mean()
    off = F[0, 1] ** 2 + F[1, 0] ** 2 + (F[2, 0] - F[2, 1]) ** 2 / 2
    return -r * s * t + (square(F) + square(F) ** 2) / 30 + 3 * off


def conti_dolzmann_dondl(F):
    e = (F + F.T) / 2
    (e11, e12, e13), (_, e22, e23), _ = e
    quadratic = 4 * e12**2 - 2 * e11 * e22 + 4 * (e13 - e23) ** 2
    return quadratic + e11 * e22 * (e13 + e23) + 0.75 * square(e) ** 2


def burkholder(F):
    (a, b), (c, d) = F
    z, w = abs(complex(a + d, c - b)) / 2, abs(complex(a - d, c + b)) / 2
    return (3 * w - z) * (z + w) ** 3


def saint_venant(F):
    strains = np.linalg.eigvalsh(F.T @ F) - 1
    return (np.sum(strains**2) + np.sum(strains) ** 2 / 2) / 10


def neo_hookean(F):
    log_J = np.log(np.linalg.det(F))
    return (square(F) - len(F)) / 2 - log_J + 5 * log_J**2


INDEPENDENT = {
    F_GAMMA: lambda F: f_gamma(F, 2.25),
    "double-well": lambda F: (square(F) - 1) ** 2,
    "two-wells": lambda F: square(F) + len(F) - 2 * abs(np.trace(F)),
    "kohn-strang": lambda F: 1 + square(F) if square(F) >= 3 - 8**0.5 else (8 * square(F)) ** 0.5,
    "saint-venant-kirchhoff": saint_venant,
    "neo-hookean": neo_hookean,
    "sverak": sverak,
    "conti-dolzmann-dondl": conti_dolzmann_dondl,
    "burkholder": burkholder,
}
SHAPED = [(name, entry.shapes[0]) for name, entry in CATALOGUE.items()] + [("neo-hookean", (3, 3))]


def order(errors):
    return np.log2(np.abs(errors[:-1]) / np.abs(errors[1:])).min()


@pytest.mark.parametrize(("name", "shape"), SHAPED)
def test_catalogue_values_gradients_and_hessians(name, shape):
    rng = np.random.default_rng(0)
    xi = 0.3 * np.eye(*shape) + 0.02 * rng.normal(size=shape)
    (case,) = load({"density": name, "xi": xi, "mesh": {"n": 4}}).cases
    space = Space(box.build(case.mesh), shape[0], MPI.COMM_SELF)
    assembler = FusedAssembler(Patch(space), case.density)
    gap = Gap(space, assembler, None, case.density, case.parameters, xi)
    mesh = space.mesh
    phi, psi = (
        mesh.admissible(0.006 * rng.normal(size=(len(mesh.points), shape[0]))) for _ in "ab"
    )
    u, v, gradient = space.vector(phi), space.vector(psi), space.vector()
    value = gap(u, gradient)
    assert value == pytest.approx(
        gap_of(INDEPENDENT[name], xi, mesh.points, mesh.cells, phi), abs=1e-13
    )
    steps = 0.04 / 2.0 ** np.arange(3)
    rest = np.array([gap(u + v * float(h)) - value - h * gradient.dot(v) for h in steps])
    assert order(rest) > 1.9
    assert rest[-1] == pytest.approx(steps[-1] ** 2 / 2 * gap.curvature(u, v), rel=1e-2)


@pytest.mark.parametrize("assembly", ["fused", "dolfinx"])
@pytest.mark.parametrize(
    ("n", "xi", "start", "expected"),
    [
        (10, [[1, 0], [0, 2]], "bubble", 3332951873163 / 50000000000000),
        (
            4,
            [[1, "1/2"], ["-1/4", 2]],
            [f"8*x*{BUBBLE}", f"-4*y^2*{BUBBLE}"],
            19459827699 / 8589934592,
        ),
    ],
)
def test_the_exact_gaps(assembly, n, xi, start, expected):
    case = one(
        density=F_GAMMA, xi=xi, mesh={"n": n}, start=start, solver=EVALUATE, assembly=assembly
    )
    assert case.gap == pytest.approx(expected, abs=1e-12)
    assert case.summary["dolfinx_gap"] == pytest.approx(expected, abs=1e-12)


def test_formula_function_and_catalogue_are_one_density():
    def function(F, gamma):
        return ufl.tr(F.T * F) ** 2 - gamma * ufl.inner(F, F) * ufl.det(F)

    formula = {"formula": "norm(F)^4 - gamma * norm(F)^2 * det(F)"}
    keys = {"parameters": {"gamma": 2.25}, "xi": XI, "solver": EVALUATE}
    gaps = [one(density=density, **keys).gap for density in (F_GAMMA, formula, function)]
    assert gaps[0] > 0.01
    assert np.ptp(gaps) < 1e-13


def test_ufl_tensor_algebra_and_derivatives_carry_over():
    def function(F):
        i, j = ufl.indices(2)
        stress = ufl.diff(ufl.det(F), F)
        guarded = ufl.conditional(ufl.And(ufl.gt(F[0, 0], 0), ufl.Not(ufl.lt(F[1, 1], 0))), 1, 2)
        parts = (
            ufl.inner(ufl.dev(F), ufl.sym(ufl.inv(F)))
            + ufl.dot(F[0, :], F[:, 1])
            + F[i, j] * F[j, i]
        )
        return (
            parts + stress[0, 1] + guarded + abs(F[0, 1]) + ufl.max_value(F[0, 0], ufl.ln(F[1, 1]))
        )

    F = np.array([[1.5, -0.25], [0.5, 2.0]])
    inverse = np.linalg.inv(F)
    expected = (
        np.sum((F - 1.75 * np.eye(2)) * (inverse + inverse.T) / 2)
        + F[0] @ F[:, 1]
        + np.trace(F @ F)
    )
    assert from_function(function, (2, 2))(F, {}) == pytest.approx(expected - 0.5 + 1 + 0.25 + 1.5)


@pytest.mark.parametrize(
    ("function", "reason"),
    [
        (lambda F: F, "scalar"),
        (lambda F: ufl.erf(F[0, 0]), "Erf"),
        (lambda F, k: k * F[0, 0], "k needs a value"),
    ],
)
def test_a_bad_function_is_bad_input(function, reason):
    with pytest.raises(morrey.InputError, match=reason):
        morrey.run(density=function)


def test_the_periodic_laminate():
    gamma = 2.5
    t = np.sqrt(3 * gamma**2 - 16) / 4
    case = one(
        density=F_GAMMA,
        parameters={"gamma": gamma},
        xi=[[gamma / 4, 0], [0, 1]],
        mesh={"n": 8, "boundary": "periodic"},
        start=[f"{t} * min(x, 1 - x)", 0],
        solver=EVALUATE,
    )
    assert gamma > CRITICAL
    assert case.gap == pytest.approx(-((3 * gamma**2 - 16) ** 2) / 256, abs=1e-13)


@pytest.mark.parametrize("assembly", ["fused", "dolfinx"])
@pytest.mark.parametrize("formula", ["norm(F)^4", "norm(F)", "min(norm(F), 1 + norm(F)^2)"])
def test_norms_have_finite_derivatives_at_zero(formula, assembly):
    # The corner cells of this mesh have no interior node, so F = 0 there throughout.
    keys = {"xi": np.zeros((2, 2)), "mesh": {"n": 4}, "solver": {"iterations": 3}}
    history = one(density={"formula": formula}, assembly=assembly, **keys).history
    assert np.isfinite(history["gradient_norm"]).all()
    assert 0 <= history["gap"][-1] < history["gap"][0]


def test_the_hessian_of_an_even_power_is_right_at_zero():
    (case,) = load({"density": {"formula": "norm(F)^2"}}).cases
    assert (
        kernels.hessian(case.density, np.zeros((2, 2)), {}).reshape(4, 4) == 2 * np.eye(4)
    ).all()


def test_starts_and_steps_stay_in_the_domain():
    for density in ("neo-hookean", {"formula": "norm(F)^2 / det(F)"}):
        case = one(density=density, start=["40*sin(9*x*y)", "30*x"], solver={"method": "lbfgs"})
        assert np.linalg.det(case.field.F).min() > 0
        assert np.isfinite(case.history["gap"]).all()
        assert case.verdict == "no-violation-found"


def test_xi_outside_the_domain_is_bad_input():
    with pytest.raises(morrey.InputError, match="xi: outside the density's domain"):
        morrey.run(density="neo-hookean", xi=[[1, 0], [0, -1]])


def test_the_gap_is_a_mean_over_a_mesh_file():
    mesh = {"file": MESHES / "l-41-text.msh"}
    case = one(density=F_GAMMA, xi=XI, mesh=mesh, start=["sin(x*y)", "x"], solver=EVALUATE)
    field = case.field
    expected = gap_of(INDEPENDENT[F_GAMMA], case.xi, field.points, field.cells, field.phi)
    assert case.gap == pytest.approx(expected, rel=1e-12)


def test_a_function_is_read_afresh_for_each_run():
    def function(F):
        return factor * ufl.inner(F, F)

    gaps = []
    for factor in (1, 2):  # noqa: B007 (the function reads it, as in a notebook)
        gaps.append(one(density=function, solver=EVALUATE).gap)
    assert gaps[1] == pytest.approx(2 * gaps[0])


def test_a_python_branch_on_a_parameter_is_refused():
    def function(F, c=0):
        return -ufl.inner(F, F) if c else ufl.inner(F, F)

    with pytest.raises(morrey.InputError, match=r"use ufl\.conditional"):
        morrey.run(density=function)


def test_the_thirds_in_ufls_deviator_are_exact():
    def nothing(F):
        return ufl.inner(ufl.dev(F), ufl.dev(F)) + ufl.tr(F) ** 2 / 3 - ufl.inner(F, F)

    case = one(density=nothing, xi=np.eye(3), mesh={"n": 2}, solver={"iterations": 3})
    assert (case.gap, case.verdict) == (0, "no-violation-found")
