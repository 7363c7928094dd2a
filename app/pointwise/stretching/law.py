"""A law as a function W of the stretches along the axes, with its first two derivatives."""

import functools
import itertools
from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from morrey.forms.backends.long_floats import Long, Program
from morrey.forms.density import Density
from morrey.forms.features import diagonal
from morrey.forms.features.derivatives import derivative
from morrey.forms.language.graph import Node
from morrey.forms.numbers import doubles

LARGEST = 1e300  # an energy beyond this counts as infinite


class Jet(NamedTuple):
    """W's derivatives at an array of states. They are NaN where W is not finite."""

    stretches: np.ndarray  # (…, i)
    first: np.ndarray  # (…, i)
    second: np.ndarray  # (…, i, j)

    @property
    def kirchhoff(self) -> np.ndarray:
        """The gradient in the logarithms of the stretches."""
        return np.asarray(self.stretches * self.first)

    @property
    def scaled(self) -> np.ndarray:
        """lᵢ lⱼ Wᵢⱼ."""
        return np.asarray(self.stretches[..., :, None] * self.second * self.stretches[..., None, :])

    @property
    def tangent(self) -> np.ndarray:
        """The Hessian in the logarithms of the stretches."""
        return np.asarray(self.scaled + self.kirchhoff[..., None] * np.eye(self.first.shape[-1]))


@dataclass(frozen=True, eq=False)
class Law:
    """A state is given by its strains: the logarithms of its stretches, along a last axis."""

    density: Density
    parameters: Mapping[str, Fraction]

    @property
    def size(self) -> int:
        return self.density.shape[0]

    @property
    def incompressible(self) -> bool:
        return self.density.incompressible

    @functools.cached_property
    def values(self) -> dict[str, float]:
        return doubles(self.parameters)

    @functools.cached_property
    def isotropic(self) -> bool:
        return diagonal.is_isotropic(self.density, self.values)

    @functools.cached_property
    def _graph(self) -> Node:
        return diagonal.on_diagonal(self.density, self.parameters, ordered=self.isotropic)

    @functools.cached_property
    def _energy(self) -> Program:
        return Program([self._graph])

    @functools.cached_property
    def _program(self) -> Program:
        W, names = self._graph, diagonal.NAMES[: self.size]
        first = [derivative(W, name) for name in names]
        pairs = itertools.combinations_with_replacement(range(self.size), 2)
        return Program([W, *first, *(derivative(first[i], names[j]) for i, j in pairs)])

    def has_energy(self, strains: np.ndarray) -> np.ndarray:
        _, inputs, _ = self._inputs(strains)
        return np.asarray(np.abs(self._energy.values(inputs)[..., 0]) < LARGEST)

    def jet(self, strains: np.ndarray) -> Jet:
        stretches, inputs, ranks = self._inputs(strains)
        return self._unpack(stretches, ranks, self._program.values(inputs))

    def shaken_jets(self, strains: np.ndarray) -> Jet:
        """Along a new first axis: the jet, and then with each entry off by its rounding error."""
        stretches, inputs, ranks = self._inputs(strains)
        values, errors = self._program.with_errors(inputs)
        copies = np.repeat(values[None], values.shape[-1], axis=0)
        for k in range(1, len(copies)):
            copies[k, ..., k] += 4 * errors[..., k]
        return self._unpack(stretches[None], ranks[None], copies)

    def _inputs(self, strains: np.ndarray) -> tuple[np.ndarray, dict[str, np.ndarray], np.ndarray]:
        """An isotropic law gets its stretches in descending order, as l1, l2 and l3 need."""
        stretches = np.exp(np.asarray(strains, Long))
        order = np.argsort(-stretches if self.isotropic else 0 * stretches, axis=-1, kind="stable")
        columns = np.moveaxis(np.take_along_axis(stretches, order, -1), -1, 0).copy()
        return stretches, dict(zip(diagonal.NAMES, columns, strict=False)), order.argsort(axis=-1)

    def _unpack(self, stretches: np.ndarray, ranks: np.ndarray, outputs: np.ndarray) -> Jet:
        outputs[~(np.abs(outputs[..., 0]) < LARGEST)] = np.nan
        columns = np.zeros((self.size, self.size), int)
        upper = np.triu_indices(self.size)
        columns[upper] = columns.T[upper] = np.arange(1 + self.size, outputs.shape[-1])
        pairs = columns[ranks[..., :, None], ranks[..., None, :]]
        second = np.take_along_axis(outputs, pairs.reshape(*ranks.shape[:-1], self.size**2), -1)
        first = np.take_along_axis(outputs, 1 + ranks, -1)
        return Jet(stretches, first, second.reshape(*first.shape, self.size))
