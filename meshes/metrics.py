"""Riesz maps: from a gradient to its representative in the L² or H¹ inner product."""

from collections.abc import Callable

from petsc4py import PETSc

from morrey.meshes.space import Space
from morrey.meshes.transforms import inverse_laplacian

type Riesz = Callable[[PETSc.Vec, PETSc.Vec], None]  # (gradient, out); collective

# Up to this many unknowns, by dimension, a factorisation is cheaper than multigrid, and exact.
DIRECT_LIMIT = {2: 100_000, 3: 10_000}


def riesz_map(space: Space, metric: str) -> Riesz:
    if space.size == 0:
        return lambda gradient, out: None
    if metric == "h1" and space.side:
        return inverse_laplacian(space)
    matrix = space.laplacian() if metric == "h1" else space.mass()
    solver = PETSc.KSP().create(space.comm)
    solver.setOperators(matrix)
    if space.size <= DIRECT_LIMIT[space.mesh.dimension]:
        use_cholesky(solver)
    elif metric == "h1":  # one cycle is a fixed symmetric operator, so a metric in its own right
        solver.setType("preonly")
        solver.getPC().setType("gamg")
    else:  # the mass matrix is as well conditioned on a fine mesh as on a coarse one
        solver.setType("cg")
        solver.getPC().setType("jacobi")
        solver.setTolerances(rtol=1e-13, atol=0.0)
    solver.setErrorIfNotConverged(True)
    solver.setUp()
    right, solution = matrix.createVecs()

    def solve(gradient: PETSc.Vec, out: PETSc.Vec) -> None:
        for component in range(space.components):
            gradient.strideGather(component, right)
            solver.solve(right, solution)
            if space.mesh.periodic:
                solution.shift(-solution.sum() / space.size)
            solution.strideScatter(component, out)

    return solve


def use_cholesky(solver: PETSc.KSP, few_solves: bool = False) -> None:
    """MUMPS factorises several times as fast as PETSc does, but each of its solves costs more."""
    solver.setType("preonly")
    factor = solver.getPC()
    factor.setType("cholesky")
    factor.setFactorPivot(zeropivot=0.0)  # its default is absolute, and a mesh can have any size
    if solver.getComm().size > 1 or (few_solves and PETSc.Sys.hasExternalPackage("mumps")):
        factor.setFactorSolverType("mumps")
    else:
        factor.setFactorOrdering("nd")
