"""A mesh of simplices in exact numbers, as a certificate states it."""

import functools
from dataclasses import dataclass

import numpy as np

from morrey.app.certify import reading
from morrey.app.errors import CertificateError
from morrey.forms.language import exact, matrices
from morrey.forms.language.scaled import Scaled

_CHUNK = 4096  # cells at a time, which bounds the memory


@dataclass(frozen=True, eq=False)
class Triangulation:
    """Cells, and the domain that they are said to tile.

    The domain is either the box spanned from the origin by the rows of `edges`, or the polytope
    bounded by `facets`.
    """

    points: Scaled
    cells: np.ndarray
    edges: np.ndarray | None = None  # of fmpq
    facets: np.ndarray | None = None

    @property
    def dimension(self) -> int:
        return int(self.cells.shape[1]) - 1

    @functools.cached_property
    def chunks(self) -> list[np.ndarray]:
        """The cells, in parts."""
        return np.split(self.cells, range(_CHUNK, len(self.cells), _CHUNK))

    @functools.cached_property
    def bits(self) -> int:
        """About the length of a minor of a cell's edges."""
        return self.dimension * exact.bits(self.points)

    @functools.cached_property
    def volumes(self) -> list[Scaled]:
        """d! times the signed volume of each cell, chunk by chunk."""
        exact.spend(len(self.cells) * self.dimension**3, self.bits)
        return [matrices.det(differences(self.points, cells)) for cells in self.chunks]

    @functools.cached_property
    def volume(self) -> exact.Number:
        """The sum of those."""
        return exact.total(np.array(list(map(exact.total, self.volumes)), dtype=object))


def differences(values: Scaled, cells: np.ndarray) -> np.ndarray:
    """Nodal values less those at each cell's first vertex, as a matrix (other vertex, component).

    Each of its entries is a `Scaled`, with a number for each cell.
    """
    components = range(values.numerators.shape[1])
    at_vertices = np.array([[values.at(nodes, k) for k in components] for nodes in cells.T])
    return np.asarray(at_vertices[1:] - at_vertices[0])


def decode(content: reading.Content, d: int) -> Triangulation:
    """From a certificate's keys `points`, `cells` and `domain`."""
    points = reading.nodal(content, "points", d)
    cells = reading.nodes(content, "cells", d + 1, len(points.numerators))
    domain = reading.get(content, "domain", dict)
    match domain.get("kind"):
        case "box":
            edges = reading.rationals(domain, "edges", width=d, height=d)
            return Triangulation(points, cells, edges=edges)
        case "polytope":
            facets = reading.nodes(domain, "facets", d, len(points.numerators))
            return Triangulation(points, cells, facets=facets)
    raise CertificateError("the domain's 'kind' must be box or polytope")
