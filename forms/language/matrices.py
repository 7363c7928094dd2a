"""Small dense linear algebra on object arrays, whether of graph nodes or of exact numbers."""

from typing import Any

import numpy as np

from morrey.forms.language import graph


def entry_names(shape: tuple[int, int]) -> list[str]:
    """`F11`, `F12`, … in row-major order."""
    return [f"F{i + 1}{j + 1}" for i, j in np.ndindex(shape)]


def symbolic(shape: tuple[int, int]) -> np.ndarray:
    return np.array([graph.var(name) for name in entry_names(shape)]).reshape(shape)


def identity(size: int, diagonal: graph.Node = graph.ONE) -> np.ndarray:
    return np.array(
        [[diagonal if i == j else graph.ZERO for j in range(size)] for i in range(size)]
    )


def inner(a: np.ndarray, b: np.ndarray) -> Any:
    return graph.total(x * y for x, y in zip(a.flat, b.flat, strict=True))


def trace(a: np.ndarray) -> Any:
    return graph.total(a.diagonal())


def det(a: np.ndarray) -> Any:
    """The determinant over the first two axes; any further axes are a batch."""
    if len(a) == 1:
        return a[0, 0]
    return graph.total(a[0, j] * _cofactor(a, 0, j) for j in range(len(a)))


def cof(a: np.ndarray) -> np.ndarray:
    """The cofactor matrix over the first two axes."""
    if len(a) == 1:
        return a**0
    return np.array([[_cofactor(a, i, j) for j in range(len(a))] for i in range(len(a))])


def _cofactor(a: np.ndarray, i: int, j: int) -> Any:
    minor = det(np.delete(np.delete(a, i, axis=0), j, axis=1))
    return -minor if (i + j) % 2 else minor


def singular_values(a: np.ndarray) -> tuple[graph.Node, graph.Node]:
    """The smaller and larger singular value of a 2×2 matrix, from its (anti)conformal parts."""
    z = graph.call("sqrt", (a[0, 0] + a[1, 1]) ** 2 + (a[1, 0] - a[0, 1]) ** 2) / 2
    w = graph.call("sqrt", (a[0, 0] - a[1, 1]) ** 2 + (a[1, 0] + a[0, 1]) ** 2) / 2
    return graph.call("abs", z - w), z + w
