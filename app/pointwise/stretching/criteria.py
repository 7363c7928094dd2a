"""Ellipticity, Drucker's criterion and dead-load stability, each as a few numbers to be positive.

The numbers have no units. They are kept apart, since their least would hide a narrow dip of one
beneath another that is small everywhere, as some are for a nearly incompressible law.
"""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from morrey.app.pointwise.stretching import acoustic
from morrey.app.pointwise.stretching.law import Jet, Law
from morrey.forms.backends.long_floats import EPSILON
from morrey.forms.features import curvature

ELLIPTICITY, DEAD_LOAD = "ellipticity", "dead-load"
CRITERIA = (ELLIPTICITY, "drucker", DEAD_LOAD)
TIE = 10 * np.sqrt(EPSILON)  # stretches closer than this count as equal


class Margins(NamedTuple):
    """Conditions along a last axis. One that is within its noise of zero decides nothing."""

    value: np.ndarray
    noise: np.ndarray
    criterion: np.ndarray  # the name that each condition belongs to

    @property
    def failing(self) -> np.ndarray:
        return np.asarray(self.value < -self.noise)

    @property
    def holding(self) -> np.ndarray:
        return np.asarray(self.value > self.noise)


@np.errstate(all="ignore")
def margins(
    law: Law, strains: np.ndarray, free_face: np.ndarray, wanted: Sequence[str] = CRITERIA
) -> Margins:
    """`free_face` is the axis that bears no dead load, which matters on det F = 1."""
    jets = law.shaken_jets(strains)
    parts = {}
    for name in wanted:
        if name == ELLIPTICITY and not law.isotropic:
            parts[name] = by_search(law, diagonal(strains))[:2]
            continue
        if name == ELLIPTICITY:
            conditions = _ellipticity(jets, law.incompressible)
        elif law.incompressible:
            conditions = _definite(
                _reduced(jets, free_face, dead=name == DEAD_LOAD), jets.kirchhoff
            )
        else:
            conditions = _definite(
                jets.scaled if name == DEAD_LOAD else jets.tangent, jets.kirchhoff
            )
        copies = np.stack(conditions, axis=-1)
        floor = 16 * EPSILON * (name == ELLIPTICITY)  # whose conditions add up terms near 1
        parts[name] = copies[0], np.abs(copies - copies[0]).sum(axis=0) + floor
    value, noise = (
        np.concatenate(x, axis=-1).astype(float) for x in zip(*parts.values(), strict=True)
    )
    return Margins(value, noise, np.repeat(wanted, [x.shape[-1] for x, _ in parts.values()]))


def by_search(law: Law, F: np.ndarray) -> Margins:
    """The ellipticity of any law, by a search over normals."""
    A = curvature.hessian(law.density, F, law.values)
    A[~np.isfinite(law.density(F, law.values))] = np.nan
    value = acoustic.least(A, F, law.incompressible)[..., None]
    return Margins(value, np.full_like(value, acoustic.NOISE), np.array([ELLIPTICITY]))


def diagonal(strains: np.ndarray) -> np.ndarray:
    return np.asarray(np.exp(strains).astype(float)[..., None] * np.eye(strains.shape[-1]))


@np.errstate(all="ignore")
def hessian(law: Law, F: np.ndarray) -> np.ndarray:
    """D²f at one F. For an isotropic law F must be diagonal, and nothing is compiled."""
    if not law.isotropic:
        return curvature.hessian(law.density, F, law.values)
    jet, A = law.jet(np.log(np.diagonal(F)[None])), np.zeros(2 * F.shape)
    for i, j in np.ndindex(F.shape):
        A[i, i, j, j] = jet.second[0, i, j]
        if i != j:
            (D,), (S,) = _shear(jet, i, j)
            A[i, j, i, j], A[i, j, j, i] = (D + S) / 2, (D - S) / 2
    return A


def _shear(jet: Jet, i: int, j: int) -> tuple[np.ndarray, np.ndarray]:
    """The stiffness against a symmetric shear in the plane of two axes, and against a spin."""
    stretches, first, second = jet
    gap, total = stretches[..., i] - stretches[..., j], stretches[..., i] + stretches[..., j]
    rise = first[..., i] - first[..., j]
    limit = (second[..., i, i] + second[..., j, j]) / 2 - second[..., i, j]
    # A law such as max(l) has a kink at a tie, and there the limit is infinite.
    size = np.abs(first).sum(axis=-1) + total * np.abs(second).sum(axis=(-1, -2))
    kink = rise * np.where(gap == 0, 1 if i < j else -1, np.sign(gap)) / (TIE * total)
    tied = np.where(np.abs(rise) > 100 * TIE * size, kink, limit)
    D = np.where(np.abs(gap) > TIE * total, rise / gap, tied)
    return D, (first[..., i] + first[..., j]) / total


def _ellipticity(jet: Jet, incompressible: bool) -> list[np.ndarray]:
    """For an isotropic law: some matrices must be copositive (after Simpson and Spector)."""
    size, scaled = jet.first.shape[-1], jet.scaled
    own = [scaled[..., i, i] for i in range(size)]
    alike, opposed, conditions = {}, {}, []  # for two axes whose signs agree, or differ
    for i, j in itertools.combinations(range(size), 2):
        D, S = (x * jet.stretches[..., i] * jet.stretches[..., j] for x in _shear(jet, i, j))
        conditions.append((D + S) / (np.abs(D) + np.abs(S) + _size(own)))
        alike[i, j] = alike[j, i] = scaled[..., i, j] + D
        opposed[i, j] = opposed[j, i] = S - scaled[..., i, j]
    others = {k: [i for i in range(size) if i != k] for k in range(size)}
    if incompressible:
        planar = {(i, j): own[i] + own[j] + 2 * opposed[i, j] for i, j in opposed}
        scale = _size(list(planar.values()) + list(alike.values()))
        conditions += [value / scale for (i, j), value in planar.items() if i < j]
        for k, (i, j) in others.items() if size == 3 else ():
            mixed = alike[i, j] + opposed[i, k] + opposed[j, k] + own[k]
            conditions.append((mixed + _root(planar[i, k]) * _root(planar[j, k])) / scale)
        return conditions
    conditions += [value / _size(own + list(alike.values())) for value in own]
    for table in (alike, opposed):
        for i, j in itertools.combinations(range(size), 2):
            table[i, j] = table[j, i] = 1 + table[i, j] / np.sqrt(np.abs(own[i] * own[j]))
            conditions.append(table[i, j])
    if size == 3:
        triples = [(alike[i, j], opposed[i, k], opposed[j, k]) for k, (i, j) in others.items()]
        for x, y, z in [(alike[0, 1], alike[0, 2], alike[1, 2]), *triples]:
            conditions.append(x + y + z - 2 + _root(2 * x * y * z))
    return conditions


def _reduced(jet: Jet, free_face: np.ndarray, dead: bool) -> np.ndarray:
    """The Hessian on det F = 1, in all stretches but the free one, or in their logarithms."""
    size = jet.first.shape[-1]
    axes = np.eye(size)[(free_face[..., None] + np.arange(size)) % size]
    basis = axes[..., 1:, :] - axes[..., :1, :]
    H = basis @ jet.tangent @ np.swapaxes(basis, -1, -2)
    return np.asarray(H - (basis @ jet.kirchhoff[..., None]) * np.eye(size - 1) if dead else H)


def _definite(H: np.ndarray, stress: np.ndarray) -> list[np.ndarray]:
    """The principal minors of a symmetric matrix, scaled."""
    size = H.shape[-1]
    scale = np.abs(H).sum(axis=(-1, -2)) + np.abs(stress).sum(axis=-1)
    H = np.moveaxis(H, (-2, -1), (0, 1)) / scale
    pairs = itertools.combinations(range(size), 2)
    minors = [H[i, i] * H[j, j] - H[i, j] ** 2 for i, j in pairs]
    if size == 3:  # by elimination, which cancels far less than cofactors do
        coupling = H[0, 0] * H[1, 2] - H[0, 1] * H[0, 2]
        minors.append((minors[0] * minors[1] - coupling**2) / H[0, 0])
    return [*(H[i, i] for i in range(size)), *minors]


def _root(x: np.ndarray) -> np.ndarray:
    """Where x is negative, another condition has failed already."""
    return np.asarray(np.sqrt(np.maximum(x, 0)))


def _size(terms: list[np.ndarray]) -> np.ndarray:
    return np.asarray(np.abs(terms).sum(axis=0))
