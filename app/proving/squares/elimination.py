"""Sparse linear equations over the rationals."""

import heapq
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from flint import fmpq

from morrey.app.proving.squares.algebra import TooLarge

type Equation = dict[int, fmpq]  # Σ coefficient · unknown = 0, by the unknowns' numbers

CONSTANT = -1  # the number of an unknown that is always 1


class Pivot(NamedTuple):
    unknown: int
    equation: Equation
    origin: int  # the place of the equation that this one was made from


@dataclass(frozen=True)
class Elimination:
    pivots: list[Pivot]
    rest: list[Equation]  # with none of the chosen unknowns, and none empty

    def substitute(self, values: dict[int, fmpq]) -> None:
        """Give each pivot the value that its equation asks for. A missing value is 0."""
        for unknown, equation, _ in reversed(self.pivots):
            others = (c * values[k] for k, c in equation.items() if k != unknown and k in values)
            values[unknown] = -sum(others, fmpq(0)) / equation[unknown]


def eliminate(
    equations: Sequence[Equation], is_chosen: Callable[[int], bool], steps: int
) -> Elimination:
    """Take the sparsest of the chosen unknowns first, which keeps the fill small.

    Raises `TooLarge` past the given number of steps.
    """
    left = {place: dict(equation) for place, equation in enumerate(equations)}
    places: defaultdict[int, set[int]] = defaultdict(set)
    for place, equation in left.items():
        for unknown in filter(is_chosen, equation):
            places[unknown].add(place)
    queue = [(len(found), unknown) for unknown, found in places.items()]
    heapq.heapify(queue)
    pivots = []
    while queue:
        count, unknown = heapq.heappop(queue)
        found = places[unknown]
        if len(found) > count:
            heapq.heappush(queue, (len(found), unknown))
        if len(found) > count or not found:
            continue
        origin = min(found, key=lambda place: (len(left[place]), place))
        pivot = left.pop(origin)
        for other in pivot.keys() & places.keys():
            places[other].discard(origin)
        words = 1 + max(value.height_bits() for value in pivot.values()) // 64
        steps -= len(found) * len(pivot) * words**2
        if steps < 0:
            raise TooLarge
        for place in list(found):
            _cancel(left[place], place, pivot, unknown, places)
        pivots.append(Pivot(unknown, pivot, origin))
    return Elimination(pivots, [equation for equation in left.values() if equation])


def _cancel(
    equation: Equation, place: int, pivot: Equation, unknown: int, places: dict[int, set[int]]
) -> None:
    factor = -equation[unknown] / pivot[unknown]
    for other, coefficient in pivot.items():
        if value := equation.pop(other, 0) + factor * coefficient:
            equation[other] = value
        if other in places:
            (places[other].add if value else places[other].discard)(place)
