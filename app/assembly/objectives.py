"""What the studies minimise: the gap, or a ratio of two gaps."""

import functools
import math
from typing import Protocol

import numpy as np
from petsc4py import PETSc

from morrey.forms.backends import kernels
from morrey.forms.density import Density, Values
from morrey.meshes.metrics import Riesz
from morrey.meshes.space import Space, gather

# A field that has grown this many times past the size of ξ, and still gains, is escaping.
ESCAPE = 1e6
# Hessians are made for this many cells at a time, which bounds their memory.
_BATCH = 4096


class Assembler(Protocol):
    def __call__(self, u: PETSc.Vec, state: np.ndarray, gradient: PETSc.Vec | None) -> float:
        """The gap, and its gradient if asked. `state` is ξ, then the parameters. Collective."""

    def xi_gradient(self) -> np.ndarray:
        """∂J/∂ξ, straight after a call with a gradient. Collective."""


class Gap:
    def __init__(
        self,
        space: Space,
        assemble: Assembler,
        riesz: Riesz,
        density: Density,
        values: Values,
        xi: np.ndarray,
    ) -> None:
        self.space = space
        self.assemble = assemble
        self.riesz = riesz
        self.density = density
        self.reset(xi, values)

    def move(self, xi: np.ndarray, values: Values | None = None) -> None:
        """A small change, which leaves the scales `noise` and `reach` as they are."""
        if values is not None:
            self.values = {name: float(values[name]) for name in self.density.inputs}
        self.xi = xi
        self._state = np.array([*xi.ravel().tolist(), *self.values.values()])

    def reset(self, xi: np.ndarray, values: Values) -> None:
        self.move(xi, values)
        self.reach = ESCAPE * max(math.hypot(*xi.flat), 1.0) * self.space.mesh.diameter
        # It costs more than an evaluation, and many uses of a gap never ask for it.
        rounding_error = functools.partial(self.density.rounding_error, xi, self.values)
        self._noise = functools.cache(rounding_error)

    @property
    def noise(self) -> float:
        error = float(self._noise())
        return error if error < math.inf else 0.0

    def __call__(self, u: PETSc.Vec, gradient: PETSc.Vec | None = None) -> float:
        gap = self.assemble(u, self._state, gradient)
        return gap if math.isfinite(gap) else math.inf

    def xi_gradient(self) -> np.ndarray:
        return self.assemble.xi_gradient()

    def curvature(self, u: PETSc.Vec, direction: PETSc.Vec) -> float:
        """The gap's second derivative along a direction."""
        space, mesh = self.space, self.space.mesh
        grad_phi = mesh.gradients(space.nodal(gather(u)), space.runs)
        grad_direction = mesh.gradients(space.nodal(gather(direction)), space.runs)
        weights = np.repeat(space.geometry.weights, mesh.run_length)
        total = 0.0
        for start in range(0, len(weights), _BATCH):
            part = slice(start, start + _BATCH)
            hessians = kernels.hessian(self.density, self.xi + grad_phi[part], self.values)
            along = grad_direction[part]
            total += np.einsum("c,cij,cijkl,ckl->", weights[part], along, hessians, along)
        return space.sum(float(total))


class Ratio:
    """top / bottom. Unlike a gap, it is not flat at φ = 0, so small fields do not die away."""

    def __init__(self, top: Gap, bottom: Gap, u: PETSc.Vec, free: bool) -> None:
        self.top = top
        self.bottom = bottom
        self.free = free
        self.riesz = top.riesz
        self.reach = top.reach
        self.noise = 0.0
        self._bottom_gradient = u.duplicate()
        size = bottom(u)
        # Outside this range, the ratio is rounding error or the field is running away.
        self._least = max(1e-5 * size, 1e4 * bottom.noise)
        self._most = 1e5 * size
        self.usable = self._least < size < self._most

    def move(self, xi: np.ndarray) -> None:
        self.top.move(xi)
        self.bottom.move(xi)

    def __call__(self, u: PETSc.Vec, gradient: PETSc.Vec | None = None) -> float:
        below = self.bottom(u, None if gradient is None else self._bottom_gradient)
        if not self._least < below < self._most:
            return math.inf
        from_below = self.bottom.xi_gradient() if self.free else 0.0
        ratio = self.top(u, gradient) / below
        self._last = ratio, below
        if ratio == math.inf or gradient is None:
            return ratio
        if self.free:
            self._xi_gradient = self.slope(self.top.xi_gradient(), from_below)
        gradient.axpby(-ratio / below, 1 / below, self._bottom_gradient)
        self.noise = (self.top.noise + abs(ratio) * self.bottom.noise) / below
        return ratio

    def slope(self, of_top: np.ndarray, of_bottom: np.ndarray | float) -> np.ndarray:
        """The derivative of the last value, from those of its two gaps."""
        ratio, below = self._last
        return (of_top - ratio * of_bottom) / below

    def xi_gradient(self) -> np.ndarray:
        return self._xi_gradient
