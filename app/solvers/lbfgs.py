"""The limited-memory BFGS direction, with the metric as its first inverse Hessian.

This is the compact form of Byrd, Nocedal and Schnabel (1994). With w = H₀y stored in place of y,
a direction costs one solve with the metric, one fused dot product and one fused update.
"""

from typing import Any

import numpy as np
from petsc4py import PETSc

PAIRS = 8


class Memory:
    def __init__(self) -> None:
        self.s: list[PETSc.Vec] = []  # steps, oldest first
        self.w: list[PETSc.Vec] = []  # changes in the gradient's representative
        self.spare: list[PETSc.Vec] = []
        self.clear()

    def clear(self) -> None:
        self.spare += self.s + self.w
        self.s, self.w = [], []
        self.sy, self.wy = np.zeros((0, 0)), np.zeros((0, 0))  # sy is upper triangular
        self.dots = np.zeros((2, 0))  # of s and of w with the current gradient

    def vector(self, like: PETSc.Vec) -> PETSc.Vec:
        return self.spare.pop() if self.spare else like.duplicate()

    def remember(self, s: PETSc.Vec, w: PETSc.Vec, old: PETSc.Vec, new: PETSc.Vec) -> None:
        """Take over the pair of a step that changed the gradient from `old` to `new`."""
        before = np.column_stack([self.dots, old.mDot([s, w])])
        dots = new.mDot([*self.s, s, *self.w, w]).reshape(2, -1)
        sy, wy = dots - before
        if not (sy[-1] > 0 and wy[-1] > 0):  # the pair would make the model indefinite
            self.dots = dots[:, :-1]
            self.spare += [s, w]
            return
        self.s.append(s)
        self.w.append(w)
        self.sy, self.wy = _bordered(self.sy, sy, symmetric=False), _bordered(self.wy, wy)
        self.dots = dots
        if len(self.s) > PAIRS:
            self.spare += [self.s.pop(0), self.w.pop(0)]
            self.sy, self.wy, self.dots = self.sy[1:, 1:], self.wy[1:, 1:], dots[:, 1:]

    def direction(self, representative: PETSc.Vec, out: PETSc.Vec) -> None:
        scale = self.sy[-1, -1] / self.wy[-1, -1]
        inverse = np.linalg.inv(self.sy)
        p = inverse @ self.dots[0]
        q = inverse.T @ (self.sy.diagonal() * p + scale * (self.wy @ p - self.dots[1]))
        out.axpby(-scale, 0.0, representative)
        out.maxpy(np.concatenate([-q, scale * p]), self.s + self.w)

    def state(self) -> dict[str, Any]:
        vectors = {f"pair{k}": vector for k, vector in enumerate(self.s + self.w)}
        return vectors | {"sy": self.sy, "wy": self.wy, "dots": self.dots}

    def restore(self, saved: dict[str, Any]) -> None:
        self.sy, self.wy, self.dots = saved["sy"], saved["wy"], saved["dots"]
        count = len(self.sy)
        self.s = [saved[f"pair{k}"] for k in range(count)]
        self.w = [saved[f"pair{k + count}"] for k in range(count)]


def _bordered(matrix: np.ndarray, column: np.ndarray, symmetric: bool = True) -> np.ndarray:
    grown = np.zeros((len(column), len(column)))
    grown[:-1, :-1] = matrix
    grown[:, -1] = column
    if symmetric:
        grown[-1] = column
    return grown
