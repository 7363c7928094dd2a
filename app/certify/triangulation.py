"""A mesh of simplices in exact numbers, as a certificate states it."""

import functools
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from morrey.app.certify import reading
from morrey.app.errors import CertificateError
from morrey.forms.language import exact, matrices

_CHUNK = 4096  # cells at a time, which bounds the memory


@dataclass(frozen=True, eq=False)
class Triangulation:
    """Cells, and the domain that they are said to tile. Coordinates are arrays of `fmpq`.

    The domain is either the box spanned from the origin by the rows of `edges`, or the polytope
    bounded by `facets`.
    """

    points: np.ndarray
    cells: np.ndarray
    edges: np.ndarray | None = None
    facets: np.ndarray | None = None

    def chunks(self) -> Iterator[slice]:
        for start in range(0, len(self.cells), _CHUNK):
            yield slice(start, start + _CHUNK)

    def differences(self, values: np.ndarray, chunk: slice) -> np.ndarray:
        """Nodal values less those at each cell's first vertex: (other vertex, component, cell)."""
        at_vertices = values[self.cells[chunk].T].swapaxes(1, 2)
        return np.asarray(at_vertices[1:] - at_vertices[0])

    @functools.cached_property
    def bits(self) -> int:
        """About the length of a minor of a cell's edges."""
        return int(self.points.shape[1] * exact.bits(self.points))

    @functools.cached_property
    def volumes(self) -> np.ndarray:
        """d! times the signed volume of each cell."""
        exact.spend(len(self.cells) * self.points.shape[1] ** 3, self.bits)
        edges = (self.differences(self.points, chunk) for chunk in self.chunks())
        return np.concatenate([matrices.det(part) for part in edges])


def decode(content: reading.Content, d: int) -> Triangulation:
    """From a certificate's keys `points`, `cells` and `domain`."""
    points = reading.rationals(content, "points", d)
    cells = reading.nodes(content, "cells", d + 1, len(points))
    domain = reading.get(content, "domain", dict)
    match domain.get("kind"):
        case "box":
            edges = reading.rationals(domain, "edges", width=d, height=d)
            return Triangulation(points, cells, edges=edges)
        case "polytope":
            facets = reading.nodes(domain, "facets", d, len(points))
            return Triangulation(points, cells, facets=facets)
    raise CertificateError("the domain's 'kind' must be box or polytope")
