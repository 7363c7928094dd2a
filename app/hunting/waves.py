"""Periodic fields as sums of waves:  ∇φ = Re Σ c(k) ⊗ k/|k| exp(2πi k·x)."""

import functools
import itertools

import numpy as np
import scipy.fft

BUMP_WIDTH = 0.4  # of its spectrum, as a share of the frequency


class Waves:
    """One of ±k for each whole k with 0 < |k| ≤ frequency + ½. Amplitudes c are (rows, waves)."""

    def __init__(self, dimension: int, frequency: int, degree: int) -> None:
        self.frequency = frequency
        k = np.indices((2 * frequency + 1,) * dimension).reshape(dimension, -1).T - frequency
        k = k[len(k) // 2 + 1 :, ::-1]  # so the last entry is never negative
        k = k[np.argsort((k**2).sum(axis=1), kind="stable")]  # so more waves only add to the end
        self.k = k[np.linalg.norm(k, axis=1) <= frequency + 0.5]
        self.lengths = np.linalg.norm(self.k, axis=1)
        self._normals = self.k.T / self.lengths
        # On this grid, the mean of a polynomial of that degree in ∇φ is exact.
        self._grid = (scipy.fft.next_fast_len(degree * frequency + 1, real=True),) * dimension
        self._axes = tuple(range(1, dimension + 1))
        self._places = (slice(None), *self.k.T)

    def gradients(self, c: np.ndarray) -> np.ndarray:
        """∇φ on the grid, as (entries of F, points)."""
        amplitudes = (c[:, None] * self._normals).reshape(-1, len(self.k))
        spectrum = np.zeros((len(amplitudes), *self._grid[:-1], self.frequency + 1), dtype=complex)
        # A real transform counts a wave twice, unless it is constant along the last axis.
        spectrum[self._places] = amplitudes * np.where(self.k[:, -1], 0.5, 1)
        # The last axis is apart, so that the others skip its frequencies that no wave has.
        spectrum = scipy.fft.ifftn(spectrum, None, self._axes[:-1], "forward", overwrite_x=True)
        values = scipy.fft.irfft(spectrum, self._grid[-1], norm="forward")
        return np.asarray(values.reshape(len(amplitudes), -1))

    def pulled_back(self, slopes: np.ndarray) -> np.ndarray:
        """The adjoint of `gradients`."""
        spectrum = scipy.fft.rfft(slopes.reshape(-1, *self._grid))[..., : self.frequency + 1]
        spectrum = scipy.fft.fftn(spectrum, axes=self._axes[:-1])
        amplitudes = spectrum[self._places].reshape(-1, *self._normals.shape)
        return np.asarray((amplitudes * self._normals).sum(axis=1))

    def on_grid(self, c: np.ndarray, n: int) -> np.ndarray:
        """φ at the points j/n of the unit box, as (rows, n, n, …)."""
        spectrum = np.zeros((len(c), *(n,) * len(self._grid)), dtype=complex)
        for row, amplitudes in zip(spectrum, c, strict=True):
            np.add.at(row, tuple(self.k.T % n), amplitudes / (2j * np.pi * self.lengths))
        return np.asarray(scipy.fft.ifftn(spectrum, axes=self._axes, norm="forward").real)

    def mean_square(self, c: np.ndarray) -> float:
        """Of an entry of ∇φ."""
        return float(np.vdot(c, c).real / (2 * len(c) * len(self._grid)))

    def normalised(self, c: np.ndarray) -> np.ndarray:
        return np.asarray(c / np.sqrt(self.mean_square(c)))

    def centred(self, c: np.ndarray) -> np.ndarray:
        """Shifted so that it is steepest in the middle of the box, where pictures look."""
        steepest = np.square(self.gradients(c)).sum(axis=0).argmax()
        x = np.array(np.unravel_index(steepest, self._grid)) / self._grid
        return np.asarray(c * np.exp(2j * np.pi * self.k @ (x - 0.5)))

    def padded(self, c: np.ndarray) -> np.ndarray:
        """The same field, from its amplitudes for a lower frequency."""
        return np.pad(c, ((0, 0), (0, len(self.k) - c.shape[1])))

    def noise(self, rng: np.random.Generator, rows: int) -> np.ndarray:
        c = rng.normal(size=(rows, len(self.k), 2)) @ [1, 1j]
        return self.normalised(c / self.lengths**2)

    def bump(self, rng: np.random.Generator, rows: int) -> np.ndarray:
        """A field that lives near one point: a random cubic times a Gaussian."""
        k = self.k / (BUMP_WIDTH * self.frequency)
        powers = [p for p in itertools.product(range(4), repeat=k.shape[1]) if sum(p) <= 3]
        monomials = np.array([((1j * k) ** p).prod(axis=1) for p in powers])
        cubics = rng.normal(size=(rows, len(powers))) @ monomials
        return self.normalised(1j * self.lengths * cubics * np.exp(-(k**2).sum(axis=1) / 2))


waves = functools.lru_cache(maxsize=8)(Waves)
