"""The claim that a polynomial is convex, or rank-one convex. These are the definitions:

D²f(X)[G, G] ≥ 0          for all X and G,
D²f(X)[a⊗b, a⊗b] ≥ 0      for all X, a and b.
"""

import numpy as np

from morrey.app.certify import expansion, polynomials, reading, squares, subject, theorem
from morrey.app.certify.theorem import PROPERTIES, Theorem


def check(content: reading.Content) -> Theorem:
    density = subject.decode(content)
    name = theorem.claimed(content, ("convex", "rank_one_convex"))
    ring = polynomials.ring(density.shape)
    direction = ring.G if name == "convex" else np.outer(ring.a, ring.b)
    for f, proof in expansion.parts(content, density):
        second = ring.rate(ring.rate(f, ring.X, direction), ring.X, direction)
        squares.check_nonnegative(ring, second, proof, "the second derivative")
    along = "any direction" if name == "convex" else "any rank-one direction"
    statement = (
        f"Proved in exact arithmetic: on {density.space}, {density} is {PROPERTIES[name]}, since "
        f"a sum of squares shows that its second derivative along {along} is never negative."
    )
    return Theorem(density, statement, name, holds=True)
