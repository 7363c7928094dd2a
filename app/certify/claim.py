"""What a certificate is about, in exact numbers, and its Jensen gap."""

import functools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from flint import arb, ctx, fmpq

from morrey.forms.density import Density
from morrey.forms.language import exact, graph, matrices

PRECISIONS = (128, 512, 2048)  # in bits; each is tried until the gap's sign is known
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

    def chunks(self) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Cells (vertex, cell) with the edges from their first vertex (edge, axis, cell)."""
        for start in range(0, len(self.cells), _CHUNK):
            cells = self.cells[start : start + _CHUNK].T
            corners = self.points[cells].swapaxes(1, 2)
            yield cells, corners[1:] - corners[0]

    @functools.cached_property
    def volumes(self) -> np.ndarray:
        """d! times the signed volume of each cell."""
        return np.concatenate([matrices.det(edges) for _, edges in self.chunks()])


@dataclass(frozen=True, eq=False)
class Claim:
    density: Density
    parameters: Mapping[str, Fraction]
    xi: np.ndarray  # of fmpq
    mesh: Triangulation
    periodic: bool
    field: np.ndarray  # of fmpq, a row for each node


def jensen_gap(claim: Claim) -> exact.Number:
    """The gap as a rational, or as a ball that holds it. The mesh must have no flat cell."""
    for precision in PRECISIONS:
        with ctx.workprec(precision):
            gap = _gap(claim)
        if isinstance(gap, fmpq) or gap.rel_accuracy_bits() >= 60:
            break
    return gap


def _gap(claim: Claim) -> exact.Number:
    f = graph.substitute(claim.density.graph, claim.parameters)
    names = matrices.entry_names(claim.density.shape)

    def energy(F: np.ndarray) -> np.ndarray:
        return np.asarray(
            exact.evaluate(f, dict(zip(names, F.reshape(len(names), -1), strict=True)))
        )

    sums, done = [], 0
    for cells, edges in claim.mesh.chunks():
        volumes = claim.mesh.volumes[done : done + cells.shape[1]]
        done += len(volumes)
        hats = matrices.cof(edges) / volumes  # (vertex, axis, cell)
        values = claim.field[cells].swapaxes(1, 2)
        rises = values[1:] - values[0]  # (vertex, component, cell)
        F = claim.xi[..., None] + graph.total(
            rise[:, None] * hat for rise, hat in zip(rises, hats, strict=True)
        )
        sums.append(exact.total(energy(F) * volumes))
    mean = exact.total(np.array(sums, dtype=object)) / exact.total(claim.mesh.volumes)
    gap: exact.Number = mean - energy(claim.xi).item()
    return gap if exact.is_defined(gap) else arb.nan()
