"""What a competent user would write with DOLFINx and TAO alone. It uses nothing of morrey's."""

import time
from collections.abc import Callable
from typing import Any

from mpi4py import MPI

import numpy as np
import ufl
from dolfinx import fem, mesh
from dolfinx.fem import petsc
from petsc4py import PETSc

OPTIMISED = {"cffi_extra_compile_args": ["-O3", "-march=native"]}


def f_gamma(F: Any) -> Any:
    return ufl.inner(F, F) ** 2 - 2.25 * ufl.inner(F, F) * ufl.det(F)


def sverak(F: Any) -> Any:
    r, s, t = F[0, 0], F[1, 1], (F[2, 0] + F[2, 1]) / 2
    off, square = F - ufl.as_matrix([[r, 0], [0, s], [t, t]]), ufl.inner(F, F)
    return -r * s * t + (square + square**2) / 30 + 3 * ufl.inner(off, off)


def neo_hookean(F: Any) -> Any:
    log_J = ufl.ln(ufl.det(F))
    return (ufl.inner(F, F) - 3) / 2 - log_J + 5 * log_J**2


def rubber(F: Any) -> Any:
    J = ufl.det(F)
    I1, I2 = ufl.inner(F, F), ufl.inner(ufl.cofac(F), ufl.cofac(F))
    return 0.4 * (J ** (-2 / 3) * I1 - 3) + 0.1 * (J ** (-4 / 3) * I2 - 3) + 10 * (J - 1) ** 2


class Problem:
    """The gap on the unit box with Dirichlet conditions, from the start `sine-bubble`."""

    def __init__(self, f: Callable[[Any], Any], xi: np.ndarray, n: int) -> None:
        m, d = xi.shape
        box = mesh.create_unit_square if d == 2 else mesh.create_unit_cube
        domain = box(MPI.COMM_SELF, *[n] * d)
        V = fem.functionspace(domain, ("Lagrange", 1, (m,)))
        self.phi = fem.Function(V)
        self.phi.interpolate(
            lambda x: [np.sin((x[:d] * (x[:d] - 1)).prod(0)) ** (i + 1) for i in range(m)]
        )
        domain.topology.create_connectivity(d - 1, d)
        boundary = fem.locate_dofs_topological(
            V, d - 1, mesh.exterior_facet_indices(domain.topology)
        )
        self.bc = fem.dirichletbc(np.zeros(m), boundary, V)
        mean = fem.Constant(domain, xi)
        self._gap = (f(mean + ufl.grad(self.phi)) - f(mean)) * ufl.dx(degree=0)
        self._gradient = ufl.derivative(self._gap, self.phi)
        self.gap, self.gradient = fem.form([self._gap, self._gradient], jit_options=OPTIMISED)
        self.start = self.phi.x.petsc_vec.copy()

    def evaluate(self, _tao: Any, x: PETSc.Vec, g: PETSc.Vec) -> float:
        self.phi.x.array[:] = x.array_r
        g.zeroEntries()
        fem.assemble_vector(g.array, self.gradient)
        self.bc.set(g.array, alpha=0.0)
        return float(fem.assemble_scalar(self.gap))

    def solve(self, method: str, target: float) -> tuple[float, int, float]:
        """Seconds, iterations and the last gap, for TAO's `lmvm` or its `nls` with MUMPS."""
        form = fem.form(ufl.derivative(self._gradient, self.phi), jit_options=OPTIMISED)

        def hessian(_tao: Any, x: PETSc.Vec, H: PETSc.Mat, _P: PETSc.Mat) -> None:
            self.phi.x.array[:] = x.array_r
            H.zeroEntries()
            petsc.assemble_matrix(H, form, bcs=[self.bc])
            H.assemble()

        started = time.perf_counter()
        tao = PETSc.TAO().create(MPI.COMM_SELF)
        tao.setType(method)
        tao.setObjectiveGradient(self.evaluate, self.start.duplicate())
        if method == "nls":
            tao.setHessian(hessian, petsc.create_matrix(form))
            tao.getKSP().setType("preonly")
            tao.getKSP().getPC().setType("cholesky")
            tao.getKSP().getPC().setFactorSolverType("mumps")
            PETSc.Options()["tao_nls_init_type"] = "constant"
            tao.setFromOptions()
            tao.getKSP().setType("preonly")
        iterations, gap = run_to_target(tao, self.start.copy(), target)
        return time.perf_counter() - started, iterations, gap


def run_to_target(tao: PETSc.TAO, x: PETSc.Vec, target: float) -> tuple[int, float]:
    def test(tao: PETSc.TAO) -> None:
        if tao.getObjectiveValue() < target:
            tao.setConvergedReason(PETSc.TAO.ConvergedReason.CONVERGED_USER)

    tao.setConvergenceTest(test)
    tao.setMaximumIterations(100_000)
    tao.setMaximumFunctionEvaluations(100_000)
    tao.solve(x)
    return tao.getIterationNumber(), tao.getObjectiveValue()
