"""A minimiser run to its stop, with its history, its snapshots and its checkpoints."""

import time
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from petsc4py import PETSc

from morrey.app.assembly.objectives import Gap
from morrey.app.config.experiment import Solver
from morrey.app.fields.workspace import Saved, Workspace
from morrey.app.solvers.minimiser import Minimiser
from morrey.app.solvers.objective import Objective, Stop
from morrey.meshes.space import assign, gather

_WINDOW = 10


@dataclass(frozen=True)
class Tolerance:
    gradient: float = 1e-30  # relative to the first gradient's norm
    progress: float = 0.0  # the relative fall in value over the last ten steps


@dataclass(frozen=True)
class Solution:
    u: np.ndarray  # all of the unknowns, at the step with the smallest value
    value: float
    step: int
    stop: Stop
    history: np.ndarray  # the value, step size and gradient norm at each step, from step 0
    snapshots: dict[int, np.ndarray] = field(default_factory=dict)


def is_snapshot(step: int) -> bool:
    """Steps 0, 1, 2, 4, 8, …, which suit a solve of any length."""
    return step & (step - 1) == 0


def solve(
    work: Workspace,
    key: str,
    objective: Objective,
    u: PETSc.Vec,
    solver: Solver,
    tolerance: Tolerance,
    *,
    move: Callable[[int], None] | None = None,
    watched: bool = False,
) -> Solution:
    """`move(k)` changes the objective before step k. A `watched` solve shows its progress and
    keeps snapshots. `key` names the checkpoint, from which the solve resumes if there is one."""
    newton = solver.method != "lbfgs" and solver.line_search == "newton"
    curvature = objective.curvature if newton and isinstance(objective, Gap) else None
    if curvature and isinstance(objective, Gap):
        work.compile_hessian(objective.density)
    saved, started = work.load(key), work.clock()
    if saved and move:
        move(len(saved["history"]) - 1)
    run = _Run(Minimiser(objective, u, solver.method == "lbfgs", curvature), move is not None)
    if saved:
        run.restore(saved)
        work.untimed_seconds -= float(saved["seconds"])
    checkpointed = time.monotonic()
    while not (stop := run.stop or _stop(run, solver, tolerance)):
        step = len(run.history)
        if watched:
            work.progress(step / (solver.iterations + 1))
            if is_snapshot(step - 1):
                with work.untimed():
                    run.snapshots[step - 1] = gather(run.minimiser.point.u)
        due = time.monotonic() - checkpointed > work.checkpoint_seconds
        asked, due = work.anyone(work.stop.name is not None, due)
        if asked or due:
            work.save(key, saved := run.state() | {"seconds": work.clock() - started})
            checkpointed = time.monotonic()
        if asked:
            raise work.interruption()
        if move:
            move(step)
            run.minimiser.refresh()
        run.advance()
    if saved:  # so that a later phase of the same task need not repeat this one
        work.save(key, run.state() | {"seconds": work.clock() - started})
    best = gather(run.best)
    if watched:
        run.snapshots[len(run.history) - 1] = gather(run.minimiser.point.u) if move else best
    return Solution(
        best, run.history[run.lowest][0], run.lowest, stop, np.array(run.history), run.snapshots
    )


class _Run:
    def __init__(self, minimiser: Minimiser, moving: bool) -> None:
        self.minimiser, self.moving = minimiser, moving
        self.history: list[tuple[float, ...]] = []
        self.snapshots: dict[int, np.ndarray] = {}
        self.stop: Stop | None = None
        self.lowest = 0
        self._best = minimiser.point.u.copy() if moving else None
        self._record()

    @property
    def best(self) -> PETSc.Vec:
        return self.minimiser.point.u if self._best is None else self._best

    def advance(self) -> None:
        stop = self.minimiser.advance()
        # A moving objective may give room again at the next step.
        self.stop = stop if stop is Stop.UNBOUNDED or not self.moving else None
        if self.minimiser.step_size or self.moving:
            self._record()

    def _record(self) -> None:
        minimiser = self.minimiser
        self.history.append((minimiser.point.value, minimiser.step_size, minimiser.gradient_norm))
        if minimiser.point.value < self.history[self.lowest][0]:
            self.lowest = len(self.history) - 1
            if self._best is not None:
                minimiser.point.u.copy(self._best)

    def state(self) -> Saved:
        state = self.minimiser.state() | ({"best": self.best} if self.moving else {})
        vectors = {f"vector.{k}": gather(v) for k, v in state.items() if isinstance(v, PETSc.Vec)}
        numbers = {k: v for k, v in state.items() if not isinstance(v, PETSc.Vec)}
        snapshots = {f"snapshot.{step}": u for step, u in self.snapshots.items()}
        own = {
            "history": np.array(self.history),
            "lowest": self.lowest,
            "stop": str(self.stop or ""),
        }
        return vectors | numbers | snapshots | own

    def restore(self, saved: Saved) -> None:
        state = dict(saved)
        for key, value in saved.items():
            kind, _, name = key.partition(".")
            if kind == "vector":
                state[name] = assign(self.minimiser.point.u.duplicate(), value)
            elif kind == "snapshot":
                self.snapshots[int(name)] = value
        self.minimiser.restore(state)
        self.history = [tuple(row) for row in saved["history"].tolist()]
        self.lowest, self._best = int(saved["lowest"]), state.get("best")
        self.stop = Stop(saved["stop"]) if saved["stop"] else None


def _stop(run: _Run, solver: Solver, tolerance: Tolerance) -> Stop | None:
    history = run.history
    value, _, norm = history[-1]
    if solver.stop_below is not None and value < solver.stop_below:
        return Stop.TARGET
    if run.minimiser.point.u.getSize() == 0:
        return Stop.NO_UNKNOWNS
    if len(history) > solver.iterations:
        return Stop.ITERATIONS
    if run.moving or not np.isfinite(value + norm):
        return None
    slow = len(history) > _WINDOW and history[-1 - _WINDOW][0] - value < tolerance.progress * abs(
        value
    )
    return Stop.CONVERGED if slow or norm <= tolerance.gradient * history[0][2] else None
