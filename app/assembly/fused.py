"""The gap and its gradient from the generated C kernel."""

import numpy as np
from petsc4py import PETSc

from morrey.forms.backends import kernels
from morrey.forms.density import Density
from morrey.meshes.space import Prolongation, Space


class Patch:
    """This rank's cells, laid out for the kernel. All densities on a space share it."""

    def __init__(self, space: Space) -> None:
        mesh, nodes = space.mesh, space.nodes
        self.space = space
        self.phi = np.zeros((len(nodes), space.components), order="F")
        self.prolongation = Prolongation(space.vector(), mesh.unknown[nodes], self.phi)
        self.points = mesh.points[nodes]
        hats, weights = (array[space.runs] for array in mesh.geometry)
        self._cells = np.searchsorted(nodes, space.cells[:: mesh.run_length]).astype(np.int32)
        self._geometry = np.vstack([hats.reshape(-1, mesh.dimension**2).T, weights]).copy()
        self.layout = (
            len(weights),
            mesh.run_length,
            self._cells.ctypes.data,
            self._geometry.ctypes.data,
            len(nodes),
        )
        self.arrays = self.phi.ctypes.data, self.prolongation.forces.ctypes.data


class FusedAssembler:
    def __init__(self, patch: Patch, density: Density) -> None:
        self.patch, self.kernel = patch, kernels.fused(density)
        self.state = np.zeros(density.shape[0] * density.shape[1] + len(density.inputs))
        self.arguments = *patch.layout, self.state.ctypes.data, *patch.arrays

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
        return np.asarray(self.patch.space.comm.allreduce(moment))
