"""A density's value by each of the routes that a formula takes."""

from fractions import Fraction

import numpy as np
from flint import ctx

from morrey.forms.language import exact, matrices
from morrey.forms.translation.from_ufl import derivatives


def in_flint(density, F):
    entries = [np.array([exact.rational(Fraction(x))]) for x in F.flat]
    with ctx.workprec(128):
        inputs = dict(zip(matrices.entry_names(F.shape), entries, strict=True))
        return np.ravel(exact.evaluate(density.graph, inputs))[0]


def through_ufl(density, F):
    """The value of what the C kernel is written from. UFL also takes the derivative."""
    return float(density.evaluate(derivatives(density.graph, ["F11"], 1)[:1], F, {})[0])
