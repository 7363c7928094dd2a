"""Laws as textbooks and DOLFINx scripts have them, and the certificates that state them."""

import json

from mpi4py import MPI

import dolfinx
import numpy as np
import pytest
import ufl
from flint import fmpq

import morrey
from morrey.app.certify import verify
from morrey.app.certify.subject import Subject
from morrey.app.proving import spelling
from morrey.app.studies.registry import load
from morrey.forms.backends import kernels
from morrey.forms.density import Density
from morrey.forms.language import exact, matrices, parser
from morrey.forms.language.tokens import FormulaError
from support import one

F = np.array([[1.25, 0.5, 0], [-0.25, 2, 0.125], [0.5, 0, 0.75]])
C, J, L = F.T @ F, np.linalg.det(F), np.linalg.svd(F, compute_uv=False)
I1, I2 = np.trace(C), (np.trace(C) ** 2 - np.trace(C @ C)) / 2
A, B = np.array([0.6, 0.8, 0]), np.array([np.cos(1), np.sin(1), 0])
FIBRES = (("a", "[0.6, 0.8, 0]"), ("b", "[cos(1), sin(1), 0]"))
CORE = {
    "J + 2*I1 - 3*I2": J + 2 * I1 - 3 * I2,
    "I1bar - 2*I2bar": I1 / J ** (2 / 3) - 2 * I2 / J ** (4 / 3),
    "C11 + C23 * det(C)": C[0, 0] + C[1, 2] * J**2,
    "a.T @ C @ a": A @ C @ A,
    "dot(a, C @ b) - dot(a, b) / 3 - J + 1": A @ C @ B - A @ B / 3 - J + 1,
    "norm(F @ (2*a - b))": np.linalg.norm(F @ (2 * A - B)),
    "exp(max(b.T @ C @ b - 1, 0)^2) * -(I1/3)": -np.exp((B @ C @ B - 1) ** 2) * I1 / 3,
    "inner(C, a @ a.T) if a.T @ C @ a > 1 else inf": A @ C @ A,
    "atan2(F21, -F22) - 2/3*J*I1": np.arctan2(F[1, 0], -F[1, 1]) - 2 / 3 * J * I1,
}
VALUES = CORE | {"l1 + 10*l2 + 100*l3": L @ [1, 10, 100]}


def in_balls(node, F):
    entries = (np.array(fmpq(*x.as_integer_ratio())) for x in F.flat)
    return float(
        exact.evaluate(node, dict(zip(matrices.entry_names(F.shape), entries, strict=True)))
    )


@pytest.mark.parametrize("formula", VALUES)
def test_values(formula):
    density = Density(formula, (3, 3), (), FIBRES)
    assert density(F, {}) == pytest.approx(VALUES[formula], rel=1e-13)
    assert in_balls(density.graph, F) == pytest.approx(VALUES[formula], rel=1e-13)


def test_other_shapes():
    G, membrane = F[:2, :2], F[:, :2]
    large, small = np.linalg.svd(G, compute_uv=False)
    plane = Density("l1 + 2*l2 + 3*I1bar + 4*I2", (2, 2))(G, {})
    ratio = large / small
    assert plane == pytest.approx(
        large + 2 * small + 3 * (ratio + 1 / ratio) + 4 * (large * small) ** 2
    )
    expected = np.linalg.det(membrane.T @ membrane) + C[0, 1]
    assert Density("I2 + C12", (3, 2))(membrane, {}) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("formula", "shape", "reason"),
    [
        ("l3", (2, 2), "l3 needs F to be 3×3"),
        ("I2bar", (2, 2), "I2bar needs F to be 3×3"),
        ("l1", (3, 2), "l1 needs F to be 2×2 or 3×3"),
        ("dot(C, [1, 0])", (2, 2), "two vectors of one length"),
        ("norm(F @ [1, 0])", (3, 3), "cannot multiply"),
        ("c11", (3, 3), "unknown name"),
    ],
)
def test_refusals(formula, shape, reason):
    with pytest.raises(FormulaError, match=reason):
        parser.parse_density(formula, {}, shape, ())


def test_atan2_all_round():
    density, angles = Density("atan2(F11, F12)", (1, 2)), np.linspace(-np.pi, np.pi, 25)[1:]
    points = np.array([*np.c_[np.sin(angles), np.cos(angles)], [0, -1], [0, 0]])[:, None]
    expected = np.arctan2(*points[:, 0].T)
    assert density(points, {}) == pytest.approx(expected, abs=1e-15)
    assert [in_balls(density.graph, point) for point in points] == pytest.approx(expected)
    bends = kernels.hessian(density, points[:24], {})[:, 0, 0, 0, 0]
    assert bends == pytest.approx(-np.sin(2 * angles), abs=1e-13)


@pytest.mark.parametrize(
    ("formula", "let", "parameters", "expected"),
    [
        ("J * I1bar", {}, {"J": 2}, 2 * I1 / J ** (2 / 3)),
        ("C * I1 + l1 * l2", {}, {"C": 2, "l1": 3}, 2 * I1 + 3 * L[1]),
        ("z + I1", {"z": "2 * I1", "i1": "5"}, {}, 15),
        ("l1 + L1", {}, {"L1": 2}, 4),
        ("J + j", {"j": "1"}, {}, J + 1),
        ("dot * dot([1, 2], [3, 4]) + atan2", {"atan2": "1"}, {"dot": 2}, 23),
    ],
)
def test_a_name_of_the_user_wins(formula, let, parameters, expected):
    keys = {"density": {"formula": formula, "let": let}, "parameters": parameters, "xi": F}
    (case,) = load(keys).cases
    assert case.density(F, case.parameters) == pytest.approx(expected)


@pytest.mark.parametrize("formula", CORE)
def test_the_core_language_states_all_but_stretches(formula):
    subject = Subject(formula, FIBRES, (3, 3), {"t1": 1, "c": 2}, {"c": "atan2(1, -3)"})
    core = spelling.respelled(subject)
    assert spelling.is_core(core, None)
    assert not spelling.is_core(subject, None)
    assert core.graph is subject.graph


@pytest.mark.parametrize(
    ("formula", "head"),
    [("(I1 - 4)^2 + J", (1, None)), ("(l1^2 + l2^2 + l3^2 - 4)^2 + J", (2, "violation"))],
)
def test_a_violation_is_in_format_1_if_it_can_be(formula, head):
    case = one(study="ellipticity", density={"formula": formula}, xi=np.eye(3))
    content = json.loads(case.certificate.read_text())
    assert (content["format"], content.get("kind")) == head
    assert content["density"]["formula"] == formula
    assert "is not quasiconvex" in morrey.verify(case.certificate)
    content["density"]["formula"] = formula.replace("- 4", "- 3")
    with pytest.raises(morrey.CertificateError, match="not negative"):
        verify.check(json.dumps(content))


@pytest.fixture(scope="module")
def constant():
    mesh = dolfinx.mesh.create_unit_cube(MPI.COMM_SELF, 1, 1, 1)
    return lambda value: dolfinx.fem.Constant(mesh, value)


def test_constants_of_dolfinx(constant):
    shear, fibre, tensor = constant(1.5), constant(A), constant(np.outer(A, B))

    def energy(F, C=constant(2.0), a=fibre):  # noqa: B008
        stretched = ufl.dot(F * fibre, F * a)
        return shear * stretched, C * ufl.inner(F, tensor), ufl.atan2(F[0, 1], -F[0, 0])

    (case,) = load({"density": energy, "xi": F, "parameters": {"a_3": constant(1.0)}}).cases
    expected = 1.5 * A @ C @ [0.6, 0.8, 1] + 2 * A @ F @ B + np.arctan2(0.5, -1.25)
    assert case.density(F, case.parameters) == pytest.approx(expected)


def test_a_tuple_holds_terms_unless_the_function_takes_a_scalar():
    def energy(F, terms=((0.5, 1), (0.25, 2)), k=(1, 2), weights=np.array([3, 4])):  # noqa: B008
        powers = sum(mu * ufl.inner(F, F) ** alpha for mu, alpha in terms)
        return powers + k * ufl.det(F) + weights[1] * F[0, 0]

    cases = load({"density": energy, "xi": F, "parameters": {"terms_2_1": 1}}).cases
    values = [case.density(F, case.parameters) for case in cases]
    assert values == pytest.approx([I1 / 2 + I1**2 + k * J + 5 for k in (1, 2)])
