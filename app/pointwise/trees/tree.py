"""A tree of rank-one splits, apart from the matrix at which it is planted."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

type Tree = Split | None  # None is a leaf
type Route = tuple[int, ...]  # from the root, 0 for the first layer and 1 for the second


@dataclass(frozen=True, eq=False)
class Split:
    """F becomes F + (1 − s) a⊗b with the share s, and F − s a⊗b with the share 1 − s."""

    a: np.ndarray
    b: np.ndarray  # the unit normal of the layers
    odds: float  # log(s / (1 − s)), which keeps the digits of a thin layer on either side
    layers: tuple[Tree, Tree] = (None, None)

    @property
    def shares(self) -> tuple[float, float]:
        return 1 / (1 + math.exp(-self.odds)), 1 / (1 + math.exp(self.odds))


class Place(NamedTuple):
    route: Route
    weight: float
    F: np.ndarray
    tree: Tree  # what grows there


class Packed(NamedTuple):
    """Each split comes before those within it."""

    children: np.ndarray  # two for each split: a later split, or −1 for a leaf
    rows: np.ndarray  # a, b and the odds


def places(tree: Tree, F: np.ndarray, route: Route = (), weight: float = 1.0) -> Iterator[Place]:
    """Every split and leaf, each before those within it."""
    yield Place(route, weight, F, tree)
    if tree:
        (first, second), jump = tree.shares, np.outer(tree.a, tree.b)
        yield from places(tree.layers[0], F + second * jump, (*route, 0), weight * first)
        yield from places(tree.layers[1], F - first * jump, (*route, 1), weight * second)


def leaves(tree: Tree, xi: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Their weights and their matrices."""
    ends = [place for place in places(tree, xi) if place.tree is None]
    return np.array([end.weight for end in ends]), np.array([end.F for end in ends])


def size(tree: Tree) -> int:
    """The number of splits."""
    return 1 + sum(map(size, tree.layers)) if tree else 0


def scaled(tree: Tree, factor: float) -> Tree:
    """With every leaf that many times as far from the root."""
    if tree is None:
        return None
    first, second = (scaled(layer, factor) for layer in tree.layers)
    return replace(tree, a=factor * tree.a, layers=(first, second))


def grafted(tree: Tree, route: Route, graft: Tree) -> Tree:
    """With `graft` in place of whatever grows at the end of the route."""
    if not route:
        return graft
    assert tree
    layers = list(tree.layers)
    layers[route[0]] = grafted(layers[route[0]], route[1:], graft)
    return replace(tree, layers=(layers[0], layers[1]))


def pack(tree: Tree) -> Packed:
    children: list[list[int]] = []
    rows: list[list[float]] = []

    def add(split: Tree) -> int:
        if split is None:
            return -1
        index = len(rows)
        rows.append([*split.a.tolist(), *split.b.tolist(), split.odds])
        children.append([])
        children[index] = [add(layer) for layer in split.layers]
        return index

    add(tree)
    return Packed(np.array(children, dtype=np.int64), np.array(rows))


def unpack(packed: Packed, m: int, index: int = 0) -> Tree:
    """m is the length of a."""
    if not 0 <= index < len(packed.rows):
        return None
    row = packed.rows[index]
    first, second = (unpack(packed, m, child) for child in packed.children[index].tolist())
    return Split(row[:m], row[m:-1], float(row[-1]), (first, second))
