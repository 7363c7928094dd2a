"""That the cells tile the domain, and that the field meets its boundary condition.

If all cells are positively oriented and every facet is either shared by two cells from opposite
sides or is on the boundary, then the number of cells over a point changes only across the boundary.
In a box it is therefore constant, and the total volume shows it to be 1.
"""

import itertools
import math

import numpy as np

from morrey.app.certify import overlap
from morrey.app.certify.triangulation import Triangulation
from morrey.app.errors import CertificateError
from morrey.forms.language import budget, exact, matrices
from morrey.forms.language.scaled import Scaled


def check_admissible(mesh: Triangulation, field: Scaled, periodic: bool) -> None:
    facets = check_tiling(mesh)
    values = field.numerators  # which are zero, or equal, just where the field's values are
    budget.spend(facets.size * values.shape[1] * budget.integer_cost(exact.bits(values[facets]), 0))
    if periodic:
        _check_periodic(mesh, values, facets)
        return
    nodes = np.unique(facets)
    moved = (values[nodes] != 0).any(axis=1)
    if moved.any():
        raise CertificateError(f"the field is not zero at the boundary node {nodes[moved][0]}")


def check_tiling(mesh: Triangulation) -> np.ndarray:
    """Returns the boundary facets."""
    folded = np.concatenate([volumes.numerators <= 0 for volumes in mesh.volumes])
    if folded.any():
        raise CertificateError(f"cell {folded.argmax()} is folded over, or flat")
    facets, owners = boundary_facets(mesh.cells)
    if mesh.edges is None:
        _check_stated_boundary(mesh, facets)
        overlap.check_disjoint(mesh, np.unique(owners))
    else:
        _check_fills_box(mesh, facets)
    return facets


def _check_stated_boundary(mesh: Triangulation, facets: np.ndarray) -> None:
    assert mesh.facets is not None
    stated = {tuple(facet) for facet in np.sort(mesh.facets, axis=1).tolist()}
    found = {tuple(facet) for facet in facets.tolist()}
    if stated != found:
        raise _hole(min(stated ^ found))


def _check_fills_box(mesh: Triangulation, facets: np.ndarray) -> None:
    assert mesh.edges is not None
    corners = _box_coordinates(mesh, facets)  # (facet, vertex, axis)
    in_plane_of_side = ((corners == 0).all(axis=1) | (corners == 1).all(axis=1)).any(axis=1)
    in_box = ((corners >= 0) & (corners <= 1)).all(axis=(1, 2))
    in_side = in_plane_of_side & in_box
    if not in_side.all():
        raise _hole(tuple(facets[in_side.argmin()].tolist()))
    box = abs(matrices.det(mesh.edges)) * math.factorial(len(mesh.edges))
    if not mesh.volume < 2 * box:  # it is a whole multiple, and may be a ball
        raise CertificateError("the cells overlap: they cover the box more than once")


def _hole(facet: tuple[int, ...]) -> CertificateError:
    return CertificateError(
        f"the cells and the domain's boundary disagree at the facet with nodes {list(facet)}: "
        "the mesh has a hole, a missing cell or a hanging node"
    )


def boundary_facets(cells: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The facets that only one cell has, with sorted nodes, and those cells."""
    size = cells.shape[1]
    inversions = sum(cells[:, a] > cells[:, b] for a, b in itertools.combinations(range(size), 2))
    others = [[v for v in range(size) if v != left_out] for left_out in range(size)]
    facets = np.sort(cells, axis=1)[:, others].reshape(-1, size - 1)
    # The parity of a facet's orientation says on which side of it the cell lies.
    sides = (np.add.outer(inversions, np.arange(size)) % 2).ravel()
    # Sorting brings the copies of a facet together, and among them those from the same side.
    order = np.lexsort((sides, *facets.T))
    facets, sides, owners = facets[order], sides[order], order // size
    shared = (facets[1:] == facets[:-1]).all(axis=1)
    clash = shared & (sides[1:] == sides[:-1])
    if clash.any():
        first = clash.argmax()
        a, b = sorted(owners[first : first + 2])
        twice = set(cells[a]) == set(cells[b])
        raise CertificateError(f"cells {a} and {b} overlap{': one is doubled' if twice else ''}")
    alone = ~(np.append(shared, False) | np.append(False, shared))
    return facets[alone], owners[alone]


def _box_coordinates(mesh: Triangulation, nodes: np.ndarray) -> np.ndarray:
    """The nodes in the coordinates that make the box [0, 1]ᵈ."""
    assert mesh.edges is not None
    d = len(mesh.edges)
    exact.spend(4 * d**3, d * exact.bits(mesh.edges))
    volume = matrices.det(mesh.edges)
    if volume == 0:
        raise CertificateError("the box is flat")
    inverse = matrices.cof(mesh.edges).T / volume
    exact.spend(nodes.size * 3 * d**2, mesh.bits + exact.bits(inverse))
    return np.asarray(mesh.points.at(nodes).rationals @ inverse)


def _check_periodic(mesh: Triangulation, field: np.ndarray, facets: np.ndarray) -> None:
    if mesh.edges is None:
        raise CertificateError("a periodic field needs a box as its domain")
    corners = _box_coordinates(mesh, facets)
    for axis in range(corners.shape[2]):
        low, high = (_side(facets, corners, axis, end) for end in (0, 1))
        if low.keys() != high.keys():
            raise CertificateError(f"the mesh is not periodic: the sides across axis {axis} differ")
        for place, nodes in low.items():
            for a, b in zip(nodes, high[place], strict=True):
                if (field[a] != field[b]).any():
                    raise CertificateError(f"the field is not periodic: nodes {a} and {b} differ")


def _side(
    facets: np.ndarray, corners: np.ndarray, axis: int, end: int
) -> dict[tuple[object, ...], tuple[int, ...]]:
    """The facets in one side of the box, by their position within that side."""
    in_side = (corners[..., axis] == end).all(axis=1)
    within_side = np.delete(corners[in_side], axis, axis=2)
    found = {}
    for nodes, places in zip(facets[in_side], within_side, strict=True):
        labels = [tuple(map(str, place)) for place in places]  # equal just if the rationals are
        ordered = sorted(zip(labels, nodes, strict=True))
        position, numbers = zip(*ordered, strict=True)
        found[position] = numbers
    return found
