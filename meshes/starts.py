"""The paper's four starting fields, carried over to any number of components and dimensions."""

import numpy as np


def _bubble(x: np.ndarray) -> np.ndarray:
    return np.asarray((x * (x - 1)).prod(axis=-1))


def _sine_bubble(x: np.ndarray, i: int) -> np.ndarray:
    return np.asarray(np.sin(_bubble(x)) ** (i + 1))


def _first_bubble(x: np.ndarray, i: int) -> np.ndarray:
    return _bubble(x) * (i == 0)


def _sines(x: np.ndarray, i: int) -> np.ndarray:
    return np.asarray(np.sin(2 * np.pi * x[..., i % x.shape[-1]]) / (2 * np.pi))


def _small_sines(x: np.ndarray, i: int) -> np.ndarray:
    return np.asarray(np.sin((1 + i / 2) * np.pi * x[..., i % x.shape[-1]]) / 100)


# Each gives component i at the points x of the unit box.
NAMED_STARTS = {
    "sine-bubble": _sine_bubble,
    "bubble": _first_bubble,
    "sines": _sines,
    "small-sines": _small_sines,
}
