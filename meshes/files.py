"""Triangle and tetrahedron meshes from Gmsh, VTU and XDMF files, with Dirichlet conditions."""

import contextlib
import functools
import hashlib
import io
import itertools
import warnings
from pathlib import Path

import numpy as np

from morrey.meshes.formats import gmsh, vtu, xdmf
from morrey.meshes.formats.contents import Contents, MeshFileError
from morrey.meshes.mesh import Mesh, MeshFile
from morrey.meshes.welding import weld

_SIMPLEX = {2: "triangle", 3: "tetra"}
_READERS = {
    ".msh": gmsh.read,
    ".vtu": vtu.read,
    ".pvtu": vtu.read,
    ".pvd": vtu.read,
    ".xdmf": xdmf.read,
}
_LARGEST = 1e75  # the square of a face's area must not overflow


def describe(path: Path) -> MeshFile:
    mesh = read(path)
    digest = hashlib.sha256(mesh.points.tobytes() + mesh.cells.tobytes()).hexdigest()
    return MeshFile(path.absolute(), digest, mesh.dimension, len(mesh.cells), mesh.welded)


def read(path: Path) -> Mesh:
    if not path.is_file():
        raise MeshFileError(f"there is no file {path}")
    return _read(path.absolute(), path.stat().st_mtime_ns)


@functools.lru_cache(maxsize=4)
def _read(path: Path, _modified: int) -> Mesh:
    points, cells = _simplices(_parse(path))
    used, cells = np.unique(cells, return_inverse=True)  # drops stray nodes
    with np.errstate(over="ignore"):
        points, cells = weld(points[used], cells)
    # A ghost cell is in several pieces, and Gmsh 2.2 lists a cell once for each physical group.
    cells = np.unique(np.sort(cells, axis=1), axis=0)
    points, cells = _renumbered(points, cells)
    edges = points[cells[:, 1:]] - points[cells[:, :1]]
    volumes = np.linalg.det(edges)
    if (flat := np.abs(volumes) <= 1e-13 * np.linalg.norm(edges, axis=2).prod(axis=1)).any():
        raise MeshFileError(f"the cell at {points[cells[flat.argmax(), 0]]} has no volume")
    cells[volumes < 0, :2] = cells[volumes < 0, 1::-1]
    free = np.ones(len(points), dtype=bool)
    free[_boundary_nodes(cells)] = False
    unknown = np.where(free, free.cumsum() - 1, -1)
    welded = len(used) - len(points)
    return Mesh(points, cells.astype(np.int32), unknown.astype(np.int32), welded=welded)


def _parse(path: Path) -> Contents:
    if path.suffix.lower() not in _READERS:
        raise MeshFileError(f"expected a .msh, .vtu, .pvtu, .pvd or .xdmf file, not {path.name}")
    try:
        with warnings.catch_warnings(action="ignore"), contextlib.redirect_stderr(io.StringIO()):
            return _READERS[path.suffix.lower()](path)
    except (MeshFileError, PermissionError):
        raise
    except Exception as error:  # meshio raises whatever a damaged file runs it into
        detail = f" ({error})" if str(error) else ""
        raise MeshFileError(
            f"{path.name} is damaged, or not a {path.suffix} mesh{detail}"
        ) from None


def _simplices(parsed: Contents) -> tuple[np.ndarray, np.ndarray]:
    d = max((block.dimension for block in parsed.blocks if len(block.cells)), default=0)
    if d < 2:
        raise MeshFileError(
            "it has no triangles or tetrahedra. Gmsh saves only cells in physical groups once "
            "there is one: add a Physical Surface or Volume"
        )
    blocks = [block for block in parsed.blocks if block.dimension == d]
    if others := sorted({block.kind for block in blocks} - {_SIMPLEX[d]}):
        raise MeshFileError(
            f"it has {' and '.join(others)} cells: only first-order triangles and tetrahedra work"
        )
    points = np.asarray(parsed.points, dtype=float)
    cells = np.vstack([block.cells for block in blocks]).astype(np.int64)
    if cells.min() < 0 or cells.max() >= len(points) or not (abs(points[cells]) < _LARGEST).all():
        raise MeshFileError("a cell has a node that is missing, not finite or too far out")
    extent = np.ptp(points[cells.ravel()], axis=0)
    if (extent[d:] > 1e-12 * extent.max()).any():
        raise MeshFileError("its triangles do not lie in a plane z = constant")
    return points[:, :d], cells


def _renumbered(points: np.ndarray, cells: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Number neighbours closely, which suits the cache and makes ranges of cells compact."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import reverse_cuthill_mckee

    size = cells.shape[1]
    pairs = np.repeat(cells, size, axis=1).ravel(), np.tile(cells, size).ravel()
    order = reverse_cuthill_mckee(csr_array((np.ones(len(pairs[0])), pairs)), symmetric_mode=True)
    cells = np.argsort(order)[cells]
    return points[order], cells[np.argsort(cells.min(axis=1), kind="stable")]


def _boundary_nodes(cells: np.ndarray) -> np.ndarray:
    sides = list(itertools.combinations(range(cells.shape[1]), cells.shape[1] - 1))
    facets = np.sort(cells, axis=1)[:, sides].reshape(-1, len(sides[0]))
    facets, counts = np.unique(facets, axis=0, return_counts=True)
    return np.asarray(facets[counts == 1].ravel())
