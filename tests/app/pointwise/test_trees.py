"""The search for trees, against closed forms."""

import numpy as np
import pytest

from morrey.app.pointwise import polyconvex_envelope
from morrey.app.pointwise.trees import stress
from morrey.app.pointwise.trees.search import Search
from morrey.app.pointwise.trees.tree import leaves, size
from morrey.forms.catalogue import CATALOGUE
from morrey.forms.density import Density

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")

KOHN_STRANG = CATALOGUE["kohn-strang"]
KIRCHHOFF = CATALOGUE["saint-venant-kirchhoff"]
STEEL = {"E": 2e11, "nu": 0.3}


def relaxed(formula, xi, values=None, seed=0):
    """The energy of the best tree, the tree and its stress."""
    xi, values = np.array(xi, dtype=float), values or {}
    density = Density(formula, xi.shape, tuple(values))
    search = Search(density, values, xi, seed)
    tree = search.afresh()
    weights, F = leaves(tree, xi)
    assert np.tensordot(weights, F, 1) == pytest.approx(xi, abs=1e-12)
    return weights @ density(F, values), tree, stress.of_tree(search, tree)


def derivative(function, xi):
    steps = 1e-6 * np.eye(xi.size).reshape(-1, *xi.shape)
    return np.reshape([(function(xi + h) - function(xi - h)) / 2e-6 for h in steps], xi.shape)


@pytest.mark.parametrize(
    ("entry", "values", "xi"),
    [
        (KOHN_STRANG, {}, [[0.2, 0.1], [0.1, 0.3]]),
        (KOHN_STRANG, {}, [[0.5, 0], [0, 0.499]]),  # no single split gains, and two gain 10⁻⁶
        (KIRCHHOFF, STEEL, [[0.4, 0.3], [0, 1.4]]),
        (KIRCHHOFF, STEEL, [[0.3, 0.1, 0], [0, 0.5, 0.2], [0.1, 0, 1.3]]),
        (KIRCHHOFF, STEEL, [[0.3, 0.1, 0], [0, 0.5, 0.2], [0.1, 0, 0.7]]),
        (CATALOGUE["two-wells"], {}, [[0.3, 0.1, 0], [0, -0.5, 0.2], [0.1, 0, 0.7]]),
    ],
)
def test_known_envelopes_and_their_stresses(entry, values, xi):
    xi = np.array(xi)
    energy, _, found = relaxed(entry.formula, xi, values)
    known, at_xi = entry.envelope(xi, **values), Density(entry.formula, xi.shape, tuple(values))
    assert energy == pytest.approx(known, abs=1e-6 * (at_xi(xi, values) - known))
    expected = derivative(lambda F: entry.envelope(F, **values), xi)
    assert found == pytest.approx(expected, abs=1e-5 * values.get("E", 1))


def test_a_tiny_strain_is_relaxed_in_full():
    xi = (1 - 1e-6) * np.eye(2)
    energy, _, _ = relaxed(KIRCHHOFF.formula, xi, STEEL)
    assert energy < 1e-6 * Density(KIRCHHOFF.formula, (2, 2), tuple(STEEL))(xi, STEEL)


def test_one_split_is_enough_where_it_is_optimal():
    assert size(relaxed(KIRCHHOFF.formula, [[0.4, 0], [0, 1.4]], STEEL)[1]) == 1
    assert relaxed(KIRCHHOFF.formula, [[1.2, 0], [0, 1.4]], STEEL)[1] is None


def test_tartars_square():
    wells = (f"norm(F {sign} {A})^2" for A in ("[[1,0],[0,3]]", "[[3,0],[0,-1]]") for sign in "+-")
    assert relaxed(f"min({', '.join(wells)})", np.zeros((2, 2)))[0] < 1e-4


@pytest.mark.parametrize("seed", range(4))
def test_a_leaf_slides_along_a_jump(seed):
    """With one row Qf is the convex envelope: a cone from the disc's rim to the paraboloid."""
    energy, _, found = relaxed("0 if norm(F) < 1/10 else 1 + norm(F)^2", [[0.3, 0.4]], seed=seed)
    slope = 2 * (0.1 + np.sqrt(1.01))
    assert energy == pytest.approx(0.4 * slope, rel=1e-7)
    assert found == pytest.approx(slope * np.array([[0.6, 0.8]]), rel=1e-2)


def test_no_leaf_leaves_the_domain():
    energy, _, _ = relaxed("-norm(F)^2 if norm(F) <= 1 else inf", np.eye(2) / 5)
    assert -1 - 1e-12 <= energy < -0.99


def test_a_neighbour_replaces_a_poorer_tree():
    density, xi = Density(KOHN_STRANG.formula, (2, 2)), np.diag([0.5, 0.45])
    neighbour = Search(density, {}, np.diag([0.45, 0.4]), 0).afresh()
    weights, F = leaves(Search(density, {}, xi, 0).bettered(None, neighbour), xi)
    assert weights @ density(F, {}) == pytest.approx(1.45, abs=1e-9)


def test_the_estimate_needs_no_laminate():
    density, xi = Density(KOHN_STRANG.formula, (2, 2)), np.eye(2) / 10
    assert polyconvex_envelope.gap(density, {}, xi, xi[None], 0) == pytest.approx(-0.02, rel=1e-3)


def test_the_estimate_sees_a_well_far_away():
    density, xi = Density("min(norm(F)^2 + norm(F)^4, 5)", (2, 2)), np.eye(2) / 2
    assert polyconvex_envelope.gap(density, {}, xi, xi[None], 0) == pytest.approx(-0.75, abs=1e-4)
