import numpy as np
import pytest

import morrey
from morrey.app.studies.descent.finite_difference import Grid
from morrey.app.studies.registry import load
from support import EVALUATE, F_GAMMA, f_gamma, gap_of, one


def test_the_published_sum_scores_the_zero_field():
    case = one(density=F_GAMMA, scheme="finite-difference", start=[0, 0], solver=EVALUATE)
    assert case.f_xi == -0.5
    assert case.history["published_gap"] == pytest.approx([0.21 * case.f_xi])
    assert case.summary["negative_steps"][0]["surplus"] == pytest.approx(0.21 * case.f_xi)
    assert (case.gap, case.verdict) == (0, "no-violation-found")


def test_the_direction_tends_to_minus_the_divergence_of_the_stress():
    def stress(x, y):
        F = np.array([[1 + np.cos(x) * y, np.sin(x)], [2 * x * y, 2 + x**2]])
        cofactor, square = np.array([[F[1, 1], -F[1, 0]], [-F[0, 1], F[0, 0]]]), np.sum(F**2)
        return 4 * square * F - 2.25 * (2 * np.linalg.det(F) * F + square * cofactor)

    h, errors = 1e-5, []
    across, up = (
        stress(0.5 + h, 0.5) - stress(0.5 - h, 0.5),
        stress(0.5, 0.5 + h) - stress(0.5, 0.5 - h),
    )
    for n in (40, 80):
        keys = {"start": ["sin(x) * y", "x^2 * y"], "mesh": {"n": n}, "scheme": "finite-difference"}
        grid = Grid(load({"density": F_GAMMA, **keys}).cases[0])
        g = grid.direction(grid.start, np.diag([1.0, 2]), {"gamma": 2.25})[n // 2, n // 2]
        errors.append(np.linalg.norm(g + (across[:, 0] + up[:, 1]) / (2 * h)))
    assert errors[0] / errors[1] == pytest.approx(2, rel=0.1)


def test_the_papers_numbers_come_back_and_are_not_violations():
    listed = load("paper").filled
    assert len(listed["cases"]) == 37
    tables = [c for c in listed["cases"] if c["name"] in ("table 1: paper", "table 8: paper")]
    small, large = morrey.run(listed | {"cases": tables}).cases
    for case, (low, high) in ((small, (-0.1, -0.01)), (large, (-1500, -150))):
        published, steps = case.history["published_gap"], case.summary["negative_steps"]
        assert 1 <= len(steps) == np.sum(published < 0) <= 12
        assert low < published.min() < high
        assert case.history["gap"].min() > 0
        assert case.verdict == "no-violation-found"
        field, gamma = case.field, case.parameters["gamma"]
        true = gap_of(
            lambda F, g=gamma: f_gamma(F, g), case.xi, field.points, field.cells, field.phi
        )
        assert case.gap == pytest.approx(true)


def test_none_of_the_published_rows_is_a_violation():
    cases = morrey.run("paper-tables").cases
    assert len(cases) == 51
    assert sum(case.f_xi < 0 for case in cases) == 47
    for case in cases:
        assert case.summary["reference"] < 0 <= case.gap < 1e-9
        assert case.verdict == "no-violation-found"
