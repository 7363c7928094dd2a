"""A primal–dual interior-point method for  min ⟨C, Q⟩  with A(Q) = b and Q ⪰ 0.

Clarabel factorises a matrix with a row for each entry of Q. This one has a row for each equation,
which for a sum of squares is several times fewer, so it is much faster from blocks of about 30 on.
And its iterates are the point: each lies strictly inside the cone, where it can be rounded.

The direction is that of Helmberg, Kojima and Monteiro, with Mehrotra's corrector.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import scipy.linalg
from scipy import sparse

MAX_STEPS = 60
STEP_SHARE = 0.97  # of the way to the edge of the cone
CHUNK_ENTRIES = 2**16  # of the products that are formed at a time, so that they stay in the cache

type Blocks = list[np.ndarray]


@dataclass(frozen=True)
class Iterate:
    Q: Blocks
    value: float  # ⟨C, Q⟩
    gap: float  # ⟨Q, Z⟩, which bounds how far that is from the least, once both are feasible
    infeasibility: float  # of Q


@dataclass(frozen=True)
class _Chunk:
    """A few equations. Few rows of an equation's matrix are not zero, and only those are kept."""

    equations: np.ndarray
    places: np.ndarray  # of those rows, as (equations, rows), padded with rows of zeros
    rows: sparse.csr_array  # stacked

    def products(self, Q: np.ndarray, inverse: np.ndarray) -> np.ndarray:
        """Q Aⱼ Z⁻¹ for each equation, flattened."""
        right = (self.rows @ inverse).reshape(*self.places.shape, -1)
        return np.asarray(Q[self.places].transpose(0, 2, 1) @ right).reshape(len(right), -1)


def _chunks(matrix: sparse.csr_array, size: int) -> Iterator[_Chunk]:
    """Of the equations that hold the block. Those with as many rows go together."""
    stacked = matrix.reshape(-1, size).tocsr()
    used = np.diff(stacked.indptr).reshape(-1, size) > 0
    counts = used.sum(axis=1)
    order = np.argsort(counts, kind="stable")[np.count_nonzero(counts == 0) :]
    step = max(4, CHUNK_ENTRIES // size**2)
    for first in range(0, len(order), step):
        equations = order[first : first + step]
        places = np.argsort(~used[equations], kind="stable")[:, : counts[equations[-1]]]
        yield _Chunk(equations, places, stacked[(size * equations[:, None] + places).ravel()])


class Constraints:
    """The map A. For each block, a row of its matrix holds a symmetric matrix, flattened."""

    def __init__(self, matrices: Sequence[sparse.csr_array]) -> None:
        self.matrices = matrices
        self.count = matrices[0].shape[0]
        self.sizes = [math.isqrt(matrix.shape[1]) for matrix in matrices]
        self._transposes = [matrix.T.tocsr() for matrix in matrices]
        self._chunks = [list(_chunks(*pair)) for pair in zip(matrices, self.sizes, strict=True)]

    def __call__(self, blocks: Blocks) -> np.ndarray:
        pairs = zip(self.matrices, blocks, strict=True)
        return np.sum([matrix @ block.ravel() for matrix, block in pairs], axis=0)

    def adjoint(self, y: np.ndarray) -> Blocks:
        pairs = zip(self._transposes, self.sizes, strict=True)
        return [(transpose @ y).reshape(size, size) for transpose, size in pairs]

    def schur(self, Q: Blocks, inverses: Blocks) -> np.ndarray:
        """The matrix of ⟨Aᵢ, Q Aⱼ Z⁻¹⟩, for blocks that are exactly symmetric."""
        result = np.zeros((self.count, self.count))
        for matrix, chunks, q, w in zip(self.matrices, self._chunks, Q, inverses, strict=True):
            for chunk in chunks:
                result[chunk.equations] += (matrix @ chunk.products(q, w).T).T
        return result


def iterates(A: Constraints, b: np.ndarray, C: Blocks, start: float = 1.0) -> Iterator[Iterate]:
    """From Q = Z = start · I, until rounding error stops it. The equations must be independent."""
    Q = [start * np.eye(size) for size in A.sizes]
    Z, y = [block.copy() for block in Q], np.zeros(len(b))
    for _ in range(MAX_STEPS):
        try:
            Q, y, Z = _step(A, b, C, Q, y, Z)
        except (np.linalg.LinAlgError, ValueError):
            return
        yield Iterate(Q, _inner(C, Q), _inner(Q, Z), float(np.abs(A(Q) - b).max()))


def _step(
    A: Constraints, b: np.ndarray, C: Blocks, Q: Blocks, y: np.ndarray, Z: Blocks
) -> tuple[Blocks, np.ndarray, Blocks]:
    roots_of_Q, roots_of_Z = list(map(_inverse_root, Q)), list(map(_inverse_root, Z))
    inverses = [root.T @ root for root in roots_of_Z]
    schur = A.schur(Q, inverses)
    schur[np.diag_indices_from(schur)] *= 1 + 1e-14  # near the end it is singular to rounding error
    factor = scipy.linalg.cho_factor(schur.T, lower=True, overwrite_a=True)  # in LAPACK's order
    residuals = [c - z - a for c, z, a in zip(C, Z, A.adjoint(y), strict=True)]

    def direction(targets: Blocks) -> tuple[Blocks, np.ndarray, Blocks]:
        """Towards QZ = target."""
        fixed = [
            (t - q @ r) @ w for t, q, r, w in zip(targets, Q, residuals, inverses, strict=True)
        ]
        dy = scipy.linalg.cho_solve(factor, b - A(fixed), check_finite=False)
        pulls = A.adjoint(dy)
        dQ = [f + q @ a @ w - q for f, q, a, w in zip(fixed, Q, pulls, inverses, strict=True)]
        dZ = [residual - pull for residual, pull in zip(residuals, pulls, strict=True)]
        return [(block + block.T) / 2 for block in dQ], dy, dZ

    gap = _inner(Q, Z)
    dQ, _, dZ = direction([0 * block for block in Q])
    primal, dual = _reach(roots_of_Q, dQ), _reach(roots_of_Z, dZ)
    predicted = _inner(_moved(Q, primal, dQ), _moved(Z, dual, dZ))
    centre = max(predicted / gap, 0.05) ** 2 * gap / sum(A.sizes)
    dQ, dy, dZ = direction([centre * np.eye(len(q)) - q @ z for q, z in zip(dQ, dZ, strict=True)])
    primal, dual = _reach(roots_of_Q, dQ), _reach(roots_of_Z, dZ)
    return _moved(Q, primal, dQ), y + dual * dy, _moved(Z, dual, dZ)


def _inverse_root(block: np.ndarray) -> np.ndarray:
    """L⁻¹, where the block is L Lᵀ."""
    return scipy.linalg.solve_triangular(np.linalg.cholesky(block), np.eye(len(block)), lower=True)


def _reach(inverse_roots: Blocks, steps: Blocks) -> float:
    """The length of step, up to 1, that stays well inside the cone."""
    pairs = zip(inverse_roots, steps, strict=True)
    least = min(np.linalg.eigvalsh(root @ step @ root.T)[0] for root, step in pairs)
    return float(STEP_SHARE / max(-least, STEP_SHARE))


def _moved(blocks: Blocks, length: float, steps: Blocks) -> Blocks:
    return [block + length * step for block, step in zip(blocks, steps, strict=True)]


def _inner(left: Blocks, right: Blocks) -> float:
    return float(sum(np.vdot(a, b) for a, b in zip(left, right, strict=True)))
