"""The linear programme, against SciPy and against envelopes that are known."""

import itertools

import numpy as np
import pytest
from scipy.optimize import linprog

from morrey.app.pointwise import simplex
from morrey.app.pointwise.measures import Programme
from morrey.forms.density import Density


@pytest.mark.parametrize("rows", [3, 6, 20])
def test_the_simplex_method_agrees_with_scipy(rows):
    rng = np.random.default_rng(rows)
    A = np.vstack([np.ones(300), rng.normal(size=(rows - 1, 300))])
    b, costs = np.eye(rows)[0], rng.normal(size=300)
    basis, weights, prices = simplex.solve(A, b, costs)
    best = linprog(costs, A_eq=A, b_eq=b).fun
    assert A[:, basis] @ weights == pytest.approx(b, abs=1e-12)
    assert [costs[basis] @ weights, prices @ b] == pytest.approx([best, best])
    assert simplex.solve(A, -b, costs) is None


@pytest.mark.parametrize(
    ("formula", "xi", "envelope"),
    [
        ("(norm(F)^2 - 1)^2", [[0.3, 0.1], [0, 0.4]], 0),
        ("min(norm(F - I)^2, norm(F + I)^2)", [[0, 0], [0, 0]], 1),
    ],
)
def test_the_plain_programme_gives_the_polyconvex_envelope(formula, xi, envelope):
    density, xi = Density(formula, (2, 2)), np.array(xi, dtype=float)
    rounds = Programme(density, {}, xi, relative=False).rounds(np.random.default_rng(0))
    *_, last = itertools.islice(rounds, 25)
    F, weights = xi + last.measure.offsets, last.measure.weights
    assert density(xi, {}) + last.value == pytest.approx(envelope, abs=1e-6)
    assert weights @ np.linalg.det(F) == pytest.approx(np.linalg.det(xi), abs=1e-9)
