"""From a polynomial density to a certificate of one of the four properties."""

import functools
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple

from morrey.app.proving import writing
from morrey.app.proving.squares import curvature, flows
from morrey.app.proving.squares.algebra import TooLarge
from morrey.app.proving.squares.frame import Frame
from morrey.app.proving.squares.identities import Effort
from morrey.app.proving.squares.mixtures import Mixture
from morrey.app.proving.writing import Attempt

FAN_ENTRIES = 3000  # see `Effort`
DEAR_COST = 2500**3

_WEIGHTED = "a weighted sum of squares"


class Method(NamedTuple):
    words: str
    seek: Callable[[Frame, Effort], dict[str, Any] | None]
    dear: bool = False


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
