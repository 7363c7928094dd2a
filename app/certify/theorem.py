"""What a certificate proves: that a density has one of four properties, or that it does not.

    convex ⇒ polyconvex ⇒ quasiconvex ⇒ rank-one convex

The last step needs a density that is finite, or polyconvex. Every proof here is of one of those.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from morrey.app.certify import reading
from morrey.app.certify.subject import Subject
from morrey.app.errors import CertificateError

# From the strongest to the weakest, each with its words.
PROPERTIES = {
    "convex": "convex",
    "polyconvex": "polyconvex",
    "quasiconvex": "quasiconvex",
    "rank_one_convex": "rank-one convex",
}
EVERYWHERE = "all F"
POSITIVE_DETERMINANT = "det F > 0"
UNIT_DETERMINANT = "det F = 1"
WHERE_DEFINED = "where it is defined"
OUTSIDE = {  # the words that end a statement, for each domain
    EVERYWHERE: "",
    WHERE_DEFINED: " It is taken to be +∞ elsewhere.",
    POSITIVE_DETERMINANT: " It is taken to be +∞ where det F ≤ 0 or the formula is undefined.",
    UNIT_DETERMINANT: (
        " It is taken to be +∞ where det F ≠ 1 or the formula is undefined. So it is elliptic along"
        " every rank-one line that keeps the volume."
    ),
}


@dataclass(frozen=True)
class Theorem:
    subject: Subject
    statement: str
    property: str | None = None  # None for a claim of another sort
    holds: bool = False
    domain: str = EVERYWHERE  # outside it, f is taken to be +∞

    def proves(self, name: str) -> bool:
        order = list(PROPERTIES)
        return self.holds and self.property in order[: order.index(name) + 1]


def on(domain: str) -> str:
    """The words that follow a property."""
    return {EVERYWHERE: "", WHERE_DEFINED: f" {WHERE_DEFINED}"}.get(domain, f" on {domain}")


def claimed(content: reading.Content, choices: Sequence[str]) -> str:
    """The key `property`."""
    name = reading.get(content, "property", str)
    if name not in choices:
        raise CertificateError(f"this kind of certificate can only be about {' or '.join(choices)}")
    return name


def together(theorems: Sequence[Theorem]) -> str | None:
    """What several certificates prove that none does alone."""
    for violation in theorems:
        if violation.property != "quasiconvex" or violation.holds:
            continue
        same = [one for one in theorems if one.subject.is_same(violation.subject)]
        proofs = [one for one in same if one.holds and one.domain == EVERYWHERE]
        if any(proof.proves("quasiconvex") for proof in proofs):
            raise AssertionError("INTERNAL ERROR: these certificates contradict each other")
        if proofs:
            rows, columns = violation.subject.shape
            return (
                f"Together they prove that this density on {rows}×{columns} matrices is rank-one "
                "convex and not quasiconvex: a counterexample to Morrey's problem."
            )
    return None
