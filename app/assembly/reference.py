"""The gap and its gradient from DOLFINx's own assembler. The fused kernel is checked against it."""

import functools
from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Any

from mpi4py import MPI

import numpy as np
from dolfinx import fem
from petsc4py import PETSc

from morrey.app.assembly.jit import compile_form
from morrey.forms.backends import principal
from morrey.forms.density import Density
from morrey.forms.jensen import jensen_forms
from morrey.forms.translation.from_ufl import deep_recursion
from morrey.meshes.distributed import function_space
from morrey.meshes.mesh import Mesh
from morrey.meshes.space import Prolongation, Space


class Field:
    """One `Function` for all densities on a space, since each would take two communicators."""

    def __init__(self, space: Space) -> None:
        self.space = space
        mesh = space.mesh
        V, self._nodes = function_space(space)
        self.phi = fem.Function(V)
        values = self.phi.x.array.reshape(-1, space.components)
        # It fills ghosts as well, and sums their forces, so no ghost update is ever due.
        self.prolongation = Prolongation(space.vector(), mesh.unknown[self._nodes], values)
        self.points = mesh.points[self._nodes]

    def place(self, points: np.ndarray, phi: np.ndarray) -> None:
        """Move the nodes, and give the field's values there. Both are in our order of nodes."""
        geometry = self.phi.function_space.mesh.geometry
        geometry.x[:, : points.shape[1]] = points.take(geometry.input_global_indices, axis=0)
        self.points = points.take(self._nodes, axis=0)
        self.phi.x.array[:] = phi.take(self._nodes, axis=0).ravel()

    @functools.cached_property
    def axes(self) -> Any:
        """Room for the principal axes in each cell."""
        return fem.Function(fem.functionspace(self.phi.function_space.mesh, ("DG", 0, (3, 3, 3))))

    def gradients(self) -> np.ndarray:
        """∇φ in each cell of this rank, in DOLFINx's order."""
        cells = self.phi.function_space.dofmap.list
        points, values = self.points[cells], self.phi.x.array.reshape(-1, 3)[cells]
        edges, rises = points[:, 1:] - points[:, :1], values[:, 1:] - values[:, :1]
        return np.asarray(np.linalg.solve(edges, rises).swapaxes(1, 2))


def loose_cells(count: int, shape: tuple[int, int]) -> Field:
    """A field on cells that share no node, so that any cells can take their place. Rank-local."""
    components, d = shape
    points = np.tile(np.eye(d + 1, d, -1), (count, 1))
    nodes = np.arange(len(points), dtype=np.int32)
    return Field(Space(Mesh(points, nodes.reshape(count, -1), nodes), components, MPI.COMM_SELF))


class DolfinxAssembler:
    def __init__(
        self, field: Field, density: Density, compiling: Callable[[], AbstractContextManager[None]]
    ) -> None:
        self.field = field
        self.density = density
        self._compiling = compiling
        mesh = field.phi.function_space.mesh
        self.xi = fem.Constant(mesh, np.zeros(density.shape))
        self.parameters = {name: fem.Constant(mesh, 0.0) for name in density.inputs}
        self._stretched = principal.matrix_of(density.graph)
        self._axes_at_xi = fem.Constant(mesh, np.zeros((3, 3, 3)))
        axes = field.axes if self._stretched else None, self._axes_at_xi
        with deep_recursion():
            forms = jensen_forms(density, field.phi, self.xi, self.parameters, axes)
        self._gap, self._gradient = forms
        self.gap_form = self._compile(self._gap)

    @functools.cached_property
    def gradient_form(self) -> Any:
        return self._compile(self._gradient)

    def _compile(self, form: Any) -> Any:
        density = self.density
        if density.graph.variables <= set(density.inputs):
            return None  # f does not depend on F, and UFL may have nothing left to compile
        with self._compiling(), deep_recursion():
            return compile_form(form)

    def __call__(self, u: PETSc.Vec, state: np.ndarray, gradient: PETSc.Vec | None) -> float:
        field = self.field
        field.prolongation.spread(u)
        share = self.integral(state)
        if gradient is not None:
            self._assemble_forces()
            field.prolongation.collect(gradient)
        return field.space.sum(share) / field.space.mesh.volume

    def integral(self, state: np.ndarray) -> float:
        """Of f(ξ + ∇φ) − f(ξ) over this rank's cells, for the field as it stands. Rank-local."""
        xi, values = state[: self.xi.value.size], state[self.xi.value.size :]
        self.xi.value[...] = xi.reshape(self.density.shape)
        for constant, value in zip(self.parameters.values(), values, strict=True):
            constant.value[...] = value
        self._find_axes()
        return float(fem.assemble_scalar(self.gap_form)) if self.gap_form else 0.0

    def _find_axes(self) -> None:
        """By LAPACK, which owes nothing to the fused kernel's decomposition."""
        if not self._stretched:
            return
        F = self.xi.value + np.concatenate([np.zeros((1, 3, 3)), self.field.gradients()])
        values = {name: constant.value for name, constant in self.parameters.items()}
        A = self.density.evaluate(self._stretched, F, values).reshape(-1, 3, 3)
        U, _, Vt = np.linalg.svd(np.where(np.isfinite(A), A, 0.0))
        axes = np.einsum("cik,ckj->ckij", U, Vt)
        self._axes_at_xi.value[...] = axes[0]
        places = self.field.axes.function_space.dofmap.list[:, 0]
        self.field.axes.x.array.reshape(-1, 3, 3, 3)[places] = axes[1:]

    def _assemble_forces(self) -> np.ndarray:
        forces = self.field.prolongation.forces
        forces[...] = 0
        if self.gradient_form:
            fem.assemble_vector(forces.reshape(-1), self.gradient_form)
        forces /= self.field.space.mesh.volume
        return forces

    def xi_gradient(self) -> np.ndarray:
        moment = self.field.prolongation.forces.T @ self.field.points
        self.field.phi.x.array[:] = 0
        self._find_axes()
        moment -= self._assemble_forces().T @ self.field.points
        return self.field.space.total(moment)
