"""That the cells tile the domain, and that the field meets its boundary condition.

If all cells are positively oriented and every facet is either shared by two cells from opposite
sides or is on the boundary, then the number of cells over a point changes only across the boundary.
In a box it is therefore constant, and the total volume shows it to be 1.
"""

import itertools
import math

import numpy as np

from morrey.app.certify import overlap
from morrey.app.certify.claim import Claim, Triangulation
from morrey.app.errors import CertificateError
from morrey.forms.language import exact, matrices


def check_admissible(claim: Claim) -> None:
    facets = check_tiling(claim.mesh)
    if claim.periodic:
        _check_periodic(claim, facets)
        return
    nodes = np.unique(facets)
    if (moved := (claim.field[nodes] != 0).any(axis=1)).any():
        raise CertificateError(f"the field is not zero at the boundary node {nodes[moved][0]}")


def check_tiling(mesh: Triangulation) -> np.ndarray:
    """Returns the boundary facets."""
    if (folded := mesh.volumes <= 0).any():
        raise CertificateError(f"cell {folded.argmax()} is folded over, or flat")
    facets, owners = boundary_facets(mesh.cells)
    if mesh.edges is None:
        assert mesh.facets is not None
        stated = {tuple(facet) for facet in np.sort(mesh.facets, axis=1).tolist()}
        if stray := stated ^ {tuple(facet) for facet in facets.tolist()}:
            raise _hole(min(stray))
        overlap.check_disjoint(mesh, np.unique(owners))
        return facets
    corners = _box_coordinates(mesh, facets)
    on_a_side = ((corners == 0).all(axis=1) | (corners == 1).all(axis=1)).any(axis=1)
    inside = ((corners >= 0) & (corners <= 1)).all(axis=(1, 2))
    if not (on_a_side & inside).all():
        raise _hole(tuple(facets[(on_a_side & inside).argmin()].tolist()))
    box = abs(matrices.det(mesh.edges)) * math.factorial(len(mesh.edges))
    if not exact.total(mesh.volumes) < 2 * box:  # it is a whole multiple, and may be a ball
        raise CertificateError("the cells overlap: they cover the box more than once")
    return facets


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
    sides = (np.add.outer(inversions, np.arange(size)) % 2).ravel()
    order = np.lexsort((sides, *facets.T))
    facets, sides, owners = facets[order], sides[order], order // size
    shared = (facets[1:] == facets[:-1]).all(axis=1)
    if (clash := shared & (sides[1:] == sides[:-1])).any():
        a, b = sorted(owners[clash.argmax() : clash.argmax() + 2])
        twice = set(cells[a]) == set(cells[b])
        raise CertificateError(f"cells {a} and {b} overlap{': one is doubled' if twice else ''}")
    alone = ~(np.append(shared, False) | np.append(False, shared))
    return facets[alone], owners[alone]


def _box_coordinates(mesh: Triangulation, nodes: np.ndarray) -> np.ndarray:
    assert mesh.edges is not None
    if (volume := matrices.det(mesh.edges)) == 0:
        raise CertificateError("the box is flat")
    return np.asarray(mesh.points[nodes] @ (matrices.cof(mesh.edges).T / volume))


def _check_periodic(claim: Claim, facets: np.ndarray) -> None:
    if claim.mesh.edges is None:
        raise CertificateError("a periodic field needs a box as its domain")
    corners = _box_coordinates(claim.mesh, facets)
    for axis in range(corners.shape[2]):
        low, high = (_side(facets, corners, axis, end) for end in (0, 1))
        if low.keys() != high.keys():
            raise CertificateError(f"the mesh is not periodic: the sides across axis {axis} differ")
        for place, nodes in low.items():
            for a, b in zip(nodes, high[place], strict=True):
                if (claim.field[a] != claim.field[b]).any():
                    raise CertificateError(f"the field is not periodic: nodes {a} and {b} differ")


def _side(
    facets: np.ndarray, corners: np.ndarray, axis: int, end: int
) -> dict[tuple[object, ...], tuple[int, ...]]:
    """The facets in one side of the box, by their position within that side."""
    there = (corners[..., axis] == end).all(axis=1)
    found = {}
    for nodes, places in zip(facets[there], np.delete(corners[there], axis, axis=2), strict=True):
        ordered = sorted(zip((tuple(map(str, place)) for place in places), nodes, strict=True))
        position, numbers = zip(*ordered, strict=True)
        found[position] = numbers
    return found
