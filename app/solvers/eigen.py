"""The lowest eigenpair of a symmetric pencil, given a lower bound on it."""

from petsc4py import PETSc
from slepc4py import SLEPc

from meshes.metrics import use_cholesky


def lowest_mode(K: PETSc.Mat, M: PETSc.Mat, below: float, guess: PETSc.Vec) -> PETSc.Vec | None:
    """The v that minimises vᵀKv / vᵀMv, or None if it is not found. Collective.

    The lowest eigenvalues crowd together as h², and so does their distance to the bound. So
    shift-and-invert at the bound takes the same few iterations on every mesh.
    """
    solver = SLEPc.EPS().create(K.getComm())
    solver.setOperators(K, M)
    solver.setProblemType(SLEPc.EPS.ProblemType.GHEP)
    solver.setTarget(below)
    solver.setWhichEigenpairs(SLEPc.EPS.Which.TARGET_MAGNITUDE)
    solver.setInitialSpace(guess)
    transform = solver.getST()
    transform.setType(SLEPc.ST.Type.SINVERT)
    transform.setMatStructure(PETSc.Mat.Structure.SAME_NONZERO_PATTERN)
    use_cholesky(transform.getKSP())
    try:
        for tolerance in (1e-9, 1e-5, 1e-1):  # in a tight cluster, any member will do
            solver.setTolerances(tolerance, 15)
            solver.solve()
            if solver.getConverged():
                mode = K.createVecRight()
                solver.getEigenvector(0, mode)
                return mode
        return None
    finally:
        solver.destroy()
