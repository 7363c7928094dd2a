"""Exact solutions of polynomial identities of the form

    target + Σ unknownₖ · termₖ = Σ over blocks of zᵀQz,    with each Q positive semidefinite.

Coefficients are matched and eliminated exactly, a semidefinite programme finds Q with the widest
margin, and Q is rounded. The pivots are then computed from the rest, so the identity is exact.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from flint import fmpq
from scipy import sparse

from morrey.app.proving.squares import algebra, faces, semidefinite
from morrey.app.proving.squares.algebra import ONE, Monomial, Polynomial, TooLarge
from morrey.app.proving.squares.elimination import CONSTANT, Elimination, Equation, eliminate

THINNEST_MARGIN = 1e-11
FARTHEST = 1e-5  # from the least constant, for a strictly feasible solution to be taken
SINGULAR = 1e-6  # a margin smaller than this may be zero


@dataclass(frozen=True)
class Effort:
    """Limits on sizes, and never on time, so that every machine gives the same answer."""

    entries: int  # of all Gram matrices, before any are pruned
    cost: int  # see `Programme.cost`
    steps: int  # of exact elimination
    solves: int  # for one identity, as faces are tried
    parts: int  # of a density with irrational coefficients
    thorough: bool


QUICK = Effort(entries=8000, cost=1000**3, steps=300_000, solves=3, parts=6, thorough=False)
THOROUGH = Effort(
    entries=150_000, cost=20_100**3, steps=5_000_000, solves=8, parts=100, thorough=True
)


class Block(NamedTuple):
    tag: Monomial  # of its identity: several can be solved at once
    basis: Sequence[Polynomial]


@dataclass(frozen=True)
class Identity:
    target: Polynomial
    terms: Sequence[Polynomial]
    blocks: Sequence[Block]


class Square(NamedTuple):
    block: Block
    gram: list[list[fmpq]]


@dataclass(frozen=True)
class Solution:
    unknowns: list[fmpq]
    squares: list[Square]


class _Place(NamedTuple):
    block: int
    row: int
    column: int  # at least the row


@dataclass(frozen=True)
class _System:
    """The unknowns of the terms are numbered first, and then the entries of the Gram matrices."""

    identity: Identity  # without the parts of its bases that no solution can use
    numbers: dict[_Place, int]  # in the order of a `Programme`
    for_terms: Elimination
    for_entries: Elimination

    @property
    def equations(self) -> list[Equation]:
        """Independent ones, in the entries alone."""
        return [self.for_terms.rest[pivot.origin] for pivot in self.for_entries.pivots]


def check_size(sizes: Sequence[int], effort: Effort) -> None:
    if sum(size * (size + 1) // 2 for size in sizes) > effort.entries:
        raise TooLarge


def solve(identity: Identity, effort: Effort) -> Solution | None:
    """None is no disproof. Raises `TooLarge`."""
    check_size([len(block.basis) for block in identity.blocks], effort)
    waiting = [identity]
    for _ in range(effort.solves):
        if not waiting:
            break
        system = _system(waiting.pop(), effort)
        if system is None:
            continue
        blocks = system.identity.blocks
        if not any(CONSTANT in equation for equation in system.equations):
            return _completed(system, {}, squares=False)
        programme, scale = _programme(system)
        if programme.cost > effort.cost:
            raise TooLarge
        found = semidefinite.solve(programme, effort.thorough)
        if found and found.margin > THINNEST_MARGIN and (exact := _rounded(system, found, scale)):
            return exact
        if found and found.accurate and abs(found.best_margin) < SINGULAR:
            for bases in list(faces.guesses([block.basis for block in blocks], found.blocks))[::-1]:
                face = [Block(old.tag, new) for old, new in zip(blocks, bases, strict=True)]
                waiting.append(replace(identity, blocks=face))
    return None


def least_constant(identity: Identity, effort: Effort) -> Solution | float | None:
    """A solution in which the first identity's squares have nearly the least constant term.

    If no solution lies strictly inside the cone, it is that least term in floating point.
    """
    check_size([len(block.basis) for block in identity.blocks], effort)
    system = _system(identity, effort)
    if system is None:
        return None
    if not any(CONSTANT in equation for equation in system.equations):
        return _completed(system, {}, squares=False)
    programme, scale = _programme(system)
    if programme.cost > effort.cost:
        raise TooLarge
    corner = next(
        (index, row)
        for index, block in enumerate(system.identity.blocks)
        for row, polynomial in enumerate(block.basis)
        if block.tag == ONE and polynomial.keys() == {ONE}
    )
    least = None
    for found in semidefinite.least_corner(programme, *corner):
        value = float(scale) * found.blocks[corner[0]][corner[1], corner[1]]
        least = value if least is None else least
        if value - least > FARTHEST * float(scale):
            break
        if found.margin > 1e-14 and (exact := _rounded(system, found, scale)):
            return exact
    # Later digits are the solver's noise, on which the guess of a face should not hang.
    return None if least is None else float(scale) * round(least / float(scale), 8)


def _system(identity: Identity, effort: Effort) -> _System | None:
    """None if the equations alone rule out a solution."""
    by_monomial: defaultdict[Monomial, Equation] = defaultdict(dict)
    for number, polynomial in [(CONSTANT, identity.target), *enumerate(identity.terms)]:
        for monomial, coefficient in polynomial.items():
            by_monomial[monomial][number] = -coefficient
    places: dict[int, _Place] = {}
    for index, (tag, basis) in enumerate(identity.blocks):
        for column, right in enumerate(basis):
            once, twice = (algebra.scaled(right, factor, tag) for factor in (1, 2))
            for row, left in enumerate(basis[: column + 1]):
                number = len(identity.terms) + len(places)
                places[number] = _Place(index, row, column)
                for monomial, value in algebra.product(
                    left, twice if row < column else once
                ).items():
                    by_monomial[monomial][number] = value
    for_terms = eliminate(
        list(by_monomial.values()), range(len(identity.terms)).__contains__, effort.steps
    )
    equations = _pruned(for_terms.rest, places)
    if equations is None:
        return None
    for_entries = eliminate(equations, places.__contains__, effort.steps)
    if for_entries.rest:
        return None
    blocks, numbers = _renumbered(identity.blocks, places)
    return _System(
        replace(identity, blocks=blocks), numbers, replace(for_terms, rest=equations), for_entries
    )


def _pruned(equations: list[Equation], places: dict[int, _Place]) -> list[Equation] | None:
    """Diagonal entries of one sign that add up to 0 are 0, and so are their rows and columns.

    Those leave `places`. None if such entries would have to be negative.
    """
    while True:
        dead = set()
        for equation in equations:
            entries = [places[number] for number in equation if number != CONSTANT]
            diagonal = all(place.row == place.column for place in entries)
            if diagonal and len({value > 0 for value in equation.values()}) == 1:
                if CONSTANT in equation:
                    return None
                dead |= {(place.block, place.row) for place in entries}
        if not dead:
            return equations
        for number, (block, row, column) in list(places.items()):
            if (block, row) in dead or (block, column) in dead:
                del places[number]
        shortened = (
            {
                number: value
                for number, value in equation.items()
                if number in places or number == CONSTANT
            }
            for equation in equations
        )
        equations = list(filter(None, shortened))


def _renumbered(
    blocks: Sequence[Block], places: dict[int, _Place]
) -> tuple[list[Block], dict[_Place, int]]:
    """The blocks as far as they still have places, and each unknown by its place in those."""
    kept: dict[int, dict[int, int]] = {}  # for each block, the new row of each old one
    for block, row, column in places.values():
        if row == column:
            rows = kept.setdefault(block, {})
            rows[row] = len(rows)
    order = {block: index for index, block in enumerate(kept)}
    numbers = {
        _Place(order[block], kept[block][row], kept[block][column]): number
        for number, (block, row, column) in places.items()
    }
    left = [
        Block(blocks[k].tag, [blocks[k].basis[row] for row in rows]) for k, rows in kept.items()
    ]
    return left, numbers


def _programme(system: _System) -> tuple[semidefinite.Programme, fmpq]:
    """With rows of norm 1, and the power of 2 that brings the right side to about 1."""
    columns = {number: column for column, number in enumerate(system.numbers.values())}
    weights = [1 if place.row == place.column else math.sqrt(0.5) for place in system.numbers]
    indices, data, ends, sides = [], [], [0], []
    for equation in system.equations:
        entries = {columns[k]: value for k, value in equation.items() if k != CONSTANT}
        largest = max(map(abs, entries.values()))
        indices += list(entries)
        data += [float(value / largest) * weights[column] for column, value in entries.items()]
        ends.append(len(data))
        sides.append(-equation.get(CONSTANT, fmpq(0)) / largest)
    largest = max(map(abs, sides))
    scale = fmpq(2) ** (largest.p.bit_length() - largest.q.bit_length())
    A = sparse.csr_array((data, indices, ends), shape=(len(sides), len(columns)))
    norms = np.sqrt(A.power(2).sum(axis=1))
    b = np.array([float(side / scale) for side in sides]) / norms
    sizes = [len(block.basis) for block in system.identity.blocks]
    return semidefinite.Programme(sparse.diags_array(1 / norms) @ A, b, sizes), scale


def _rounded(system: _System, found: semidefinite.Solution, scale: fmpq) -> Solution | None:
    """On the coarsest grid that keeps the margin, which makes for a short certificate."""
    coarsest = 3 - math.floor(math.log2(found.margin))
    for bits in range(coarsest, coarsest + 25, 3):
        unit = scale / fmpq(2) ** bits
        values = {
            number: round(math.ldexp(found.blocks[block][row, column], bits)) * unit
            for (block, row, column), number in system.numbers.items()
        }
        solution = _completed(system, values)
        grams = ([[float(x / scale) for x in row] for row in gram] for _, gram in solution.squares)
        if all(np.linalg.eigvalsh(gram)[0] > found.margin / 8 for gram in grams):
            return solution
    return None


def _completed(system: _System, values: dict[int, fmpq], squares: bool = True) -> Solution:
    """The solution with these values of the entries that are no pivots."""
    values[CONSTANT] = fmpq(1)
    system.for_entries.substitute(values)
    system.for_terms.substitute(values)
    unknowns = [values.get(number, fmpq(0)) for number in range(len(system.identity.terms))]

    def gram(index: int, size: int) -> list[list[fmpq]]:
        return [
            [values[system.numbers[_Place(index, *sorted((i, j)))]] for j in range(size)]
            for i in range(size)
        ]

    blocks = enumerate(system.identity.blocks if squares else ())
    return Solution(unknowns, [Square(block, gram(k, len(block.basis))) for k, block in blocks])


def plain_squares(solution: Solution, tag: Monomial, variables: algebra.Variables) -> list[object]:
    """The squares of one identity, as a certificate writes them."""
    return [
        {
            "basis": [variables.plain(polynomial) for polynomial in block.basis],
            "gram": [[str(entry) for entry in row[: i + 1]] for i, row in enumerate(gram)],
        }
        for block, gram in solution.squares
        if block.tag == tag
    ]
