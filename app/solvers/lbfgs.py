"""The limited-memory BFGS direction, with the metric as its first inverse Hessian H₀.

This is the compact form of Byrd, Nocedal and Schnabel (1994). A pair is a step s and w = H₀y,
where y is the change in the gradient. So a direction costs one solve with the metric, two passes
over the pairs, and one message.
"""

from typing import Any

import numpy as np
from petsc4py import PETSc

PAIRS = 8
# What a checkpoint holds beside the rows. These names are part of its format.
_SMALL = ("count", "inverse", "wy", "sy", "dots")


class Memory:
    """The pairs sit in a ring. An empty slot has zero rows in `inverse`, and so takes no part."""

    def __init__(self, like: PETSc.Vec) -> None:
        self.like = like
        self.comm = like.getComm().tompi4py()
        self.rows = np.zeros((2 * PAIRS, like.getLocalSize()))  # s, w, s, w, …
        self.clear()

    def clear(self) -> None:
        self.count = 0  # of all pairs so far
        self.inverse = np.zeros((PAIRS, PAIRS))  # of the matrix of sᵢ·yⱼ for i no later than j
        self.wy = np.zeros((PAIRS, PAIRS))
        self.sy = np.zeros(PAIRS)
        self.dots = np.zeros(2 * PAIRS)  # of the rows with the current gradient

    def remember(
        self, step: float, direction: PETSc.Vec, change: PETSc.Vec, old: PETSc.Vec, new: PETSc.Vec
    ) -> None:
        """A step changed the gradient from `old` to `new`, and its representative by `change`."""
        slot = self.count % PAIRS
        used = 2 * min(self.count + 1, PAIRS)
        place = slice(2 * slot, 2 * slot + 2)
        pair = self.rows[place]
        np.multiply(direction.array_r, step, out=pair[0])
        pair[1] = change.array_r
        # One message carries all rows times the new gradient, then the new pair times the old.
        products = np.zeros(2 * PAIRS + 2)
        products[:used] = self.rows[:used] @ new.array_r
        products[-2:] = pair @ old.array_r
        if self.comm.size > 1:
            products = self.comm.allreduce(products)
        with_old, with_new = self.dots, products[:-2]
        with_old[place] = products[-2:]
        self.dots = with_new
        with_y = with_new - with_old
        sy, wy = with_y[::2], with_y[1::2]
        if not (sy[slot] > 0 and wy[slot] > 0):  # the pair would make the model indefinite
            self.clear()
            return
        self.inverse[slot] = self.inverse[:, slot] = 0
        self.inverse[:, slot] = self.inverse @ sy / -sy[slot]
        self.inverse[slot, slot] = 1 / sy[slot]
        self.sy[slot] = sy[slot]
        self.wy[slot] = self.wy[:, slot] = wy
        self.count += 1

    def direction(self, representative: PETSc.Vec, out: PETSc.Vec) -> None:
        newest = (self.count - 1) % PAIRS
        used = self._used_rows()
        scale = self.sy[newest] / self.wy[newest, newest]
        s_dots, w_dots = self.dots[::2], self.dots[1::2]
        solved = self.inverse @ s_dots
        weights = np.empty(2 * PAIRS)
        weights[::2] = (scale * (w_dots - self.wy @ solved) - self.sy * solved) @ self.inverse
        weights[1::2] = scale * solved
        np.dot(weights[:used], self.rows[:used], out=out.array)
        out.axpy(-scale, representative)

    def state(self) -> dict[str, Any]:
        comm, sizes = self.like.getComm(), self.like.getSizes()
        vectors = {
            f"row{index}": PETSc.Vec().createWithArray(self.rows[index], sizes, comm=comm)
            for index in range(self._used_rows())
        }
        return vectors | {name: getattr(self, name) for name in _SMALL}

    def restore(self, saved: dict[str, Any]) -> None:
        for name in _SMALL:
            setattr(self, name, saved[name])
        for index in range(self._used_rows()):
            self.rows[index] = saved[f"row{index}"].array_r

    def _used_rows(self) -> int:
        return 2 * min(self.count, PAIRS)
