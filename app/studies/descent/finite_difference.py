"""`scheme: finite-difference`: the method of Dong and Enakoutsa (arXiv:2211.11194).

It is kept as published, sum over (n+1)² nodes included. Beside that sum it records the true gap of
the same nodal field, and only the true gap bears on the verdict. It is serial.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from morrey.app.config.inputs import Conflict, Settings
from morrey.app.fields import guesses
from morrey.app.fields.case import FieldCase
from morrey.app.fields.solve import is_snapshot
from morrey.app.parallel.checkpoints import LongLoop
from morrey.app.proving.violations import State
from morrey.app.solvers.objective import Stop
from morrey.app.store.checkpoints import Saved
from morrey.app.studies.descent.schedule import Schedule
from morrey.app.studies.shared.finding import FieldFinding
from morrey.app.worker import Worker
from morrey.forms.backends import kernels
from morrey.forms.density import Density, Values
from morrey.forms.numbers import doubles
from morrey.meshes.mesh import Box
from morrey.meshes.space import assign

FIRST_STEPS = (0.001, 0.002)
STEP_TOLERANCE = 1e-6
MAX_SECANT_ITERATIONS = 100


def conflicts(settings: Settings, density: Density) -> Iterator[Conflict]:
    square = density.shape[1] == 2 and settings.get("mesh.diagonal") in ("right", "left")
    solver = [settings[f"solver.{key}"] for key in ("method", "line_search", "metric")]
    if not square or settings["mesh.boundary"] != "dirichlet":
        yield Conflict(
            "scheme", "finite-difference needs the unit square, dirichlet, and right or left"
        )
    elif solver != ["steepest-descent", "secant", "l2"]:
        yield Conflict("scheme", "finite-difference is always steepest-descent, with secant and l2")


class Grid:
    """Fields have the axes (y, x, component), and are zero on the boundary."""

    def __init__(self, case: FieldCase) -> None:
        assert isinstance(case.mesh, Box)
        assert case.start is not None
        self.n, self.density = case.mesh.n, case.density
        ticks = np.arange(-1, self.n + 2) / self.n
        points = np.stack(np.meshgrid(ticks, ticks), axis=-1)
        # A stencil that reaches outside the square takes the start formula's value there.
        self.padded = guesses.at_points(case.start, case.density.shape[0], points)
        self.interior = np.pad(
            np.ones((self.n - 1, self.n - 1, 1), dtype=bool), ((1, 1), (1, 1), (0, 0))
        )
        self.start = self.pinned(self.padded[1:-1, 1:-1])

    def pinned(self, phi: np.ndarray) -> np.ndarray:
        return np.where(self.interior, phi, 0.0)

    def _shifts(self, phi: np.ndarray) -> Callable[[int, int], np.ndarray]:
        self.padded[1:-1, 1:-1] = phi
        return lambda x, y: self.padded[1 + y : self.n + 2 + y, 1 + x : self.n + 2 + x]

    def gradient(self, phi: np.ndarray) -> np.ndarray:
        at = self._shifts(phi)
        return self.n * np.stack([at(1, 0) - phi, at(0, 1) - phi], axis=-1)

    def direction(self, phi: np.ndarray, xi: np.ndarray, values: Values) -> np.ndarray:
        """The strong form, gᵢ = −Σ ∂²f/∂Fᵢⱼ∂Fₖₗ ∂ⱼ∂ₗφₖ."""
        A = kernels.hessian(self.density, xi + self.gradient(phi), values)
        at = self._shifts(phi)
        xx, yy = at(1, 0) - 2 * phi + at(-1, 0), at(0, 1) - 2 * phi + at(0, -1)
        xy = at(1, 1) - at(1, 0) - at(0, 1) + phi
        return np.asarray(
            -(self.n**2) * np.einsum("yxijkl,jlyxk->yxi", A, np.array([[xx, xy], [xy, yy]]))
        )

    def published_gap(self, phi: np.ndarray, xi: np.ndarray, values: Values) -> float:
        """h² Σ f(ξ + Dφ) − f(ξ). Its weights add up to (1 + h)², where they should make 1."""
        energies = self.density(xi + self.gradient(phi), values)
        return float(energies.sum() / self.n**2 - self.density(xi, values))

    def step_size(self, phi: np.ndarray, g: np.ndarray, xi: np.ndarray, values: Values) -> float:
        """A root of Σ g(φ)·g(φ − αg), by the plain secant method."""

        def slope(step: float) -> float:
            return float(np.vdot(g, self.direction(self.pinned(phi - step * g), xi, values)))

        a, b = FIRST_STEPS
        at_a = slope(a)
        for _ in range(MAX_SECANT_ITERATIONS):
            if (at_b := slope(b)) == at_a:
                break
            a, b, at_a = b, b - at_b * (b - a) / (at_b - at_a), at_b
            if not abs(b - a) >= STEP_TOLERANCE:
                break
        return b


class _Step(NamedTuple):
    gap: float
    size: float
    gradient_norm: float
    published_gap: float


def descend(case: FieldCase, worker: Worker) -> FieldFinding:
    worker.spaces.compile_hessian(case.density)
    schedule, grid = Schedule(case), Grid(case)
    true_gap = worker.spaces.gap(
        case.mesh, case.density, schedule.parameters(0), schedule.xi(0), case.assembly
    )
    u = true_gap.space.vector()
    loop = LongLoop(worker.checkpoints, f"{case.index}/finite-difference")
    saved = loop.resumed or {"phi": grid.start, "best": grid.start, "rows": np.zeros((0, 4))}
    steps = [_Step(*row) for row in saved["rows"].tolist()]
    phi, best = saved["phi"], saved["best"]
    snapshots = {int(name): field for name, field in saved.items() if name.isdecimal()}
    lowest = min((step.gap for step in steps), default=np.inf)

    def state() -> Saved:
        kept = {str(number): field for number, field in snapshots.items()}
        return kept | {"phi": phi, "best": best, "rows": np.array(steps)}

    stop = Stop.ITERATIONS
    for number in range(len(steps), case.solver.iterations + 1):
        worker.progress.update(number / (case.solver.iterations + 1))
        xi = schedule.xi(number)
        true_gap.move(xi, schedule.parameters(number))
        values = true_gap.values
        with np.errstate(all="ignore"):
            direction = grid.direction(phi, xi, values)
            size = grid.step_size(phi, direction, xi, values) if number else 0.0
            moved = grid.pinned(phi - size * direction) if number else phi
            assign(u, moved[1:-1, 1:-1].copy())
            norm = float(np.linalg.norm(direction)) / grid.n
            step = _Step(true_gap(u), size, norm, grid.published_gap(moved, xi, values))
        if not np.isfinite(step).all():
            if not steps:
                raise ValueError("the paper's scheme is not finite at this start")
            stop = Stop.DIVERGED
            break
        steps.append(step)
        phi = moved
        if step.gap < lowest:
            lowest, best = step.gap, phi
        if is_snapshot(number):
            snapshots[number] = phi
        if case.solver.stop_below is not None and step.gap < case.solver.stop_below:
            stop = Stop.TARGET
            break
        loop.between_steps(state)
    snapshots[len(steps) - 1] = phi
    at_best, rows = int(np.argmin([step.gap for step in steps])), case.density.shape[0]
    return FieldFinding(
        State(
            case.mesh, schedule.parameters(at_best), schedule.xi(at_best), best.reshape(-1, rows)
        ),
        lowest,
        stop,
        iterations=len(steps) - 1,
        history=schedule.history(np.array(steps)),
        snapshots={number: field.reshape(-1, rows) for number, field in snapshots.items()},
        details={"negative_steps": list(_negative_steps(schedule, grid, steps))},
    )


def _negative_steps(
    schedule: Schedule, grid: Grid, steps: Sequence[_Step]
) -> Iterator[dict[str, Any]]:
    """The steps that the paper would report as violations, each with the cause of its sign."""
    for number, step in enumerate(steps):
        if step.published_gap < 0:
            xi, parameters = schedule.xi(number), schedule.parameters(number)
            yield {
                "step": number,
                "parameters": doubles(parameters),
                "xi": xi.tolist(),
                "published_gap": step.published_gap,
                "surplus": (2 / grid.n + 1 / grid.n**2) * float(grid.density(xi, parameters)),
                "gap": step.gap,
            }
