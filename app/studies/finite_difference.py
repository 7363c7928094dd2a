"""`scheme: finite-difference`: the method of Dong and Enakoutsa (arXiv:2211.11194).

It is kept as published, sum over (n+1)² nodes included. Beside that sum it records the true gap of
the same nodal field, and only the true gap bears on the verdict. It is serial.
"""

import time
from collections.abc import Callable
from typing import Any

import numpy as np

from morrey.app.config.experiment import Case
from morrey.app.fields import guesses
from morrey.app.fields.solve import is_snapshot
from morrey.app.fields.workspace import Workspace
from morrey.app.proving.evidence import Finding, State
from morrey.app.solvers.objective import Stop
from morrey.app.studies.descent import Schedule
from morrey.forms.backends import kernels
from morrey.forms.density import Density, Values
from morrey.meshes.mesh import Box
from morrey.meshes.space import assign

FIRST_STEPS = (0.001, 0.002)
STEP_TOLERANCE = 1e-6
MAX_SECANT_ITERATIONS = 100


class Grid:
    """Fields have the axes (y, x, component), and are zero on the boundary."""

    def __init__(self, case: Case) -> None:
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


def run(case: Case, work: Workspace) -> Finding:
    work.compile_hessian(case.density)
    schedule, grid, m = Schedule(case), Grid(case), case.density.shape[0]
    true_gap = work.gap(
        case.mesh, case.density, schedule.parameters(0), schedule.xi(0), case.assembly
    )
    u, key = true_gap.space.vector(), f"{case.index}/finite-difference"
    saved = work.load(key) or {"phi": grid.start, "best": grid.start, "rows": np.zeros((0, 4))}
    rows, phi, best = saved["rows"].tolist(), saved["phi"], saved["best"]
    snapshots = {int(name): field for name, field in saved.items() if name.isdecimal()}
    lowest, checkpointed = min((row[0] for row in rows), default=np.inf), time.monotonic()
    stop = Stop.ITERATIONS
    for step in range(len(rows), case.solver.iterations + 1):
        work.progress(step / (case.solver.iterations + 1))
        true_gap.move(xi := schedule.xi(step), schedule.parameters(step))
        values = true_gap.values
        with np.errstate(all="ignore"):
            g = grid.direction(phi, xi, values)
            size = grid.step_size(phi, g, xi, values) if step else 0.0
            moved = grid.pinned(phi - size * g) if step else phi
            assign(u, moved[1:-1, 1:-1].copy())
            row = [
                true_gap(u),
                size,
                np.linalg.norm(g) / grid.n,
                grid.published_gap(moved, xi, values),
            ]
        if not np.isfinite(row).all():
            if not rows:
                raise ValueError("the paper's scheme is not finite at this start")
            stop = Stop.DIVERGED
            break
        rows.append(row)
        phi = moved
        if row[0] < lowest:
            lowest, best = row[0], phi
        if is_snapshot(step):
            snapshots[step] = phi
        if case.solver.stop_below is not None and row[0] < case.solver.stop_below:
            stop = Stop.TARGET
            break
        asked, due = work.anyone(
            work.stop.name is not None, time.monotonic() - checkpointed > work.checkpoint_seconds
        )
        if asked or due:
            kept = {str(k): field for k, field in snapshots.items()}
            work.save(key, kept | {"phi": phi, "best": best, "rows": np.array(rows)})
            checkpointed = time.monotonic()
        if asked:
            raise work.interruption()
    table = np.array(rows)
    step = int(table[:, 0].argmin())
    state = State(case.mesh, schedule.parameters(step), schedule.xi(step), best.reshape(-1, m))
    nodal = {k: field.reshape(-1, m) for k, field in (snapshots | {len(rows) - 1: phi}).items()}
    details = {"negative_steps": _negative_steps(schedule, case.density, grid.n, table)}
    return Finding(
        state, lowest, stop, len(rows) - 1, schedule.history(table), nodal, details=details
    )


def _negative_steps(
    schedule: Schedule, density: Density, n: int, rows: np.ndarray
) -> list[dict[str, Any]]:
    """The steps that the paper would report as violations, each with the cause of its sign."""
    listed = []
    for step in np.flatnonzero(rows[:, 3] < 0).tolist():
        xi, parameters = schedule.xi(step), schedule.parameters(step)
        listed.append(
            {
                "step": step,
                "parameters": {name: float(value) for name, value in parameters.items()},
                "xi": xi.tolist(),
                "published_gap": rows[step, 3],
                "surplus": (2 / n + 1 / n**2) * float(density(xi, parameters)),
                "gap": rows[step, 0],
            }
        )
    return listed
