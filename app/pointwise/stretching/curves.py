"""Curves of states that leave I, with some stretches driven and other faces free of traction."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from morrey.app.pointwise.stretching.law import Law
from morrey.forms.backends.long_floats import Long

LONGEST_STEP = 0.1  # in strain
LARGEST_CORRECTION = 0.02  # beyond which Newton's method may have left the branch
LARGEST_STRAIN = 14.0
MOST_STEPS = 400

NO_ENERGY = "the energy is not finite"
NO_EQUILIBRIUM = "the free faces have no equilibrium"
TOO_STIFF = "the law locks"
OVERFLOW = "the energy is too large to compute"


class Loading(NamedTuple):
    """The driven strains are r times `driven`, for r from 0 to `length`."""

    driven: np.ndarray
    free: tuple[int, ...]  # the axes whose faces bear no load
    length: float


@dataclass(frozen=True, eq=False)
class Curves:
    law: Law
    basis: np.ndarray  # (curve, 2, axis): the ways in which its free faces can move, or zeros
    free_face: np.ndarray  # the last free axis of each
    knots: list[np.ndarray]  # for each, rows of r and the strains there
    endings: list[str | None]  # why it stops short, if it does

    @property
    def reached(self) -> np.ndarray:
        return np.array([knots[-1, 0] for knots in self.knots])

    def strains(self, curve: np.ndarray, r: np.ndarray) -> np.ndarray:
        """For arrays that broadcast together. They are NaN where no equilibrium is found."""
        curve, r = np.broadcast_arrays(curve, r)
        guess = np.empty((*r.shape, self.law.size), Long)
        for k in np.unique(curve):
            own, (known, *columns) = curve == k, self.knots[k].T
            guess[own] = np.column_stack([np.interp(r[own], known, x) for x in columns])
        return _balanced(self.law, self.basis[curve], guess, 1e-9, 12)


def follow(law: Law, loadings: Sequence[Loading], shortest_step: float) -> Curves:
    """By continuation, along all curves at once. Each halves its step where it meets trouble."""
    driven, basis = (np.array(x) for x in zip(*(_frame(law, one) for one in loadings), strict=True))
    lengths, count = np.array([one.length for one in loadings]), len(loadings)
    strains = _balanced(law, basis, np.zeros((count, law.size), Long), 1e-10, 60)
    started = np.isfinite(strains).all(axis=1)
    strains[~started] = 0
    r, step, going = np.zeros(count), np.full(count, LONGEST_STEP / 4), np.flatnonzero(started)
    knots = [[np.append(0.0, row)] for row in strains.astype(float)]
    heading, beyond = _heading(law, basis, driven, strains), strains.copy()
    for _ in range(MOST_STEPS):
        if not len(going := going[(r[going] < lengths[going]) & (step[going] > shortest_step)]):
            break
        target = np.minimum(r[going] + step[going], lengths[going])
        beyond[going] = strains[going] + (target - r[going])[:, None] * heading[going]
        found = _balanced(law, basis[going], beyond[going], 1e-4, 6)
        correction = np.abs(found - beyond[going]).max(axis=1)
        good = (correction < LARGEST_CORRECTION) & (np.abs(found).max(axis=1) < LARGEST_STRAIN)
        good &= law.has_energy(found)
        step[going] *= np.where(good, np.where(correction < LARGEST_CORRECTION / 4, 1.5, 1), 0.3)
        step, moved = np.minimum(step, LONGEST_STEP), going[good]
        r[moved], strains[moved] = target[good], found[good]
        heading[moved] = _heading(law, basis[moved], driven[moved], strains[moved])
        for k in moved:
            knots[k].append(np.append(r[k], strains[k].astype(float)))
    stiffness, first = (np.abs(law.jet(x).tangent).max(axis=(1, 2)) for x in (strains, 0 * strains))
    stuck = np.where(stiffness > 1e6 * first, TOO_STIFF, NO_EQUILIBRIUM)
    reasons = np.where(law.has_energy(beyond), stuck, NO_ENERGY)
    reasons = np.where(stiffness > 1e250, OVERFLOW, reasons)
    endings = [str(why) if short else None for why, short in zip(reasons, r < lengths, strict=True)]
    faces = np.array([one.free[-1] if one.free else 0 for one in loadings])
    return Curves(law, basis, faces, [np.array(rows) for rows in knots], endings)


def _frame(law: Law, loading: Loading) -> tuple[np.ndarray, np.ndarray]:
    """The direction of the strains, and the basis of the moves that are left to equilibrium."""
    driven, moves = loading.driven.astype(float), np.eye(law.size)[list(loading.free)]
    if law.isotropic and len(moves):  # its free faces stay alike
        moves = moves.sum(axis=0, keepdims=True)
    if law.incompressible and len(moves):
        driven = driven - driven.sum() * moves.sum(axis=0) / moves.sum()
        moves = moves[1:] - moves[:1]
    return driven, np.vstack([moves, np.zeros((2 - len(moves), law.size))])


def _heading(law: Law, basis: np.ndarray, driven: np.ndarray, strains: np.ndarray) -> np.ndarray:
    if not basis.any():
        return driven.astype(Long)
    tangent = law.jet(strains).tangent
    drift = _relaxed(basis, tangent, (tangent @ driven[..., None])[..., 0])
    return np.asarray(driven + np.where(np.isfinite(drift), drift, 0))


def _balanced(
    law: Law, basis: np.ndarray, guess: np.ndarray, tolerance: float, iterations: int
) -> np.ndarray:
    """Newton's method for no traction on the free faces. It gives NaN where it fails."""
    strains, unsettled = guess.copy(), basis.any(axis=(-1, -2))
    for _ in range(iterations):
        if not unsettled.any():
            break
        jet = law.jet(strains[unsettled])
        move = _relaxed(basis[unsettled], jet.tangent, jet.kirchhoff)
        strains[unsettled] += move.clip(-0.3, 0.3)
        unsettled[unsettled] = np.abs(move).max(axis=-1) > tolerance
    strains[unsettled] = np.nan
    return strains


@np.errstate(all="ignore")
def _relaxed(basis: np.ndarray, tangent: np.ndarray, force: np.ndarray) -> np.ndarray:
    """The move of the free faces that cancels a force on them, to first order."""
    unused = ~basis.any(axis=-1)
    K = basis @ tangent @ np.swapaxes(basis, -1, -2) + unused[..., None] * np.eye(2)
    f, g = np.moveaxis((basis @ force[..., None])[..., 0], -1, 0)
    p, q, r = K[..., 0, 0], K[..., 1, 1], K[..., 0, 1]
    amounts = np.stack([r * g - q * f, r * f - p * g], axis=-1) / (p * q - r * r)[..., None]
    amounts[(f == 0) & (g == 0)] = 0
    return np.asarray((amounts[..., None] * basis).sum(axis=-2))
