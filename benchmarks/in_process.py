"""Benchmarks of the kernel and of the solver."""

import time
import timeit
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

from mpi4py import MPI

import numpy as np
from petsc4py import PETSc

import morrey
from benchmarks import plain_dolfinx
from benchmarks.figure import Figure, require
from morrey.app.assembly.fused import FusedAssembler, Patch
from morrey.app.assembly.objectives import Gap
from morrey.app.fields import guesses
from morrey.app.fields.case import FieldCase
from morrey.app.solvers.minimiser import Minimiser
from morrey.app.studies.registry import load
from morrey.meshes import metrics
from morrey.meshes.space import Space
from morrey.meshes.specs import build_mesh

XI = np.diag([1, np.sqrt(3)])
# Mooney–Rivlin in isochoric invariants, spelt so that release 1.0.0 reads it too.
RUBBER = {
    "formula": "0.4*(J^(-2/3)*norm(F)^2 - 3) + 0.1*(J^(-4/3)*norm(cof(F))^2 - 3) + 10*(J - 1)^2",
    "let": {"J": "det(F)"},
    "shape": "3x3",
}


def reference_solve(n: int) -> dict[str, Any]:
    """γ = 2.25 from `sine-bubble`, until the gap is 1e-8 of its first value."""
    gap, u = _gap("dacorogna-marcellini", XI, n)
    solver = {"method": "lbfgs", "stop_below": 1e-8 * gap(u)}
    return {
        "density": "dacorogna-marcellini",
        "xi": XI.tolist(),
        "mesh": {"n": n},
        "solver": solver,
    }


def _gap(density: Any, xi: np.ndarray, n: int, as_file: bool = False) -> tuple[Gap, PETSc.Vec]:
    (case,) = load({"density": density, "xi": xi, "mesh": {"n": n}}).cases
    assert isinstance(case, FieldCase)
    mesh = build_mesh(case.mesh)
    space = Space(replace(mesh, box=None) if as_file else mesh, len(xi), MPI.COMM_SELF)
    assembler = FusedAssembler(Patch(space), case.density)
    gap = Gap(
        space, assembler, metrics.riesz_map(space, "h1"), case.density, case.parameters_at(), xi
    )
    return gap, space.vector(guesses.given("sine-bubble", len(xi), mesh))


def _best_time(action: Callable[[], Any], repeats: int = 5) -> float:
    return min(timeit.repeat(action, number=1, repeat=repeats))


def assembly() -> Iterator[Figure]:
    f_gamma = "dacorogna-marcellini", plain_dolfinx.f_gamma, XI, 256
    yield _assembly("f_γ, n = 256", *f_gamma, "≥ 25")
    yield _assembly("f_γ, n = 256, as a mesh file", *f_gamma, "≥ 15", as_file=True)
    yield _assembly("Šverák 3×2, n = 256", "sverak", plain_dolfinx.sverak, np.eye(3, 2), 256)
    swollen = 1.1 * np.eye(3)
    yield _assembly("neo-Hookean 3D, n = 32", "neo-hookean", plain_dolfinx.neo_hookean, swollen, 32)
    yield _assembly("Mooney–Rivlin 3D, n = 32", RUBBER, plain_dolfinx.rubber, swollen, 32, "≥ 20")


def _assembly(
    name: str, density: Any, f: Any, xi: np.ndarray, n: int, target: str = "", as_file: bool = False
) -> Figure:
    plain, (gap, u) = plain_dolfinx.Problem(f, xi, n), _gap(density, xi, n, as_file)
    theirs, ours = plain.start.duplicate(), u.duplicate()
    require(
        np.isclose(plain.evaluate(None, plain.start, theirs), gap(u, ours), rtol=1e-9, atol=0),
        "the gaps differ",
    )
    require(np.isclose(theirs.norm(), ours.norm(), rtol=1e-9, atol=0), "the gradients differ")
    rivals = (lambda: plain.evaluate(None, plain.start, theirs), lambda: gap(u, ours))
    slow, fast = np.min([[_best_time(rival) for rival in rivals] for _ in range(10)], axis=0)
    per_cell = 1e9 / len(gap.space.mesh.cells)
    return Figure(
        f"gap and gradient, {name}",
        slow / fast,
        target,
        f"{fast * per_cell:.1f} against {slow * per_cell:.0f} ns a cell",
    )


def _solved(experiment: dict[str, Any]) -> morrey.CaseResult:
    (case,) = morrey.run(experiment, output={"snapshots": False, "figures": "none"}).cases
    require(case.stop_reason == "target-reached", f"our solve ended as {case.stop_reason}")
    return case


def solve() -> Iterator[Figure]:
    experiment = reference_solve(256)
    target = experiment["solver"]["stop_below"]
    ours = min((_solved(experiment) for _ in range(3)), key=lambda case: case.seconds or 0.0)
    assert ours.seconds
    plain = plain_dolfinx.Problem(plain_dolfinx.f_gamma, XI, 256)
    for method, wanted, repeats in (("lmvm", "≥ 50", 1), ("nls", "≥ 5", 3)):
        seconds, iterations, gap = min(plain.solve(method, target) for _ in range(repeats))
        require(abs(gap) < target, f"TAO {method} ended at {gap}")
        detail = f"{ours.seconds:.2f} s, {ours.iterations} steps"
        detail += f" against {seconds:.1f} s, {iterations} steps"
        yield Figure(
            f"reference solve, n = 256, against TAO {method}",
            seconds / ours.seconds,
            wanted,
            detail,
        )


def iterations() -> Iterator[Figure]:
    counts = [_solved(reference_solve(2**k)).iterations or 0 for k in range(5, 11)]
    yield Figure("its iterations, n = 32 to 1024", max(counts), "≤ 30", " ".join(map(str, counts)))


def lbfgs() -> Iterator[Figure]:
    """Our L-BFGS against TAO's, both with our kernel and the H¹ metric."""
    for n in (16, 256):
        gap, u = _gap("dacorogna-marcellini", XI, n)
        runs = [[run(gap, u.copy(), 1e-8 * gap(u)) for run in (_ours, _taos)] for _ in range(10)]
        ours, theirs = (min(times) for times in zip(*runs, strict=True))
        require(ours[1] and theirs[1], "an L-BFGS stopped early")
        detail = f"{ours[0]:.4f} s against {theirs[0]:.4f} s"
        yield Figure(f"our L-BFGS against TAO's in H¹, n = {n}", theirs[0] / ours[0], "", detail)
    gap, rng = _gap("neo-hookean", 3 * np.eye(2), 16)[0], np.random.default_rng(0)
    arrived = np.zeros(2, dtype=int)
    for _ in range(50):
        u = gap.space.vector(10 * guesses.fourier(rng, 2, gap.space.mesh))
        while gap(u) == np.inf:
            u.scale(0.8)
        arrived += [run(gap, u.copy(), 1e-6 * gap(u))[1] for run in (_ours, _taos)]
    name = "of 50 starts near det F = 0, those that descend"
    yield Figure(name, arrived[0], "", f"against {arrived[1]} with TAO")


def _ours(gap: Gap, u: PETSc.Vec, target: float) -> tuple[float, bool]:
    """Seconds, and whether the gap fell below the target."""
    started = time.perf_counter()
    minimiser = Minimiser(gap, u, lbfgs=True)
    while minimiser.point.value >= target and minimiser.advance() is None:
        pass
    return time.perf_counter() - started, minimiser.point.value < target


def _taos(gap: Gap, u: PETSc.Vec, target: float) -> tuple[float, bool]:
    class Metric:
        def apply(self, _pc: PETSc.PC, x: PETSc.Vec, y: PETSc.Vec) -> None:
            gap.riesz(x, y)
            y.scale(1 / stiffness)

    # TAO does not rescale a given first Hessian, so it gets the best scale at the start for free.
    g, z = u.duplicate(), u.duplicate()
    gap(u, g)
    gap.riesz(g, z)
    stiffness, laplacian = abs(gap.curvature(u, z)) / g.dot(z), gap.space.laplacian(2)
    started = time.perf_counter()
    tao = PETSc.TAO().create(MPI.COMM_SELF)
    tao.setType("lmvm")
    tao.setObjectiveGradient(lambda _tao, x, gradient: gap(x, gradient), g)
    tao.setLMVMH0(laplacian)
    tao.setSolution(u)
    tao.setUp()
    first = tao.getLMVMH0KSP()
    first.setType("preonly")
    first.getPC().setType("python")
    first.getPC().setPythonContext(Metric())
    reached = plain_dolfinx.run_to_target(tao, u, target)[1]
    return time.perf_counter() - started, reached < target
