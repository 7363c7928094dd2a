"""From a polynomial density to a certificate of one of the four properties."""

import functools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

from flint import fmpq

from morrey.app.certify import expansion
from morrey.app.certify.expansion import Expansion
from morrey.app.certify.subject import Subject
from morrey.app.errors import CertificateError
from morrey.app.proving import writing
from morrey.app.proving.squares import algebra, curvature, flows
from morrey.app.proving.squares.algebra import Polynomial, TooLarge, Variables
from morrey.app.proving.squares.frame import Frame
from morrey.app.proving.squares.identities import Effort
from morrey.app.proving.writing import Attempt
from morrey.forms.language import budget, exact, graph
from morrey.forms.language.graph import Node
from morrey.forms.translation import printing

MAX_IRRATIONALS = 8
ENCLOSURE_BITS = 48
FAN_ENTRIES = 4  # of F, up to which five flows at once are affordable


class Method(NamedTuple):
    words: str
    seek: Callable[[Frame, Effort], dict[str, Any] | None]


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
    if len(by_factor) > MAX_IRRATIONALS or any(factor.variables for factor in by_factor):
        return None
    parts = _simplex(rational, by_factor)
    return Mixture(subject, variables, parts) if parts else None


def _simplex(rational: Polynomial, by_factor: dict[Node, Polynomial]) -> list[Part] | None:
    """The corners of a tiny simplex of rational polynomials, which has f inside it."""
    lows, steps, shares = [], [], []
    for factor, polynomial in by_factor.items():
        size = max(abs(float(expansion.value(factor))), 1e-30)
        if not math.isfinite(size):
            return None
        unit = fmpq(2) ** (math.frexp(size)[1] - ENCLOSURE_BITS)
        low = (exact.rational(exact.fraction(expansion.value(factor))) / unit - 1).floor() * unit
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
    if name == "convex":
        yield Method("a sum of squares", curvature.convex)
        if effort.thorough and frame.degree > 2:
            yield Method(
                "a weighted sum of squares", functools.partial(curvature.convex, weight="X")
            )
    if name == "polyconvex":
        yield Method("a sum of squares", flows.polyconvex)
    if name == "quasiconvex":
        yield Method("the heat flow", flows.heat)
        yield Method("an anisotropic heat flow", flows.scalar)
        if effort.thorough:
            one = [flows.balanced(frame)]
            yield Method("a touching function", functools.partial(flows.touch, flows=one))
        if effort.thorough and frame.variables.X.size <= FAN_ENTRIES:
            several = functools.partial(flows.touch, flows=flows.fan(frame))
            yield Method("touching functions for five flows", several)
    if name == "rank_one_convex":
        yield Method("a sum of squares", curvature.rank_one)
        for weight in ("b", "a", "X")[: 2 + (frame.degree > 2) if effort.thorough else 1]:
            weighted = functools.partial(curvature.rank_one, weight=weight)
            yield Method("a weighted sum of squares", weighted)


def prove(f: Mixture, name: str, effort: Effort) -> Attempt:
    """A certificate that the verifier has accepted, or else what was tried."""
    kind = "curvature" if name in ("convex", "rank_one_convex") else "flow"
    frames = f.frames
    tried: dict[str, str] = {}
    for method in _methods(name, frames[0], effort):
        try:
            proofs = _for_all(method, frames, effort)
        except TooLarge:
            tried.setdefault(method.words, " (too large)")
            continue
        tried[method.words] = ""
        if proofs is None:
            continue
        parts = [
            {"share": part.share, "polynomial": f.variables.plain(part.polynomial), **proof}
            for part, proof in zip(f.parts, proofs, strict=True)
        ]
        if certificate := writing.accepted(kind, f.subject, property=name, parts=parts):
            return Attempt(method.words, certificate)
    return Attempt(", ".join(words + remark for words, remark in tried.items()))


def _for_all(method: Method, frames: list[Frame], effort: Effort) -> list[dict[str, Any]] | None:
    proofs = []
    for frame in frames:
        proof = method.seek(frame, effort)
        if proof is None:
            return None
        proofs.append(proof)
    return proofs
