"""A minimiser is a direction, a line search and a metric. This takes one step at a time."""

import math
from collections.abc import Callable
from typing import Any

from petsc4py import PETSc

from morrey.app.solvers import line_search
from morrey.app.solvers.lbfgs import Memory
from morrey.app.solvers.line_search import Line, Sample
from morrey.app.solvers.objective import Objective, Point, Stop

type Curvature = Callable[[PETSc.Vec, PETSc.Vec], float]  # along a direction, at u

_INFINITY = PETSc.NormType.INFINITY


class Minimiser:
    """L-BFGS, or steepest descent: with the secant step, or given `curvature` with Newton's.

    It owns `u` and allocates no vector as it goes, since PETSc frees parallel vectors
    only collectively. All methods are collective.
    """

    def __init__(
        self, objective: Objective, u: PETSc.Vec, lbfgs: bool, curvature: Curvature | None = None
    ) -> None:
        self.objective = objective
        self.curvature = curvature
        self.memory = Memory(u) if lbfgs else None
        self.point = Point(u, u.duplicate(), 0)
        self._trial = Point(u.copy(), u.duplicate(), 0)
        self._representative = u.duplicate()
        self._spare = u.duplicate()
        self._direction = u.duplicate()
        self.step_size = self.gradient_norm = 0.0
        self.refresh()

    def refresh(self) -> None:
        """Evaluate afresh after the objective has changed, shrinking u into the domain."""
        point = self.point
        for _ in range(60):
            point.value = self.objective(point.u, point.gradient)
            if math.isfinite(point.value):
                break
            point.u.scale(0.5)
        if self.memory:
            self.memory.clear()
        self._represent()

    def advance(self) -> Stop | None:
        """Take one step, or say why none helps."""
        last_step = self.step_size
        self.step_size = 0.0
        squared_norm = self.gradient_norm * self.gradient_norm
        if not math.isfinite(self.point.value + squared_norm):
            return Stop.STALLED
        if squared_norm == 0:
            return Stop.CONVERGED
        if self.memory and self.memory.count:
            self.memory.direction(self._representative, self._direction)
            line = self._line(self._direction.dot(self.point.gradient))
            if line.origin.slope < 0 and (sample := line_search.wolfe(line, 1.0)):
                return self._accept(sample)
            if 0 <= -line.origin.slope <= 4 * line.noise:
                return Stop.CONVERGED
            self.memory.clear()
        return self._descend(-squared_norm, last_step)

    def state(self) -> dict[str, Any]:
        """Vectors and numbers from which `restore` continues to the last bit."""
        own = {"u": self.point.u, "step_size": self.step_size}
        return own | (self.memory.state() if self.memory else {})

    def restore(self, saved: dict[str, Any]) -> None:
        saved["u"].copy(self.point.u)
        self.refresh()
        self.step_size = float(saved["step_size"])
        if self.memory:
            self.memory.restore(saved)

    def _descend(self, slope: float, last_step: float) -> Stop | None:
        """One step of steepest descent."""
        self._direction.axpby(-1.0, 0.0, self._representative)
        line = self._line(slope)
        first = last_step if last_step and not self.memory else self._first_step(line)
        if self.memory:
            sample = line_search.wolfe(line, first)
        elif self.curvature:
            curvature = self.curvature(self.point.u, self._direction)
            sample = line_search.newton(line, first, curvature)
        else:
            sample = line_search.secant(line, first)
        if sample:
            return self._accept(sample)
        # At a smooth minimum the last trial was too short to gain anything but rounding error,
        # and so was the slope. At a kink or the domain's edge the gradient promises much more.
        return Stop.CONVERGED if self._promised(line, first) <= 100 * line.noise else Stop.STALLED

    def _represent(self) -> None:
        if math.isfinite(self.point.value):
            self.objective.riesz(self.point.gradient, self._representative)
        self.gradient_norm = math.sqrt(abs(self._representative.dot(self.point.gradient)))

    def _first_step(self, line: Line) -> float:
        """A guess that does not depend on the objective's scale."""
        size = self.point.u.norm(_INFINITY) or 1e-9 * self.objective.reach
        step = float(0.5 * size / self._direction.norm(_INFINITY))
        bowl = 2 * self.point.value / -line.origin.slope  # exact for a parabola whose least is 0
        return min(step, bowl) if self.point.value > line.noise else step

    def _promised(self, line: Line, step: float) -> float:
        """The decrease that a parabola through the slopes at 0 and at `step` would give."""
        slope = line.origin.slope
        rise = line.at(step).slope - slope
        if not 0 < rise < math.inf:
            return math.inf
        return slope / (2 * rise) * slope * step

    def _line(self, slope: float) -> Line:
        point, trial, direction = self.point, self._trial, self._direction

        def at(step: float) -> Sample:
            trial.u.waxpy(step, direction, point.u)
            trial.value = self.objective(trial.u, trial.gradient)
            self._last = Sample(step, trial.value, trial.gradient.dot(direction))
            return self._last

        def longest() -> float:
            return float(2 * self.objective.reach / direction.norm(_INFINITY))

        noise = self.objective.noise + 4e-16 * abs(point.value)
        return Line(at, Sample(0.0, point.value, slope), noise, longest)

    def _accept(self, sample: Sample) -> Stop | None:
        if sample is not self._last:
            self._line(0.0).at(sample.step)
        self.step_size = sample.step
        self.point, self._trial = self._trial, self.point
        self._representative, self._spare = self._spare, self._representative
        self._represent()
        if self.memory:
            change = self._spare  # the old representative, until the next line
            change.aypx(-1.0, self._representative)
            old, new = self._trial.gradient, self.point.gradient
            self.memory.remember(sample.step, self._direction, change, old, new)
        escaped = self.point.value < 0 and self.point.u.norm(_INFINITY) > self.objective.reach
        return Stop.UNBOUNDED if escaped else None
