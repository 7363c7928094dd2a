"""The semidefinite programme, in floating point: the largest t with A(Q) = b and Q ⪰ tI."""

import functools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import SuperLU, splu

from morrey.app.proving.squares import interior

# An interior-point step costs the cube of a block's number of entries. These are sums of such
# cubes: up to one block of 36, which takes half a second, and up to one of 90, which takes twenty.
CLARABEL_FIRST = 666**3
CLARABEL_AT_MOST = 4095**3
_ROOT_2 = math.sqrt(2)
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
            block[np.tril_indices(size)] = part / _ROOT_2
            block += block.T
            block[np.diag_indices(size)] /= _ROOT_2
            result.append(block)
        return result

    @property
    def identity(self) -> np.ndarray:
        return np.concatenate([np.eye(size)[np.tril_indices(size)] for size in self.sizes])

    @functools.cached_property
    def normal(self) -> SuperLU:
        return splu(sparse.csc_array(self.A @ self.A.T + 1e-13 * sparse.eye_array(len(self.b))))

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


def least_corner(programme: Programme, block: int, row: int) -> Iterator[Solution]:
    """Strictly feasible solutions with one diagonal entry nearly least, from the best back."""
    C = [np.zeros((size, size)) for size in programme.sizes]
    C[block][row, row] = 1
    path = []
    for iterate in interior.iterates(_constraints(programme), programme.b, C, start=10.0):
        path.append(iterate)
        if iterate.gap < 1e-11 or not iterate.gap < 1e12:  # there, or else infeasible
            break
    for iterate in reversed(path):
        if iterate.infeasibility < 1e-6:
            triangles = [
                (Q * (_ROOT_2 - (_ROOT_2 - 1) * np.eye(len(Q))))[np.tril_indices(len(Q))]
                for Q in iterate.Q
            ]
            if solution := _projected(programme, np.append(np.concatenate(triangles), 0), False):
                yield solution


def _constraints(programme: Programme) -> interior.Constraints:
    matrices, start, A = [], 0, programme.A.tocsc()
    for size in programme.sizes:
        i, j = np.tril_indices(size)
        entries, shares = np.arange(len(i)), np.where(i == j, 0.5, 1 / _ROOT_2)
        places = np.tile(entries, 2), np.append(i * size + j, j * size + i)
        unfolding = sparse.csr_array((np.tile(shares, 2), places), shape=(len(i), size * size))
        matrices.append(sparse.csr_array(A[:, start : start + len(i)] @ unfolding))
        start += len(i)
    return interior.Constraints(matrices)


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
    for _ in range(2):
        unknowns += A.T @ programme.normal.solve(programme.b - A @ unknowns)
    blocks = programme.blocks(unknowns)
    margin = min(float(np.linalg.eigvalsh(block)[0]) for block in blocks)
    return Solution(blocks, margin, float(x[-1]), accurate)
