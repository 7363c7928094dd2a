"""The semidefinite programme, in floating point: the largest t with A(Q) = b and Q ⪰ tI."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

# An interior-point step costs the cube of a block's number of entries. These are sums of such
# cubes: up to one block of 36, which takes half a second, and up to one of 90, which takes twenty.
CLARABEL_FIRST = 666**3
CLARABEL_AT_MOST = 4095**3
SCS_STAGES = ((1e-4, 1000), (1e-7, 2000))  # a tolerance, and the most steps towards it


@dataclass(frozen=True)
class Programme:
    """The unknowns are the upper triangles of the blocks, column by column, with √2 off the
    diagonals. The equations are independent."""

    A: sparse.csr_array
    b: np.ndarray
    sizes: Sequence[int]

    def blocks(self, unknowns: np.ndarray) -> list[np.ndarray]:
        ends = np.cumsum([size * (size + 1) // 2 for size in self.sizes])
        result = []
        for size, part in zip(self.sizes, np.split(unknowns, ends[:-1]), strict=True):
            block = np.zeros((size, size))
            block[np.tril_indices(size)] = part / math.sqrt(2)
            block += block.T
            block[np.diag_indices(size)] /= math.sqrt(2)
            result.append(block)
        return result

    @property
    def identity(self) -> np.ndarray:
        return np.concatenate([np.eye(size)[np.tril_indices(size)] for size in self.sizes])

    @property
    def cost(self) -> int:
        return sum((size * (size + 1) // 2) ** 3 for size in self.sizes)


@dataclass(frozen=True)
class Solution:
    blocks: list[np.ndarray]  # they meet the equations to rounding error
    margin: float  # their least eigenvalue
    best_margin: float  # what the solver takes the largest t to be
    accurate: bool  # enough for kernels to be read off


def solve(programme: Programme, thorough: bool) -> Solution | None:
    """SCS is quick where the margin is wide, and Clarabel is accurate where it is not."""
    if programme.cost > CLARABEL_FIRST:
        solution = _scs(programme)
        settled = solution is None or solution.margin > 0 or solution.best_margin < -1e-5
        if settled or not thorough or programme.cost > CLARABEL_AT_MOST:
            return solution
    return _clarabel(programme)


def _conic(
    programme: Programme, order: np.ndarray
) -> tuple[sparse.csc_matrix, np.ndarray, np.ndarray]:
    """Both solvers minimise c·x with b − Ax in a product of cones. Here x is (Q − tI, t)."""
    count = len(order)
    top = [programme.A, sparse.csr_array((programme.A @ programme.identity)[:, None])]
    at_most_one = [None, sparse.csr_array(np.ones((1, 1)))]
    in_the_cones = [-sparse.eye_array(count, format="csr")[order], None]
    A = sparse.csc_matrix(sparse.block_array([top, at_most_one, in_the_cones]))
    return A, np.concatenate([programme.b, [1], np.zeros(count)]), np.append(np.zeros(count), -1)


def _clarabel(programme: Programme) -> Solution | None:
    import clarabel

    A, b, c = _conic(programme, np.arange(programme.A.shape[1]))
    cones = [clarabel.ZeroConeT(len(programme.b)), clarabel.NonnegativeConeT(1)]
    cones += [clarabel.PSDTriangleConeT(size) for size in programme.sizes]
    settings = clarabel.DefaultSettings()
    settings.verbose = settings.chordal_decomposition_enable = False
    settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = 1e-11
    settings.max_threads, settings.max_iter = 1, 60
    no_quadratic_part = sparse.csc_matrix((len(c), len(c)))
    try:
        x = clarabel.DefaultSolver(no_quadratic_part, c, A, b, cones, settings).solve().x
    except BaseException as error:
        if type(error).__name__ != "PanicException":  # how it reports a failed factorisation
            raise
        return None
    return _projected(programme, np.array(x), accurate=True)


def _scs(programme: Programme) -> Solution | None:
    import scs

    # SCS takes each triangle row by row.
    order, start = [], 0
    for size in programme.sizes:
        i, j = np.triu_indices(size)
        order.append(start + j * (j + 1) // 2 + i)
        start += len(i)
    A, b, c = _conic(programme, np.concatenate(order))
    cones = {"z": len(programme.b), "l": 1, "s": list(programme.sizes)}
    warm: dict[str, np.ndarray] = {}
    solution = None
    for tolerance, steps in SCS_STAGES:
        settings = {"eps_abs": tolerance, "eps_rel": tolerance, "max_iters": steps}
        found = scs.SCS({"A": A, "b": b, "c": c}, cones, verbose=False, **settings).solve(**warm)
        warm = {key: found[key] for key in "xys"}
        solution = _projected(programme, found["x"], accurate=False)
        if solution is None or solution.margin > 0 or solution.best_margin < -20 * tolerance:
            break
    return solution


def _projected(programme: Programme, x: np.ndarray, accurate: bool) -> Solution | None:
    """A solver's answer is only near the equations, and rounding would magnify the rest."""
    if not np.isfinite(x).all():
        return None
    A, unknowns = programme.A, x[:-1] + x[-1] * programme.identity
    normal = splu(sparse.csc_array(A @ A.T + 1e-13 * sparse.eye_array(A.shape[0])))
    for _ in range(2):
        unknowns += A.T @ normal.solve(programme.b - A @ unknowns)
    blocks = programme.blocks(unknowns)
    margin = min(float(np.linalg.eigvalsh(block)[0]) for block in blocks)
    return Solution(blocks, margin, float(x[-1]), accurate)
