"""Solve −x[i−1] + (2 + μ) x[i] − x[i+1] = b[i] for many μ at once, with i split over the ranks.

The Green's function is r^|i−j| · r/(1 − r²), where r + 1/r = 2 + μ and r < 1. So all that lies to
one side of a rank's layers acts on them through a single row, its *influence*: the sum of its b,
each damped by r for every layer between. Ranks exchange just those rows.
"""

from mpi4py import MPI

import numpy as np


class Tridiagonal:
    def __init__(
        self, comm: MPI.Intracomm, bounds: np.ndarray, mu: np.ndarray, periodic: bool
    ) -> None:
        """`bounds` are those of the ranks' layers. Unless `periodic`, x is zero beyond them."""
        self.comm = comm
        self.periodic = periodic
        heights = np.diff(bounds)
        rate = 2 * np.arcsinh(np.sqrt(mu) / 2)
        self.r = np.exp(-rate)
        self.gain = 0.5 / np.sinh(rate)  # r/(1 − r²)
        self.powers = _damping(np.arange(heights[comm.rank]), rate)
        # Each rank joins up the influences for an equal share of the columns, padded to fit.
        share = (len(mu) + comm.size - 1) // comm.size
        self.padding = share * comm.size - len(mu)
        padded = np.append(rate, np.ones(self.padding))
        own_rate = padded.reshape(comm.size, share)[comm.rank]
        self.over_rank = _damping(heights, own_rate)
        self.over_layer, self.over_all = _damping(np.array([1, bounds[-1]]), own_rate)

    def __call__(self, rows: np.ndarray) -> None:
        """Turn this rank's rows of b into those of x, in place. Collective."""
        exerted = [np.einsum("ij,ij->j", self.powers, side) for side in (rows[::-1], rows)]
        padded = np.pad(exerted, [(0, 0), (0, self.padding)]).reshape(2, self.comm.size, -1)
        upward, downward = self._trade(padded)
        felt = self._trade(self._join(upward, downward))
        from_below, from_above = felt.reshape(2, -1)[:, : len(self.r)]
        last = from_below
        for row in rows:
            row += self.r * last
            last = row
        last = self.gain * (self.r * last + from_above)
        for row in rows[::-1]:
            row += last
            row *= self.r
            last = row

    def _trade(self, blocks: np.ndarray) -> np.ndarray:
        """Send `blocks[:, k]` to rank k, and put what it sends in that place."""
        sent = blocks.swapaxes(0, 1).copy()
        traded = np.empty_like(sent)
        self.comm.Alltoall(sent, traded)
        return traded.swapaxes(0, 1)

    def _join(self, upward: np.ndarray, downward: np.ndarray) -> np.ndarray:
        """From the influences that each rank exerts, those it feels from below and from above."""
        r, whole = self.over_layer, self.over_all
        rising = upward, self.over_rank
        falling = downward[::-1], self.over_rank[::-1]
        # What would leave at each end, if nothing entered at the other.
        top = _pass_on(np.zeros_like(r), *rising)[-1]
        bottom = _pass_on(np.zeros_like(r), *falling)[-1]
        if self.periodic:
            entering = np.array([top, bottom]) / (1 - whole)
        else:  # the mirror images that make x vanish just beyond both ends
            entering = r * np.array([r * whole * top - bottom, r * whole * bottom - top])
            entering /= 1 - (r * whole) ** 2
        at_bottom, at_top = entering
        up = _pass_on(at_bottom, *rising)[:-1]
        down = _pass_on(at_top, *falling)[:-1]
        return np.array([up, down[::-1]])


def _pass_on(first: np.ndarray, exerted: np.ndarray, damping: np.ndarray) -> list[np.ndarray]:
    """The influence that enters each rank in turn, and the one that leaves the last."""
    passed = [first]
    for own, factor in zip(exerted, damping, strict=True):
        passed.append(own + factor * passed[-1])
    return passed


def _damping(layers: np.ndarray, rate: np.ndarray) -> np.ndarray:
    """r to each power. Far below rounding error it is cut off, since subnormal numbers are slow."""
    exponent = np.multiply.outer(-layers, rate)
    return np.asarray(np.exp(exponent, out=np.zeros(exponent.shape), where=exponent > -60))
