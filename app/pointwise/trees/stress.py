"""The relaxed stress: the derivative in ξ of the energy of the best tree."""

import numpy as np

from morrey.app.pointwise.trees.search import Search
from morrey.app.pointwise.trees.tree import Tree, leaves
from morrey.forms.features import sampling

NEAR, STEP = 1e-6, 1e-5  # over the distance at which f changes character
STRANDED = 1e3  # times the change on the other side


def of_tree(search: Search, tree: Tree) -> np.ndarray:
    """The mean of Df over the leaves, unless one is on a kink. NaN where there is no derivative."""
    weights, F = leaves(tree, search.xi)
    if all(_is_smooth(search, leaf) for leaf in F):
        return mean(search, weights, F)
    length = STEP * search.unit
    gap = search.settled(tree).gap
    slopes = []
    for step in length * np.eye(search.xi.size).reshape(-1, *search.xi.shape):
        ahead, behind = (_energy(search, tree, sign * step) - gap for sign in (1, -1))
        slopes.append(_slope(ahead, behind, STEP * abs(gap)) / length)
    return np.reshape(slopes, search.xi.shape)


def _slope(ahead: float, behind: float, typical: float) -> float:
    """Central, unless on one side the tree is stranded past a jump or outside the domain."""
    if not ahead <= STRANDED * (abs(behind) + typical):
        return -behind
    if not behind <= STRANDED * (abs(ahead) + typical):
        return ahead
    return (ahead - behind) / 2


def mean(search: Search, weights: np.ndarray, F: np.ndarray) -> np.ndarray:
    return np.tensordot(weights, search.descent.energies_and_stresses(F)[1], 1)


def _is_smooth(search: Search, F: np.ndarray) -> bool:
    """Whether f and Df change a hundred times less over a hundredth of the distance."""
    if search.density.graph.total and not search.density.switches:
        return True
    steps = NEAR * search.unit * sampling.unit_matrices(np.random.default_rng(0), 8, F.shape)
    changes = []
    for factor in (1, 100):
        ahead, behind = (
            search.descent.energies_and_stresses(F + sign * factor * steps) for sign in (1, -1)
        )
        changes.append([np.abs(x - y).max() for x, y in zip(ahead, behind, strict=True)])
    near, far = np.array(changes)
    return bool((near <= 0.02 * far).all())


def _energy(search: Search, tree: Tree, step: np.ndarray) -> float:
    """Of the tree once it has adapted to ξ + step, less f(ξ)."""
    site = search.descent.site(search.xi + step, search.site.noise)
    gap = min(search.settled(tree, site).gap, search.slid(tree, site, 100 * STEP).gap)
    return site.energy - search.site.energy + gap
