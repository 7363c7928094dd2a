"""Polyconvexity and quasiconvexity, by the identities (H) and (J) of docs/certificates.md."""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from flint import fmpq

from morrey.app.proving.squares import algebra, identities
from morrey.app.proving.squares.algebra import ONE, Monomial, Polynomial
from morrey.app.proving.squares.frame import Frame
from morrey.app.proving.squares.identities import Block, Effort, Identity, Solution

type Proof = dict[str, Any]  # as a certificate writes it
type Name = tuple[Any, ...]  # of an unknown polynomial


@dataclass
class Ansatz:
    """Identities with unknown polynomials in them, put together piece by piece.

    The first identities are (J), one for each piece of f, and each flow has one more.
    """

    frame: Frame
    effort: Effort
    pieces: int = 1
    target: Polynomial = field(default_factory=dict)
    unknowns: list[tuple[Name, Monomial]] = field(default_factory=list)
    terms: list[Polynomial] = field(default_factory=list)
    blocks: list[Block] = field(default_factory=list)

    def tag(self, identity: int) -> Monomial:
        return identity * self.frame.variables.tag

    def squares(self, identity: int, basis: Sequence[Monomial]) -> None:
        self.blocks += [Block(self.tag(identity), block) for block in self.frame.blocks(basis)]
        identities.check_size([len(block.basis) for block in self.blocks], self.effort)

    def unknown(self, name: Name, monomial: Monomial, term: Polynomial) -> None:
        """The coefficient of a monomial in the polynomial `name`, and what it multiplies."""
        if term and not self.frame.symmetry_class(next(iter(term))):
            self.unknowns.append((name, monomial))
            self.terms.append(term)

    def below(self, polynomial: Polynomial) -> Polynomial:
        """A term that is taken from each piece."""
        return algebra.total(
            algebra.scaled(polynomial, -1, self.tag(k)) for k in range(self.pieces)
        )

    @property
    def identity(self) -> Identity:
        return Identity(self.target, self.terms, self.blocks)

    def solve(self) -> "Found | None":
        solution = identities.solve(self.identity, self.effort)
        return self.found(solution) if solution else None

    def found(self, solution: Solution) -> "Found":
        polynomials: dict[Name, Polynomial] = {}
        for (name, monomial), value in zip(self.unknowns, solution.unknowns, strict=True):
            if value:
                polynomials.setdefault(name, {})[monomial] = value
        return Found(self, solution, polynomials)


@dataclass(frozen=True)
class Found:
    ansatz: Ansatz
    solution: Solution
    polynomials: dict[Name, Polynomial]

    def sum_of_squares(self, identity: int) -> Proof:
        variables, tag = self.ansatz.frame.variables, self.ansatz.tag(identity)
        squares = identities.plain_squares(self.solution, tag, variables)
        return {"weight": {"1": "1"}, "squares": squares}

    def named(self, *start: object) -> Iterator[tuple[Name, dict[str, str]]]:
        """The polynomials whose names start so, each after the rest of its name."""
        for name, polynomial in self.polynomials.items():
            if name[: len(start)] == start:
                yield name[len(start) :], self.ansatz.frame.variables.plain(polynomial)

    def flow(self, identity: int, M: np.ndarray, h: Polynomial, shifted: bool) -> Proof:
        """The flow with S = I ⊗ M."""
        variables = self.ansatz.frame.variables
        S = np.kron(np.eye(variables.shape[0], dtype=int).astype(object), M)
        return {
            "S": [[str(entry) for entry in row] for row in S],
            "h": variables.plain(h),
            "shifted": shifted,
            "jacobians": [
                {"entry": [i + 1, j + 1], "axes": [k + 1, l + 1], "q": q}
                for (i, j, k, l), q in self.named("q", identity)
            ],
            **self.sum_of_squares(identity),
        }

    def minors(self) -> list[Proof]:
        return [
            {"rows": [i + 1 for i in rows], "columns": [j + 1 for j in columns], "c": c}
            for (rows, columns), c in self.named("c")
        ]

    def proof(self, flows: Sequence[Proof]) -> Proof:
        return {"minors": self.minors(), "flows": list(flows), **self.sum_of_squares(0)}


def polyconvex(frame: Frame, effort: Effort) -> Proof | None:
    found = _supported(frame, effort).solve()
    return found.proof(()) if found else None


def heat(frame: Frame, effort: Effort) -> Proof | None:
    """f itself falls along the heat flow, in the coordinates that balance it."""
    ansatz, h, M = _falling_itself(frame, effort), _in_G(frame), balanced(frame)
    ansatz.target = algebra.scaled(dissipation(frame, h, M), by=ansatz.tag(1))
    found = ansatz.solve()
    return found.proof([found.flow(1, M, h, shifted=True)]) if found else None


def scalar(frame: Frame, effort: Effort) -> Proof | None:
    """The same, for the best flow ∂ₜφᵢ = Σ Mₖₗ ∂ₖ∂ₗφᵢ."""
    ansatz, h = _falling_itself(frame, effort), _in_G(frame)
    b, sizes = frame.variables.b, frame.column_sizes
    # M is definite since bᵀMb is a sum of squares, and a last identity fixes its trace. Both are
    # scaled to the size of the dissipation, so that neither takes the margin from it.
    unit = max(
        map(abs, dissipation(frame, h, balanced(frame), sized=True).values()), default=fmpq(1)
    )
    definite, trace = ansatz.tag(2), ansatz.tag(3)
    ansatz.squares(2, list(b))
    ansatz.target = algebra.term(trace, -len(b))
    for k, l in itertools.combinations_with_replacement(range(len(b)), 2):
        entry = np.zeros((len(b), len(b)), dtype=object)
        entry[k, l] = entry[l, k] = 1
        parts = [
            algebra.scaled(dissipation(frame, h, entry), by=ansatz.tag(1)),
            algebra.term(definite + b[k] + b[l], unit * (1 if k == l else 2)),
            algebra.term(trace, sizes[k] ** 2) if k == l else {},
        ]
        if not frame.symmetry_class(b[k] + b[l]):
            ansatz.unknown(("M", k, l), ONE, algebra.total(parts))
    found = ansatz.solve()
    if found is None:
        return None
    M = np.zeros((len(b), len(b)), dtype=object)
    for k, l in np.ndindex(M.shape):
        M[k, l] = found.polynomials.get(("M", *sorted((k, l))), {}).get(ONE, 0)
    return found.proof([found.flow(1, M, h, shifted=True)])


def touch(frame: Frame, effort: Effort, flows: Sequence[np.ndarray]) -> Proof | None:
    """At each X, f is touched from below by minors and a function that falls along each flow."""
    ansatz, variables = _supported(frame, effort), frame.variables
    both = [*variables.X.flat, *variables.G.flat]
    for identity, M in enumerate(flows, 1):
        falling(ansatz, identity, both)
        for monomial in algebra.monomials(both, 2 * frame.lowest, 2 * frame.highest):
            if variables.holds_G(monomial) >= 2 and not frame.symmetry_class(monomial):
                add_falling_term(ansatz, identity, M, monomial)
    found = ansatz.solve()
    return found.proof(touching_flows(found, flows)) if found else None


def add_falling_term(ansatz: Ansatz, identity: int, M: np.ndarray, monomial: Monomial) -> None:
    """A monomial of a flow's h: it is taken from (J), and its dissipation is added to (H)."""
    falls = dissipation(ansatz.frame, algebra.term(monomial), M)
    parts = [ansatz.below(algebra.term(monomial)), algebra.scaled(falls, by=ansatz.tag(identity))]
    ansatz.unknown(("h", identity), monomial, algebra.total(parts))


def touching_flows(found: Found, flows: Sequence[np.ndarray]) -> list[Proof]:
    return [
        found.flow(identity, M, found.polynomials.get(("h", identity), {}), shifted=False)
        for identity, M in enumerate(flows, found.ansatz.pieces)
    ]


def balanced(frame: Frame) -> np.ndarray:
    return np.diag([size**-2 for size in frame.column_sizes])


def fan(frame: Frame) -> list[np.ndarray]:
    """The plain heat flow, and flows that are 8 and 64 times as fast along one axis."""
    plain = np.eye(frame.variables.shape[1], dtype=int).astype(object)
    return [plain, *(plain + (ratio - 1) * np.diag(axis) for ratio in (8, 64) for axis in plain)]


def dissipation(frame: Frame, h: Polynomial, M: np.ndarray, sized: bool = False) -> Polynomial:
    """Σ forceᵢ · velocityᵢ. If `sized`, each coefficient is that of a monomial of size 1."""
    variables, parts = frame.variables, []
    for i, row in enumerate(variables.G):
        stresses = (algebra.derivative(h, entry) for entry in row)
        force = algebra.total(_along(frame, stress, j) for j, stress in enumerate(stresses))
        parts += [algebra.scaled(force, M[k, l], H) for (k, l), H in np.ndenumerate(variables.H[i])]
    result = algebra.total(parts)
    return {m: value * frame.size(m) for m, value in result.items()} if sized else result


def _along(frame: Frame, polynomial: Polynomial, axis: int) -> Polynomial:
    """The total derivative along an axis."""
    variables = frame.variables
    return algebra.derivation(polynomial, variables.rates(variables.G, variables.H[:, :, axis]))


def _in_G(frame: Frame) -> Polynomial:
    variables = frame.variables
    return algebra.renamed(frame.curved, variables.rates(variables.X, variables.G))


def _falling_itself(frame: Frame, effort: Effort) -> Ansatz:
    ansatz = Ansatz(frame, effort)
    falling(ansatz, 1, list(frame.variables.G.flat))
    return ansatz


def falling(ansatz: Ansatz, identity: int, arguments: Sequence[Monomial]) -> None:
    """The squares and the Jacobians of (H), as polynomials in the given variables."""
    frame, variables = ansatz.frame, ansatz.frame.variables
    points = algebra.monomials(arguments, frame.lowest - 1, frame.highest - 1)
    ansatz.squares(identity, [point + H for point in points for H in variables.H.flat])
    for monomial in algebra.monomials(arguments, 2 * frame.lowest - 1, frame.degree - 1):
        q = algebra.term(monomial + ansatz.tag(identity))
        slopes = [_along(frame, q, axis) for axis in range(variables.shape[1])]
        for k, l in itertools.combinations(range(len(slopes)), 2):
            for i, j in np.ndindex(variables.shape):
                first = algebra.scaled(slopes[k], 1, variables.H[i, j, l])
                second = algebra.scaled(slopes[l], -1, variables.H[i, j, k])
                ansatz.unknown(
                    ("q", identity, i, j, k, l), monomial, algebra.total([first, second])
                )


def _supported(frame: Frame, effort: Effort) -> Ansatz:
    """(J) with its minors and its squares."""
    ansatz, variables = Ansatz(frame, effort), frame.variables
    X, G = list(variables.X.flat), list(variables.G.flat)
    basis = algebra.monomials(X + G, frame.lowest, frame.highest)
    ansatz.squares(0, list(filter(variables.holds_G, basis)))
    ansatz.target = algebra.total(itertools.islice(taylor_terms(frame), 2, None))
    for rows, columns, minor in variables.minors:
        order = len(rows)
        for monomial in algebra.monomials(X, 2 * frame.lowest - order, frame.degree - order):
            ansatz.unknown(("c", rows, columns), monomial, algebra.scaled(minor, -1, monomial))
    return ansatz


def taylor_terms(frame: Frame) -> Iterator[Polynomial]:
    """The parts of f(X + G), by their degree in G."""
    rates, derivative = frame.variables.rates(frame.variables.X, frame.variables.G), frame.f
    for order in range(frame.degree + 1):
        yield algebra.scaled(derivative, fmpq(1, math.factorial(order)))
        derivative = algebra.derivation(derivative, rates)
