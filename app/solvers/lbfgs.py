"""The limited-memory BFGS direction, with the metric as its first inverse Hessian H₀.

This is the compact form of Byrd, Nocedal and Schnabel (1994). A pair is a step s and w = H₀y,
where y is the change in the gradient. So a direction costs one solve with the metric, two passes
over the pairs, and one message.
"""

from typing import Any

import numpy as np
from petsc4py import PETSc

PAIRS = 8


class Memory:
    """The pairs sit in a ring. An empty slot has zero rows in `inverse`, and so takes no part."""

    def __init__(self, like: PETSc.Vec) -> None:
        self.like, self.comm = like, like.getComm().tompi4py()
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
        slot, used = self.count % PAIRS, 2 * min(self.count + 1, PAIRS)
        pair = self.rows[2 * slot : 2 * slot + 2]
        np.multiply(direction.array_r, step, out=pair[0])
        pair[1] = change.array_r
        products = np.zeros(2 * PAIRS + 2)
        products[:used], products[-2:] = self.rows[:used] @ new.array_r, pair @ old.array_r
        if self.comm.size > 1:
            products = self.comm.allreduce(products)
        self.dots[2 * slot : 2 * slot + 2] = products[-2:]
        with_y, self.dots = products[:-2] - self.dots, products[:-2]
        sy, wy = with_y[::2], with_y[1::2]
        if not (sy[slot] > 0 and wy[slot] > 0):  # the pair would make the model indefinite
            self.clear()
            return
        self.inverse[slot] = self.inverse[:, slot] = 0
        self.inverse[:, slot] = self.inverse @ sy / -sy[slot]
        self.inverse[slot, slot], self.sy[slot] = 1 / sy[slot], sy[slot]
        self.wy[slot] = self.wy[:, slot] = wy
        self.count += 1

    def direction(self, representative: PETSc.Vec, out: PETSc.Vec) -> None:
        newest, used = (self.count - 1) % PAIRS, 2 * min(self.count, PAIRS)
        scale = self.sy[newest] / self.wy[newest, newest]
        p, weights = self.inverse @ self.dots[::2], np.empty(2 * PAIRS)
        weights[::2] = (scale * (self.dots[1::2] - self.wy @ p) - self.sy * p) @ self.inverse
        weights[1::2] = scale * p
        np.dot(weights[:used], self.rows[:used], out=out.array)
        out.axpy(-scale, representative)

    def state(self) -> dict[str, Any]:
        comm, sizes = self.like.getComm(), self.like.getSizes()
        rows = enumerate(self.rows[: 2 * min(self.count, PAIRS)])
        vectors = {f"row{k}": PETSc.Vec().createWithArray(row, sizes, comm=comm) for k, row in rows}
        return vectors | {name: getattr(self, name) for name in _SMALL}

    def restore(self, saved: dict[str, Any]) -> None:
        for name in _SMALL:
            setattr(self, name, saved[name])
        for k in range(2 * min(self.count, PAIRS)):
            self.rows[k] = saved[f"row{k}"].array_r


_SMALL = ("count", "inverse", "wy", "sy", "dots")
