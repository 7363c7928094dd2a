"""From a polynomial density to a certificate of one of the four properties."""

import functools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from flint import arb, fmpq

from morrey.app.certify import expansion
from morrey.app.certify.expansion import Expansion
from morrey.app.certify.subject import Subject
from morrey.app.errors import CertificateError
from morrey.app.proving import writing
from morrey.app.proving.squares import algebra, curvature, flows
from morrey.app.proving.squares.algebra import Polynomial, TooLarge, Variables
from morrey.app.proving.squares.frame import Frame
from morrey.app.proving.squares.identities import THOROUGH, Effort
from morrey.app.proving.writing import Attempt
from morrey.forms.language import budget, exact, graph
from morrey.forms.language.graph import Node
from morrey.forms.translation import printing

ENCLOSURE_BITS = 48
FAN_ENTRIES = 3000  # see `Effort`
DEAR_COST = 2500**3

_WEIGHTED = "a weighted sum of squares"


class Method(NamedTuple):
    words: str
    seek: Callable[[Frame, Effort], dict[str, Any] | None]
    dear: bool = False


class Part(NamedTuple):
    share: str
    polynomial: Polynomial


@dataclass(frozen=True)
class Mixture:
    """f = Σ share · polynomial. With rational coefficients, there is one part."""

    subject: Subject
    variables: Variables
    parts: list[Part]

    @property
    def frames(self) -> list[Frame]:
        return [Frame(self.variables, part.polynomial) for part in self.parts]


def mixture(subject: Subject) -> Mixture | None:
    """None unless the density is a polynomial of moderate size."""
    try:
        with budget.at_most(budget.BASE // 2):
            expanded = Expansion([subject.graph], subject.shape)
    except (CertificateError, budget.ExhaustedError):
        return None
    (f,), count = expanded.polynomials, len(expanded.symbols)
    if f.total_degree() > algebra.MAX_DEGREE:
        return None
    variables = Variables(subject.shape)
    by_factor: dict[Node, Polynomial] = {graph.ONE: {}}
    for powers, coefficient in f.terms():
        pairs = zip(expanded.symbols, map(int, powers), strict=False)
        factor = math.prod((symbol**power for symbol, power in pairs if power), start=graph.ONE)
        monomial = sum(
            x * int(power) for x, power in zip(variables.X.flat, powers[count:], strict=True)
        )
        by_factor.setdefault(factor, {})[monomial] = coefficient
    rational = by_factor.pop(graph.ONE)
    if len(by_factor) >= THOROUGH.parts or any(factor.variables for factor in by_factor):
        return None
    parts = _simplex(rational, by_factor)
    return Mixture(subject, variables, parts) if parts else None


def _simplex(rational: Polynomial, by_factor: dict[Node, Polynomial]) -> list[Part] | None:
    """The corners of a tiny simplex of rational polynomials, which has f inside it."""
    lows, steps, shares = [], [], []
    for factor, polynomial in by_factor.items():
        ball = arb(expansion.value(factor))
        radius = max(float(ball.rad()), abs(float(ball)) / 2**ENCLOSURE_BITS, 1e-40)
        if not math.isfinite(radius):
            return None
        unit = fmpq(2) ** math.frexp(radius)[1]
        low = (exact.rational(exact.fraction(ball)) / unit - 1).floor() * unit
        step = 4 * len(by_factor) * unit
        lows.append(algebra.scaled(polynomial, low))
        steps.append(algebra.scaled(polynomial, step))
        shares.append(f"(({printing.inline(factor)}) - ({low})) / ({step})")
    corner = algebra.total([rational, *lows])
    others = [
        Part(share, algebra.total([corner, step]))
        for share, step in zip(shares, steps, strict=True)
    ]
    return [Part(" - ".join(["1", *shares]), corner), *others]


def _methods(name: str, frame: Frame, effort: Effort) -> Iterator[Method]:
    """In the order in which they are tried."""
    weights = ("X",) if effort.thorough and frame.degree > 2 else ()
    if name == "convex":
        yield Method("a sum of squares", curvature.convex)
        for weight in weights:
            yield Method(_WEIGHTED, functools.partial(curvature.convex, weight=weight), dear=True)
    if name == "polyconvex":
        yield Method("a sum of squares", flows.polyconvex)
    if name == "quasiconvex":
        yield Method("the heat flow", flows.heat)
        yield Method("an anisotropic heat flow", flows.scalar)
        one = functools.partial(flows.touch, flows=[flows.balanced(frame)])
        yield Method("touching functions", one, dear=True)
        if effort.thorough:
            # Several flows at once are affordable only where symmetry keeps the blocks small.
            yield Method("touching functions", _touch_with_a_fan, dear=True)
    if name == "rank_one_convex":
        yield Method("a sum of squares", curvature.rank_one)
        for weight in ("b", "a", *weights):
            yield Method(_WEIGHTED, functools.partial(curvature.rank_one, weight=weight), dear=True)


def _touch_with_a_fan(frame: Frame, effort: Effort) -> dict[str, Any] | None:
    return flows.touch(frame, replace(effort, entries=FAN_ENTRIES, solves=2), flows.fan(frame))


def prove(f: Mixture, name: str, effort: Effort, dear: bool | None = None) -> Attempt:
    """A certificate that the verifier has accepted, or else what was tried.

    `dear` chooses only the dear methods, or only the others.
    """
    kind = "curvature" if name in ("convex", "rank_one_convex") else "flow"
    frames = f.frames
    completed: dict[str, bool] = {}
    for method in _methods(name, frames[0], effort):
        if dear not in (None, method.dear):
            continue
        try:
            # A dear method may not also be large: on its first failure it would take minutes.
            limits = replace(effort, cost=min(effort.cost, DEAR_COST)) if method.dear else effort
            proofs = _for_all(method, frames, limits)
        except TooLarge:
            completed.setdefault(method.words, False)
            continue
        completed[method.words] = True
        if proofs is None:
            continue
        parts = [
            {"share": part.share, "polynomial": f.variables.plain(part.polynomial), **proof}
            for part, proof in zip(f.parts, proofs, strict=True)
        ]
        if certificate := writing.accepted(kind, f.subject, property=name, parts=parts):
            return Attempt(method.words, certificate)
    tried = (words if done else f"{words} (too large)" for words, done in completed.items())
    return Attempt(", ".join(tried))


def _for_all(method: Method, frames: list[Frame], effort: Effort) -> list[dict[str, Any]] | None:
    if len(frames) > effort.parts:
        raise TooLarge
    proofs = []
    for frame in frames:
        proof = method.seek(frame, effort)
        if proof is None:
            return None
        proofs.append(proof)
    return proofs
