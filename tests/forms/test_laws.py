from fractions import Fraction

import numpy as np
import pytest

import morrey
from morrey.app.studies.registry import load
from morrey.forms.catalogue import CATALOGUE
from morrey.forms.laws import LAWS

GENERAL = np.eye(3) + 0.25 * np.random.default_rng(0).normal(size=(3, 3))


class State:
    """The textbook's quantities, from the singular values."""

    def __init__(self, F):
        self.F, self.l = F, np.linalg.svd(F, compute_uv=False)
        self.J = self.l.prod()
        self.bar = self.l / np.cbrt(self.J)
        self.x, self.y = self.sum(2), self.sum(-2)
        self.V = (self.J - 1) ** 2
        self.U = (self.J**2 - 1) / 2 - np.log(self.J)

    def sum(self, alpha):
        return np.sum(self.bar**alpha) - 3


def fibres(s):
    Cbar, total = s.F.T @ s.F / np.cbrt(s.J) ** 2, 0
    for angle in np.radians([20, -20]):
        a = np.array([np.cos(angle), np.sin(angle), 0])
        H = 0.1 * np.eye(3) + 0.7 * np.outer(a, a)
        total += 2 / 6 * np.expm1(3 * max(np.sum(H * Cbar) - 1, 0) ** 2)
    assert total > 0
    return 0.5 * s.x + total + s.U / 0.1


def chains(s):
    c = [1 / 2, 1 / 20, 11 / 1050, 19 / 7000, 519 / 673750]
    return 2 * sum(c[i] * ((s.x + 3) ** (i + 1) - 3 ** (i + 1)) / 9**i for i in range(5)) + 10 * s.U


OGDEN = {"mu1": 0.6, "alpha1": 1.3, "mu2": -0.01, "alpha2": -2, "D1": 0.1}
INDEPENDENT = {
    "neo-hooke": ({"C10": 2, "D1": 0.1}, lambda s: 2 * s.x + 10 * s.V),
    "mooney-rivlin": ({"C10": 2, "C01": 3, "D1": 0.1}, lambda s: 2 * s.x + 3 * s.y + 10 * s.V),
    "polynomial": (
        {"C10": 2, "C11": 3, "C12": 5, "C60": 7, "D1": 0.1, "D2": 0, "D3": 0.5},
        lambda s: s.x * (2 + 3 * s.y + 5 * s.y**2 + 7 * s.x**5) + 10 * s.V + 2 * s.V**3,
    ),
    "yeoh": (
        {"C10": 2, "C20": -1, "C30": 3, "D1": 0.1, "D2": 0.5},
        lambda s: np.polyval([3, -1, 2, 0], s.x) + 10 * s.V + 2 * s.V**2,
    ),
    "ogden": (OGDEN, lambda s: 0.6 / 1.3 * s.sum(1.3) + 0.005 * s.y + 10 * s.V),
    "ogden-abaqus": (OGDEN, lambda s: 1.2 / 1.69 * s.sum(1.3) - 0.005 * s.y + 10 * s.V),
    "ogden-febio": ({"c1": 2, "m1": 3, "k": 8}, lambda s: 2 / 9 * s.sum(3) + 4 * np.log(s.J) ** 2),
    "arruda-boyce": ({"mu": 2, "lambda_m": 3, "D": 0.1}, chains),
    "gent": ({"mu": 2, "Jm": 9, "D1": 0.1}, lambda s: -9 * np.log1p(-s.x / 9) + 10 * s.V),
    "hencky": ({"mu": 2, "lam": 6}, lambda s: 2 * np.sum(np.log(s.l) ** 2) + 3 * np.log(s.J) ** 2),
    "blatz-ko": ({}, lambda s: (np.sum(s.l**-2) + 2 * s.J - 5) / 2),
    "hyperfoam": (
        {"mu1": 2, "alpha1": 4, "nu1": 0.25, "mu2": 3, "alpha2": -2, "nu2": 0},
        lambda s: (
            (np.sum(s.l**4) - 3 + 2 * (s.J**-2 - 1)) / 4
            + 1.5 * (np.sum(s.l**-2) - 3 + 2 * np.log(s.J))
        ),
    ),
    "holzapfel-gasser-ogden": (
        {"C10": 0.5, "k1": 2, "k2": 3, "kappa": 0.1, "gamma": 20, "D": 0.1},
        fibres,
    ),
}


def case_of(density, **parameters):
    (case,) = load({"study": "stability", "density": density, "parameters": parameters}).cases
    return case


@pytest.mark.parametrize("name", LAWS)
def test_each_law_has_its_textbook_value(name):
    parameters, energy = INDEPENDENT[name]
    case = case_of(name, **parameters)
    assert not case.density.incompressible
    assert case.density(GENERAL, case.parameters) == pytest.approx(energy(State(GENERAL)), 1e-12)
    assert case.density(np.eye(3), case.parameters) == pytest.approx(0, abs=1e-14)

    F = GENERAL / np.cbrt(np.linalg.det(GENERAL))
    case = case_of({"name": name, "incompressible": True}, **parameters)
    assert case.density.incompressible
    assert case.density(F, case.parameters) == pytest.approx(energy(State(F)), 1e-12)


@pytest.mark.parametrize(
    ("name", "shape"), [(name, one) for name, entry in CATALOGUE.items() for one in entry.shapes]
)
def test_the_listed_formula_is_the_density(name, shape):
    (case,) = load({"density": {"name": name, "shape": shape}}).cases
    density = {"formula": CATALOGUE[name].formula, "shape": case.density.shape}
    (listed,) = load({"density": density, "parameters": case.parameters}).cases
    F = np.eye(*case.density.shape) + 0.2 * np.random.default_rng(0).normal(
        size=(9, *case.density.shape)
    )
    F = np.concatenate([F, F / 10])
    assert listed.density(F, case.parameters) == pytest.approx(case.density(F, case.parameters))


@pytest.mark.parametrize("bulk", [{}, {"D1": 0}, {"d1": "0.0"}])
def test_a_law_with_no_volumetric_term_is_incompressible(bulk):
    case = case_of("Mooney Rivlin", C10=0.5, C01=-0.05, **bulk)
    assert case.density.incompressible
    assert case.density.formula == "C10*(I1 - 3) + C01*(I2 - 3)"
    assert case.parameters["C01"] == Fraction(-1, 20)


def test_a_study_on_a_mesh_asks_for_the_volumetric_constant():
    keys = {"density": "mooney-rivlin", "mesh": {"n": 2}}
    with pytest.raises(morrey.InputError, match="for mooney-rivlin, that is a positive D1"):
        load(keys | {"parameters": {"C10": 1, "C01": 1}})
    assert len(load(keys | {"parameters": {"C10": 1, "C01": 1, "D1": 1}}).cases) == 1


def test_a_filled_in_law_reads_back_the_same():
    for bulk in (0, 0.1):
        first = load(
            {"study": "stability", "density": "yeoh", "parameters": {"C10": 1, "D1": bulk}}
        )
        assert load(first.filled).cases == first.cases


@pytest.mark.parametrize(
    ("density", "parameters", "reason"),
    [
        ("yeoh", {}, "C10 needs a value"),
        ("yeoh", {"C10": 0, "D1": 1}, "no stiffness"),
        ("yeoh", {"C10": "x"}, "parameters.C10: expected a number"),
        ("yeoh", {"C10": 1, "C01": 1}, "no such parameter"),
        ("yeoh", {"C10": 1, "D2": 1}, "D1 must be given"),
        ("yeoh", {"C10": 1, "D1": [0, 1]}, "divides by zero at D1 = 0: keep"),
        ({"name": "yeoh", "incompressible": False}, {"C10": 1}, "D1 must be given"),
        ({"name": "yeoh", "shape": [2, 2]}, {"C10": 1}, "needs F to be 3×3"),
        ("ogden", {"mu1": 1}, "alpha1 needs a value"),
        ("ogden", {"mu1": 1, "alpha1": 2, "alpha2": 3}, "mu2 needs a value"),
        ("ogden", {"mu1": 1, "alpha1": 0}, "divides by zero at alpha1 = 0"),
        ("hyperfoam", {"mu1": 1, "alpha1": 2, "nu1": 0.5}, "divides by zero at nu1 = 1/2"),
        ("hyperfoam", {"mu1": 1, "alpha1": 2, "nu1": [0, 0.1]}, "divides by zero at nu1 = 0"),
        ("hencky", {"mu": 1}, "lam needs a value, unless"),
        ("hencky", {"lam": 1}, "mu needs a value"),
        ("holzapfel-gasser-ogden", {"C10": 1, "k2": 1, "gamma": 9}, "k1 needs a value"),
        ("holzapfel-gasser-ogden", {"C10": 1, "k1": 1, "gamma": 9}, "k2 needs a value"),
    ],
)
def test_constants_that_make_no_law_are_bad_input(density, parameters, reason):
    with pytest.raises(morrey.InputError, match=reason):
        case_of(density, **parameters)
