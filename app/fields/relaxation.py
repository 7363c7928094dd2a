"""One field's way down to a local minimum of the gap, through the phases that help it there."""

from dataclasses import dataclass, replace

import numpy as np
from petsc4py import PETSc

from morrey.app.assembly.extended import Extended
from morrey.app.assembly.objectives import Gap, Ratio
from morrey.app.assembly.spaces import Spaces
from morrey.app.fields import guesses
from morrey.app.fields.case import FieldCase
from morrey.app.fields.solve import Solution, Tolerance, solve
from morrey.app.parallel.checkpoints import Checkpoints
from morrey.app.pointwise.chart import Chart
from morrey.app.proving.violations import rounding_noise
from morrey.app.solvers.objective import Objective, Stop
from morrey.forms.density import Density, Values
from morrey.forms.features import sampling
from morrey.meshes.mesh import Mesh, MeshSpec
from morrey.meshes.space import Space


@dataclass(frozen=True)
class Problem:
    case: FieldCase
    values: Values
    where: np.ndarray | Chart  # the given ξ, or the range of a free one
    key: str  # under which its checkpoints go

    @property
    def chart(self) -> Chart | None:
        return self.where if isinstance(self.where, Chart) else None


@dataclass(frozen=True)
class Field:
    mesh: MeshSpec
    xi: np.ndarray
    phi: np.ndarray


@dataclass(frozen=True)
class Candidate(Field):
    gap: float
    noise: float
    stop: Stop
    history: np.ndarray  # of the last solve, on the true density at a fixed ξ

    @property
    def bound(self) -> float:
        """The gap at worst. Ranking by this keeps a large field's rounding error from winning."""
        return self.gap + self.noise


@dataclass(frozen=True)
class Effort:
    iterations: int
    tolerance: Tolerance
    smoothing: tuple[float, ...]  # widths of the kinks, relative to their switches


ROUGH = Effort(300, Tolerance(1e-6, 1e-5), (0.1, 0.01))
CAREFUL = Effort(10**7, Tolerance(1e-12, 1e-9), (0.03, 0.01, 0.003, 0.001, 1e-4))
GLANCE = Effort(80, Tolerance(1e-6, 1e-3), ())


class Relaxation:
    """Its solves are numbered as they come, which gives each a checkpoint of its own."""

    def __init__(
        self, spaces: Spaces, checkpoints: Checkpoints, problem: Problem, key: str
    ) -> None:
        self.spaces, self.checkpoints = spaces, checkpoints
        self.problem, self.case = problem, problem.case
        self.key = f"{problem.key}-{key}"
        self.solves = 0

    def mesh(self, spec: MeshSpec) -> Mesh:
        return self.spaces.space(spec, self.case.density.shape[0]).mesh

    def gap(
        self, field: Field, density: Density | None = None, values: Values | None = None
    ) -> Gap:
        case = self.case
        density = density or case.density
        values = self.problem.values if values is None else values
        return self.spaces.gap(
            field.mesh, density, values, field.xi, case.assembly, case.solver.metric
        )

    def measure(self, field: Field, values: Values | None = None) -> float:
        gap = self.gap(field, values=values)
        return gap(gap.space.vector(field.phi))

    def inside(self, field: Field) -> Field:
        """The field, shrunk until the density is finite in every cell."""
        for _ in range(60):
            if self.measure(field) < np.inf:
                break
            field = replace(field, phi=0.6 * field.phi)
        return field

    def by_ratio(self, field: Field, effort: Effort, safe: Values | None = None) -> Field:
        """Minimise the gap over the mean of |∇φ|², or over the gap with the parameters `safe`."""
        top = self.gap(field)
        if safe is None:
            bottom = self.gap(field, Density("norm(F)^2", self.case.density.shape), {})
        else:
            bottom = self.gap(field, values=safe)
        ratio = Ratio(top, bottom, top.space.vector(field.phi), self.problem.chart is not None)
        return self._lower(ratio, field, effort, self.problem.chart)[0] if ratio.usable else field

    def settle(self, field: Field, effort: Effort) -> Candidate:
        """A local minimum of the true gap, no higher than the field's own."""
        density, values, chart = self.case.density, self.problem.values, self.problem.chart
        mesh = self.mesh(field.mesh)
        met = [field := self.inside(field)]
        if density.switches and (size := guesses.amplitude(mesh, field.phi)):
            widths = sampling.kink_widths(density, values, field.xi, size)
            for relative in effort.smoothing:
                narrowed = {**values, **{name: relative * width for name, width in widths.items()}}
                smooth = self.gap(field, replace(density, smooth=True), narrowed)
                met.append(field := self._lower(smooth, field, effort, chart)[0])
            field = min(met, key=self.measure)
        if chart:
            field, moved = self._lower(self.gap(field), field, effort, chart)
        escaped = chart is not None and moved.stop is Stop.UNBOUNDED
        last = replace(effort, iterations=0) if escaped else effort
        field, solution = self._lower(
            self.gap(field), field, last, None, self.case.solver.stop_below
        )
        noise = rounding_noise(density, values, field.xi, mesh, field.phi)
        stop = Stop.UNBOUNDED if escaped else solution.stop
        return Candidate(
            field.mesh, field.xi, field.phi, solution.value, noise, stop, solution.history
        )

    def solve(
        self, objective: Objective, u: PETSc.Vec, effort: Effort, target: float | None = None
    ) -> Solution:
        iterations = min(self.case.solver.iterations, effort.iterations)
        solver = replace(self.case.solver, iterations=iterations, stop_below=target)
        self.solves += 1
        self.spaces.tidy()
        return solve(
            self.checkpoints,
            f"{self.key}-solve{self.solves}",
            objective,
            u,
            solver,
            effort.tolerance,
        )

    def _lower(
        self,
        objective: Gap | Ratio,
        field: Field,
        effort: Effort,
        chart: Chart | None,
        target: float | None = None,
    ) -> tuple[Field, Solution]:
        space = self.spaces.space(field.mesh, field.phi.shape[1])
        if chart is None:
            solution = self.solve(objective, space.vector(field.phi), effort, target)
            return Field(field.mesh, field.xi, space.nodal(solution.u)), solution
        # The gap's curvature in ξ goes as the field's amplitude squared.
        size = guesses.amplitude(space.mesh, field.phi) or 1.0
        mobility = float(np.clip(np.linalg.norm(field.xi) / size, 1, 1e8)) ** 2
        free = _with_free_xi(objective, space, chart, mobility)
        solution = self.solve(free, free.vector(field.phi, chart.coordinates(field.xi)), effort)
        phi, v = free.split(solution.u)
        return Field(field.mesh, chart.xi(v.reshape(field.xi.shape)), phi), solution


def _with_free_xi(inner: Gap | Ratio, space: Space, chart: Chart, mobility: float) -> Extended:
    shape = space.components, space.mesh.dimension

    def place(v: np.ndarray) -> bool:
        inner.move(chart.xi(v.reshape(shape)))
        return True

    def slopes(v: np.ndarray) -> np.ndarray:
        return chart.pull_back(v.reshape(shape), inner.xi_gradient())

    return Extended(inner, space, place, slopes, mobility)
