"""P1 fields on a mesh that is spread over the ranks of a communicator.

Every rank knows the whole `Mesh`, and whole fields pass between steps of a study as nodal arrays,
so nothing depends on the partition. Within a solve, a rank holds only its range of the unknowns
and works only on its range of the cells.
"""

import functools

from mpi4py import MPI

import numpy as np
from petsc4py import PETSc

from morrey.meshes.mesh import Geometry, Mesh


def shares(count: int, ranks: int) -> np.ndarray:
    """The bounds of nearly equal ranges, one for each rank. A range may be empty."""
    return np.arange(ranks + 1) * count // ranks


def own_share(count: int, comm: MPI.Intracomm) -> slice:
    """This rank's range among the `shares`. Rank-local."""
    bounds = shares(count, comm.size)
    return slice(int(bounds[comm.rank]), int(bounds[comm.rank + 1]))


def gather(vector: PETSc.Vec) -> np.ndarray:
    """All of a vector's entries, on every rank. Collective."""
    comm = vector.getComm().tompi4py()
    whole = np.empty(vector.getSize())
    comm.Allgatherv(vector.array_r, [whole, np.diff(vector.getOwnershipRanges())])
    return whole


def assign(vector: PETSc.Vec, whole: np.ndarray) -> PETSc.Vec:
    """Set a vector from all of its entries. Rank-local."""
    vector.array[:] = whole.ravel()[slice(*vector.getOwnershipRange())]
    return vector


def _sharing_memory(array: np.ndarray) -> PETSc.Vec:
    return PETSc.Vec().createWithArray(array.ravel(), bsize=array.shape[1], comm=PETSc.COMM_SELF)


def _blocks(indices: np.ndarray, size: int) -> PETSc.IS:
    return PETSc.IS().createBlock(size, indices.astype(PETSc.IntType), PETSc.COMM_SELF)


class Prolongation:
    """φ = P u onto some of the nodes, and its transpose. All of it is collective."""

    def __init__(self, like: PETSc.Vec, unknown: np.ndarray, phi: np.ndarray) -> None:
        """`unknown` is that of each node. `phi` is the zeroed array, with the axes (node,
        component), that receives their values."""
        self.forces = np.zeros_like(phi)
        self._phi = _sharing_memory(phi)
        self._forces = _sharing_memory(self.forces)
        free = np.flatnonzero(unknown >= 0)
        source, target = (_blocks(nodes, phi.shape[1]) for nodes in (unknown[free], free))
        self._scatter = PETSc.Scatter().create(like, source, self._phi, target)
        # With one node to each unknown there is nothing to add up, and a copy is quicker.
        self._adds = like.getComm().size > 1 or len(free) * phi.shape[1] != like.getSize()

    def spread(self, u: PETSc.Vec) -> None:
        self._scatter.scatter(u, self._phi)

    def collect(self, gradient: PETSc.Vec) -> None:
        """Pᵀ applied to `forces`."""
        if self._adds:
            gradient.zeroEntries()
        self._scatter.scatter(self._forces, gradient, self._adds, PETSc.ScatterMode.REVERSE)


class Space:
    """Fields with `components` components. Methods are collective unless they say otherwise."""

    def __init__(self, mesh: Mesh, components: int, comm: MPI.Intracomm) -> None:
        self.mesh = mesh
        self.components = components
        self.comm = comm
        self.size = int(mesh.unknown.max()) + 1
        # A grid is dealt out in whole layers, as the fast transforms need it.
        self.side = 0
        if mesh.box and mesh.box.diagonal != "crossed":
            self.side = mesh.box.n if mesh.periodic else mesh.box.n - 1
        layer = max(1, self.side ** (mesh.dimension - 1))
        layers = own_share(self.size // layer, comm)
        self.owned = (layers.stop - layers.start) * layer
        length = mesh.run_length
        self.runs = own_share(len(mesh.cells) // length, comm)
        self.cells = mesh.cells[self.runs.start * length : self.runs.stop * length]
        self._laplacians: dict[int, PETSc.Mat] = {}

    @property
    def geometry(self) -> Geometry:
        """That of this rank's runs. Rank-local."""
        whole = self.mesh.geometry
        return Geometry(whole.hats[self.runs], whole.weights[self.runs])

    @functools.cached_property
    def nodes(self) -> np.ndarray:
        """The nodes of this rank's cells, in increasing order. Rank-local."""
        used = np.zeros(len(self.mesh.points), dtype=bool)
        used[self.cells] = True
        return np.flatnonzero(used)

    def sum(self, value: float) -> float:
        """The sum over the ranks, the same on each to the last bit."""
        if self.comm.size == 1:
            return value
        parts = np.empty(self.comm.size)
        self.comm.Allgather(np.array([value]), parts)
        return float(parts.sum())

    def total(self, array: np.ndarray) -> np.ndarray:
        """The same for a small array."""
        return array if self.comm.size == 1 else np.asarray(self.comm.allreduce(array))

    def vector(self, phi: np.ndarray | None = None) -> PETSc.Vec:
        """The unknowns of a nodal field, or zeros."""
        u = PETSc.Vec().create(self.comm)
        u.setSizes(self._sizes(self.components), self.components)
        u.setUp()
        return u if phi is None else assign(u, phi[self.mesh.carriers])

    def nodal(self, unknowns: np.ndarray) -> np.ndarray:
        """The nodal field of gathered unknowns. Rank-local."""
        return self.mesh.prolong(unknowns.reshape(-1, self.components))

    def hat_gradients(self) -> tuple[np.ndarray, np.ndarray]:
        """For this rank's runs, the gradients of all d + 1 hat functions, and the weights."""
        hats, weights = self.geometry
        first = -hats.sum(axis=1, keepdims=True)  # the hat functions add up to 1
        return np.concatenate([first, hats], axis=1), weights

    def stiffness(self, tensor: np.ndarray, constant_mode: float = 1.0) -> PETSc.Mat:
        """The matrix of the mean of `tensor[i, j, k, l] ∂ⱼφᵢ ∂ₗφₖ`, for any number of components.

        On a periodic mesh the first unknown is tied down with the stiffness `constant_mode`.
        That makes the matrix regular, and changes no solution but by a constant.
        """
        hats, weights = self.hat_gradients()
        elements = np.einsum("c,caj,ijkl,cbl->caibk", weights, hats, tensor, hats, optimize=True)
        return self._assemble(elements, constant_mode if self.mesh.periodic else 0.0)

    def laplacian(self, components: int = 1) -> PETSc.Mat:
        """It is kept, so it must not be changed."""
        if components not in self._laplacians:
            identity = np.einsum("ik,jl", np.eye(components), np.eye(self.mesh.dimension))
            self._laplacians[components] = self.stiffness(identity)
        return self._laplacians[components]

    def mass(self) -> PETSc.Mat:
        """The matrix of the mean of φ², for one component."""
        size = self.mesh.dimension + 1
        element = (1 + np.eye(size)).reshape(size, 1, size, 1) / (size * (size + 1))
        return self._assemble(np.multiply.outer(self.geometry.weights, element), 0.0)

    def _sizes(self, components: int) -> tuple[int, int]:
        """The number of entries on this rank, and on all."""
        return self.owned * components, self.size * components

    def _assemble(self, elements: np.ndarray, pin: float) -> PETSc.Mat:
        """`elements` has the axes (run, vertex, component, vertex, component)."""
        components = elements.shape[2]
        # PETSc skips negative indices, which is the Dirichlet condition.
        unknowns = self.mesh.unknown[self.cells]
        dofs = (unknowns[..., None] * components + np.arange(components)).astype(PETSc.IntType)
        values = np.repeat(elements, self.mesh.run_length, axis=0)
        rows = np.broadcast_to(dofs[:, :, :, None, None], values.shape)
        columns = np.broadcast_to(dofs[:, None, None, :, :], values.shape)
        pinned = np.arange(components if pin and self.comm.rank == 0 else 0, dtype=PETSc.IntType)
        matrix = PETSc.Mat().create(self.comm)
        matrix.setSizes([self._sizes(components)] * 2, components)
        matrix.setType("aij")
        matrix.setPreallocationCOO(np.append(rows, pinned), np.append(columns, pinned))
        matrix.setValuesCOO(np.append(values, np.full(len(pinned), pin)))
        matrix.setOption(PETSc.Mat.Option.SYMMETRIC, True)
        return matrix
