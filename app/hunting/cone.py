"""The densities whose rank-one convexity is a sum of squares, and the best one for a field."""

from dataclasses import dataclass

import numpy as np
import scipy.linalg
from scipy import sparse

from morrey.app.hunting.identity import Identity
from morrey.app.hunting.terms import linked
from morrey.app.proving.squares import interior

RELATIVE_GAP = 1e-2  # the next field changes the objective by more than this anyway
LEAST_GAP = 1e-9
_NEGLIGIBLE = 1e-11


@dataclass(frozen=True)
class Member:
    weights: np.ndarray  # of the cone's columns
    f: np.ndarray  # the coefficients of the monomials
    Q: np.ndarray


class Cone:
    """Its columns are the even powers of |F|, and then the chosen ones of the invariants."""

    def __init__(self, identity: Identity, chosen: np.ndarray | None = None) -> None:
        self.identity, terms = identity, identity.terms
        self.chosen = np.arange(terms.invariants.shape[1]) if chosen is None else chosen
        self.columns = sparse.hstack([terms.norms, terms.invariants[:, self.chosen]], format="csr")
        self.norms = (np.arange(self.columns.shape[1]) < len(terms.powers)).astype(float)
        T = (identity.T @ self.columns).tocsr()
        pivots, inverse = _pivots(T)
        # The pivot equations give f from Q, and with that the others are about Q alone.
        self._weights = (inverse @ identity.B[pivots]).tocsr()
        others = np.setdiff1d(np.arange(T.shape[0]), pivots)
        A = _tidied(identity.B[others] - T[others] @ self._weights)
        A = sparse.diags_array(1 / np.sqrt(A.power(2).sum(axis=1))) @ A
        trace = np.concatenate([np.eye(size).ravel() for size in identity.sizes])
        A = sparse.vstack([A, sparse.csr_array(trace[None] / trace.sum())], format="csc")
        ends = np.cumsum(np.square(identity.sizes))
        spans = zip(ends, identity.sizes, strict=True)
        self._A = interior.Constraints([A[:, end - n * n : end].tocsr() for end, n in spans])
        self._b = (np.arange(A.shape[0]) == len(others)).astype(float)

    def member(self, weights: np.ndarray, Q: np.ndarray) -> Member:
        return Member(weights, self.columns @ weights, Q)

    def lowest(self, moments: np.ndarray) -> Member:
        """Nearly the f with the least f · moments, among those with trace Q = 1."""
        size = sum(self.identity.sizes)
        C = self._weights.T @ (self.columns.T @ moments)
        scale = float(np.abs(C).max()) or 1.0
        Q = self.identity.R
        for iterate in interior.iterates(self._A, self._b, self.identity.blocks(C / scale)):
            Q = np.concatenate([block.ravel() for block in iterate.Q])
            enough = RELATIVE_GAP * abs(iterate.value) + LEAST_GAP * size / scale
            if iterate.gap < enough and iterate.infeasibility < 1e-7:
                break
        return self.repaired(Q / size)

    def repaired(self, Q: np.ndarray) -> Member:
        """A solver's Q is only nearly feasible, and its score can be wrongly negative."""
        identity, weights = self.identity, self._weights @ Q
        Q = identity.matched(Q, self.columns @ weights)
        lift = max(0.0, -identity.least_eigenvalue(Q)) / 2
        return self.member(weights + lift * self.norms, Q + lift * identity.R)


def _pivots(T: sparse.csr_array) -> tuple[np.ndarray, sparse.csr_array]:
    """Independent rows that span all of T's, short ones first, and their pseudo-inverse."""
    pivots, inverses, groups = [], [], linked((abs(T).T @ abs(T)).tocsr())
    by_columns = T.tocsc()
    for group in groups:
        part = by_columns[:, group]
        rows = np.unique(part.indices)
        dense = part.toarray()[rows]
        if len(rows):
            lengths = np.linalg.norm(dense, axis=1) * np.count_nonzero(dense, axis=1) ** 2
            triangle, order = scipy.linalg.qr(dense.T / lengths, mode="r", pivoting=True)
            best = order[: np.count_nonzero(np.abs(triangle.diagonal()) > _NEGLIGIBLE)]
            rows, dense = rows[best], dense[best]
        pivots.append(rows)
        inverses.append(np.linalg.pinv(dense))
    inverse = sparse.csr_array(scipy.linalg.block_diag(*inverses))
    return np.concatenate(pivots), _tidied(inverse[np.argsort(np.concatenate(groups))])


def _tidied(matrix: sparse.csr_array) -> sparse.csr_array:
    matrix.data[np.abs(matrix.data) < _NEGLIGIBLE] = 0
    matrix.eliminate_zeros()
    return matrix
