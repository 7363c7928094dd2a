"""The lowest eigenpair of a symmetric pencil, given a lower bound on it."""

from petsc4py import PETSc
from slepc4py import SLEPc

from morrey.meshes.metrics import use_cholesky


def lowest_mode(K: PETSc.Mat, M: PETSc.Mat, below: float, guess: PETSc.Vec) -> PETSc.Vec | None:
    """The v that minimises vᵀKv / vᵀMv, or None if it is not found. Collective.

    The lowest eigenvalues crowd together as h², and so does their distance to the bound. So
    shift-and-invert at the bound needs few iterations on any mesh, unless they form a cluster.
    """
    for tolerance in (1e-9, 1e-5, 1e-1):  # in a tight cluster, any member will do
        # A new solver each time: one that has given up does nothing when it is asked again.
        solver = _inverting(K, M, below)
        try:
            solver.setInitialSpace(guess)
            solver.setTolerances(tolerance, 15)
            solver.solve()
            if solver.getConverged():
                mode = K.createVecRight()
                solver.getEigenvector(0, mode)
                return mode
        finally:
            solver.destroy()
    return None


def _inverting(K: PETSc.Mat, M: PETSc.Mat, shift: float) -> SLEPc.EPS:
    solver = SLEPc.EPS().create(K.getComm())
    solver.setOperators(K, M)
    solver.setProblemType(SLEPc.EPS.ProblemType.GHEP)
    solver.setTarget(shift)
    solver.setWhichEigenpairs(SLEPc.EPS.Which.TARGET_MAGNITUDE)
    transform = solver.getST()
    transform.setType(SLEPc.ST.Type.SINVERT)
    transform.setMatStructure(PETSc.Mat.Structure.SAME_NONZERO_PATTERN)
    use_cholesky(transform.getKSP(), few_solves=True)
    return solver
