"""Triangle and tetrahedron meshes from Gmsh, VTU and XDMF files, with Dirichlet conditions."""

import contextlib
import functools
import hashlib
import io
import itertools
import tempfile
import warnings
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np

from morrey.meshes.mesh import Mesh, MeshFile

_SIMPLEX = {2: "triangle", 3: "tetra"}


class MeshFileError(ValueError):
    """A file that is not a usable mesh, and why."""


def describe(path: Path) -> MeshFile:
    mesh = read(path)
    digest = hashlib.sha256(mesh.points.tobytes() + mesh.cells.tobytes()).hexdigest()
    return MeshFile(path.absolute(), digest, mesh.dimension, len(mesh.cells))


def read(path: Path) -> Mesh:
    if not path.is_file():
        raise MeshFileError(f"there is no file {path}")
    return _read(path.absolute(), path.stat().st_mtime_ns)


@functools.lru_cache(maxsize=4)
def _read(path: Path, _modified: int) -> Mesh:
    points, cells = _simplices(_parse(path))
    # Dropping stray nodes and merging coincident ones keeps seams from becoming boundaries.
    used, cells = np.unique(cells, return_inverse=True)
    points, merged = np.unique(points[used] + 0.0, axis=0, return_inverse=True)
    # Gmsh 2.2 lists a cell once for each physical group that it is in.
    cells = np.unique(np.sort(merged.ravel()[cells], axis=1), axis=0)
    points, cells = _renumbered(points, cells)
    edges = points[cells[:, 1:]] - points[cells[:, :1]]
    volumes = np.linalg.det(edges)
    if (flat := np.abs(volumes) <= 1e-13 * np.linalg.norm(edges, axis=2).prod(axis=1)).any():
        raise MeshFileError(f"the cell at {points[cells[flat.argmax(), 0]]} has no volume")
    cells[volumes < 0, :2] = cells[volumes < 0, 1::-1]
    free = np.ones(len(points), dtype=bool)
    free[_boundary_nodes(cells)] = False
    unknown = np.where(free, free.cumsum() - 1, -1)
    return Mesh(points, cells.astype(np.int32), unknown.astype(np.int32))


def _parse(path: Path) -> Any:
    import meshio

    # Not meshio.read, which prints and exits when it fails.
    readers = {".msh": meshio.gmsh.read, ".vtu": meshio.vtu.read, ".xdmf": _parse_xdmf}
    if path.suffix.lower() not in readers:
        raise MeshFileError(f"expected a .msh, .vtu or .xdmf file, not {path.name}")
    try:
        with warnings.catch_warnings(action="ignore"), contextlib.redirect_stderr(io.StringIO()):
            try:
                return readers[path.suffix.lower()](str(path))
            except ValueError as error:
                if "gmsh:physical" not in str(error):
                    raise
                return _parse_gmsh_without_groups(path)
    except Exception as error:  # meshio raises whatever a damaged file runs it into
        detail = f" ({error})" if str(error) else ""
        raise MeshFileError(
            f"{path.name} is damaged, or not a {path.suffix} mesh{detail}"
        ) from None


def _parse_gmsh_without_groups(path: Path) -> Any:
    """meshio refuses a 4.1 file in which only some cells have a physical group. We need none."""
    from meshio.gmsh.main import read_buffer

    before, _, rest = path.read_bytes().partition(b"$Entities")
    with tempfile.TemporaryFile() as file:  # it reads with np.fromfile, so a real file it must be
        file.write(before + rest.partition(b"$EndEntities")[2].lstrip())
        file.seek(0)
        return read_buffer(file)


def _parse_xdmf(path: str) -> Any:
    """The first grid alone, since DOLFINx appends tags and functions as further grids."""
    from meshio.xdmf.main import XdmfReader

    root = ElementTree.parse(path).getroot()
    for domain in root:
        for grid in domain.findall("Grid")[1:]:
            domain.remove(grid)
    reader = XdmfReader(path)
    return (reader.read_xdmf2 if root.get("Version", "3")[0] == "2" else reader.read_xdmf3)(root)


def _simplices(parsed: Any) -> tuple[np.ndarray, np.ndarray]:
    d = max((block.dim for block in parsed.cells if len(block.data)), default=0)
    if d < 2:
        raise MeshFileError(
            "it has no triangles or tetrahedra. Gmsh saves only cells in physical groups once "
            "there is one: add a Physical Surface or Volume"
        )
    blocks = [block for block in parsed.cells if block.dim == d]
    if others := sorted({block.type for block in blocks} - {_SIMPLEX[d]}):
        raise MeshFileError(
            f"it has {' and '.join(others)} cells: only first-order triangles and tetrahedra work"
        )
    points = np.asarray(parsed.points, dtype=float)
    cells = np.vstack([block.data for block in blocks]).astype(np.int64)
    if cells.min() < 0 or cells.max() >= len(points) or not np.isfinite(points[cells]).all():
        raise MeshFileError("a cell has a node that is missing or not finite")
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
