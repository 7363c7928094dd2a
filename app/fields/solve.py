"""A minimiser run to its stop, with its history, its snapshots and its checkpoints."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from petsc4py import PETSc

from morrey.app.assembly.objectives import Gap
from morrey.app.fields.case import Solver
from morrey.app.parallel.checkpoints import Checkpoints, LongLoop
from morrey.app.solvers.minimiser import Curvature, Minimiser
from morrey.app.solvers.objective import Objective, Stop
from morrey.app.stopwatch import Stopwatch
from morrey.app.store.checkpoints import Saved
from morrey.forms.backends import kernels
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
    checkpoints: Checkpoints,
    key: str,
    objective: Objective,
    u: PETSc.Vec,
    solver: Solver,
    tolerance: Tolerance,
    *,
    move: Callable[[int], None] | None = None,
    watch: Callable[[float], None] | None = None,
) -> Solution:
    """`key` names the checkpoint, from which the solve resumes if there is one.

    `move(k)` changes the objective before step k. With `watch`, which is told how much is done,
    the solve also keeps snapshots.
    """
    stopwatch = checkpoints.stopwatch
    curvature = _curvature(objective, solver, stopwatch)
    loop, started = LongLoop(checkpoints, key), stopwatch.read()
    if loop.resumed and move:
        move(len(loop.resumed["history"]) - 1)
    run = _Run(Minimiser(objective, u, solver.method == "lbfgs", curvature), move is not None)
    if loop.resumed:
        run.restore(loop.resumed)
        stopwatch.add(float(loop.resumed["seconds"]))

    def state() -> Saved:
        return run.state() | {"seconds": stopwatch.read() - started}

    while not (stop := run.stop or _stop(run, solver, tolerance)):
        step = len(run.history)
        if watch:
            watch(step / (solver.iterations + 1))
            if is_snapshot(step - 1):
                with stopwatch.paused():
                    run.snapshots[step - 1] = gather(run.minimiser.point.u)
        loop.between_steps(state)
        if move:
            move(step)
            run.minimiser.refresh()
        run.advance()
    if loop.has_checkpoint:  # so that a later phase of the same task need not repeat this one
        loop.save(state())
    best = gather(run.best)
    if watch:
        run.snapshots[len(run.history) - 1] = gather(run.minimiser.point.u) if move else best
    lowest = run.history[run.lowest].value
    return Solution(best, lowest, run.lowest, stop, np.array(run.history), run.snapshots)


def _curvature(objective: Objective, solver: Solver, stopwatch: Stopwatch) -> Curvature | None:
    """What Newton's line search needs, if that is the one to use."""
    if solver.method == "lbfgs" or solver.line_search != "newton" or not isinstance(objective, Gap):
        return None
    with stopwatch.paused():
        kernels.hessian_kernel(objective.density)
    return objective.curvature


class _Step(NamedTuple):
    value: float
    size: float
    gradient_norm: float


class _Run:
    def __init__(self, minimiser: Minimiser, moving: bool) -> None:
        self.minimiser, self.moving = minimiser, moving
        self.history: list[_Step] = []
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
        self.history.append(
            _Step(minimiser.point.value, minimiser.step_size, minimiser.gradient_norm)
        )
        if minimiser.point.value < self.history[self.lowest].value:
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
        self.history = [_Step(*row) for row in saved["history"].tolist()]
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
    if norm <= tolerance.gradient * history[0].gradient_norm:
        return Stop.CONVERGED
    if len(history) <= _WINDOW:
        return None
    fall = history[-1 - _WINDOW].value - value
    return Stop.CONVERGED if fall < tolerance.progress * abs(value) else None
