"""The gap and its gradient from the generated C kernel."""

from typing import NamedTuple

import numpy as np
from petsc4py import PETSc

from morrey.forms.backends import kernels
from morrey.forms.density import Density
from morrey.meshes.space import Prolongation, Space


class Layout(NamedTuple):
    """The kernel's first arguments, in its order."""

    run_count: int
    run_length: int
    cells_address: int
    geometry_address: int
    node_count: int


class Patch:
    """This rank's cells, laid out for the kernel. All densities on a space share it."""

    def __init__(self, space: Space) -> None:
        mesh, nodes = space.mesh, space.nodes
        self.space = space
        self.phi = np.zeros((len(nodes), space.components))
        self.prolongation = Prolongation(space.vector(), mesh.unknown[nodes], self.phi)
        self.points = mesh.points[nodes]
        # The kernel reads these two by address, so they must live as long as the patch.
        first_cells = space.cells[:: mesh.run_length]
        self._cells = np.searchsorted(nodes, first_cells).astype(np.int32)
        hats, weights = space.geometry
        self.geometry = np.empty((len(weights), mesh.dimension**2 + 1))
        self.geometry[:, :-1], self.geometry[:, -1] = hats.reshape(-1, mesh.dimension**2), weights
        self.layout = Layout(
            run_count=len(weights),
            run_length=mesh.run_length,
            cells_address=self._cells.ctypes.data,
            geometry_address=self.geometry.ctypes.data,
            node_count=len(nodes),
        )
        self.arrays = self.phi.ctypes.data, self.prolongation.forces.ctypes.data


class FusedAssembler:
    def __init__(self, patch: Patch, density: Density) -> None:
        self.patch = patch
        self.kernel = kernels.fused(density)
        rows, columns = density.shape
        self.state = np.zeros(rows * columns + len(density.inputs))
        self.arguments: tuple[int | None, ...]
        self.arguments = *patch.layout, self.state.ctypes.data, *patch.arrays, None

    def __call__(self, u: PETSc.Vec, state: np.ndarray, gradient: PETSc.Vec | None) -> float:
        self.state[:] = state
        self.patch.prolongation.spread(u)
        gap = self.kernel(*self.arguments)
        if gradient is not None:
            self.patch.prolongation.collect(gradient)
        return self.patch.space.sum(gap)

    def xi_gradient(self) -> np.ndarray:
        # Changing ξ is adding a linear field, so this is the first moment of the nodal forces.
        moment = self.patch.prolongation.forces.T @ self.patch.points
        return self.patch.space.total(moment)


class FramedAssembler(FusedAssembler):
    """For the field whose gradient is ∇φ B: the same nodal values, on a mesh that B⁻ᵀ has moved."""

    def __init__(self, patch: Patch, density: Density) -> None:
        super().__init__(patch, density)
        d = density.shape[1]
        self._geometry, self._moment = patch.geometry.copy(), np.zeros((d, d))
        self._hats = np.ascontiguousarray(patch.space.geometry.hats).reshape(-1, d)
        layout = patch.layout._replace(geometry_address=self._geometry.ctypes.data)
        self.arguments = *layout, self.state.ctypes.data, *patch.arrays, self._moment.ctypes.data
        self.turn(np.eye(d))

    def turn(self, B: np.ndarray) -> None:
        """Rank-local."""
        self._geometry[:, :-1] = (self._hats @ B).reshape(-1, B.size)
        self._inverse = np.linalg.inv(B)

    def xi_gradient(self) -> np.ndarray:
        return np.asarray(super().xi_gradient() @ self._inverse.T)

    def frame_gradient(self) -> np.ndarray:
        """∂J/∂B, straight after a call."""
        return np.asarray(self._inverse.T @ self.patch.space.total(self._moment))
