"""The claim that a density is convex or polyconvex on a domain, by the rules.

The certificate holds no proof: the rules are run again.
"""

import numpy as np
from flint import ctx, fmpq

from morrey.app.certify import reading, subject, theorem
from morrey.app.certify.rules.atoms import Atoms
from morrey.app.certify.rules.convexity import Rules
from morrey.app.certify.rules.reader import Reader
from morrey.app.certify.subject import Subject
from morrey.app.certify.theorem import (
    EVERYWHERE,
    OUTSIDE,
    POSITIVE_DETERMINANT,
    UNIT_DETERMINANT,
    WHERE_DEFINED,
    Theorem,
)
from morrey.app.errors import CertificateError
from morrey.forms.language import exact, graph, matrices
from morrey.forms.language.graph import Node

_SCALES = (fmpq(1), fmpq(0), fmpq(1, 2), fmpq(2), fmpq(1, 16), fmpq(16))


def check(content: reading.Content) -> Theorem:
    density = subject.decode(content)
    name = theorem.claimed(content, ("convex", "polyconvex"))
    domain = reading.get(content, "domain", str)
    if domain not in OUTSIDE:
        raise CertificateError(f"'domain' must be one of {', '.join(map(repr, OUTSIDE))}")
    if (domain == UNIT_DETERMINANT) != (_under_constraint(density) is not None):
        raise CertificateError("the domain is det F = 1 if, and only if, the formula says so")
    if derive(density, name, oriented=domain == POSITIVE_DETERMINANT) not in (domain, EVERYWHERE):
        raise CertificateError("the density is not known to be defined for all F")
    statement = (
        f"Proved in exact arithmetic: on {density.space}, {density} is {name}{theorem.on(domain)}, "
        f"since it is built from {name} terms by rules that keep that property.{OUTSIDE[domain]}"
    )
    return Theorem(density, statement, name, holds=True, domain=domain)


def derive(density: Subject, name: str, oriented: bool) -> str:
    """The domain on which the rules give the property. Raises `CertificateError` if they do not."""
    rows, columns = density.shape
    constrained = _under_constraint(density)
    oriented = oriented or constrained is not None
    if oriented and (rows != columns or name == "convex"):
        raise CertificateError("det F only bounds a domain for polyconvexity, on square matrices")
    atoms = Atoms(density.shape, oriented, incompressible=constrained is not None)
    rules = Rules(atoms, order=1 if name == "convex" else atoms.rank)
    reader = Reader(rules)
    try:
        if not rules.is_convex(reader.read(constrained or density.graph)):
            raise CertificateError(f"the rules do not show that the density is {name}")
    except RecursionError:
        raise CertificateError("the density is nested too deeply for the rules") from None
    if reader.barriers and not any(_is_defined(density, t) for t in _SCALES if t or not oriented):
        raise CertificateError("the domain of the density may be empty")
    if oriented:
        return UNIT_DETERMINANT if constrained else POSITIVE_DETERMINANT
    return WHERE_DEFINED if reader.barriers else EVERYWHERE


def _under_constraint(density: Subject) -> Node | None:
    """f, if the whole formula is `f if det(F) == 1 else inf`."""
    node, (rows, columns) = density.graph, density.shape
    if rows != columns or node.op != "==" or node.args[3] is not graph.OUTSIDE:
        return None
    left, right, then, _ = node.args
    J = matrices.det(matrices.symbolic(density.shape))
    spellings = ({J, graph.ONE}, {J - 1, graph.ZERO}, {1 - J, graph.ZERO})
    return then if {left, right} in spellings else None


def _is_defined(density: Subject, scale: fmpq) -> bool:
    """At that multiple of the identity. On an empty domain the claim would be true, and idle."""
    entries = zip(matrices.entry_names(density.shape), np.ndindex(density.shape), strict=True)
    F = {name: np.array(scale * int(i == j), dtype=object) for name, (i, j) in entries}
    with ctx.workprec(128):
        return exact.is_defined(exact.evaluate(density.graph, F))
