"""What a formula's values near I suggest of the material that was meant. Nothing here is proof."""

import numpy as np

from morrey.forms.backends import floats
from morrey.forms.density import Density, Values
from morrey.forms.language import graph
from morrey.forms.numbers import doubles

_SCALES = np.array([1 - 1e-4, 1, 1 + 1e-4])


def _dilated(density: Density, values: Values) -> tuple[np.ndarray, float]:
    """f at I and at a small dilation each way, and its rounding error there."""
    F = np.multiply.outer(_SCALES, np.eye(*density.shape))
    return density(F, values), 100 * float(np.max(density.rounding_error(F, values)))


def vanishes_at_rest(density: Density, values: Values) -> bool:
    f, noise = _dilated(density, values)
    return bool(abs(f[1]) <= noise)


def rests_at_identity(density: Density, values: Values) -> bool:
    """Whether f rises both ways from I as the volume changes."""
    f, noise = _dilated(density, values)
    return bool(min(f[0], f[2]) > f[1] + noise)


def fits_better(density: Density, other: Density, values: Values) -> bool:
    """Whether I has no energy or no pressure for one density, and has some for the other."""
    signs = (vanishes_at_rest, rests_at_identity)
    ours, theirs = ([sign(one, values) for sign in signs] for one in (density, other))
    return ours != theirs and all(a or not b for a, b in zip(ours, theirs, strict=True))


def lacks_volume_term(density: Density, values: Values) -> bool:
    """As a law that is printed for det F = 1 does: it is zero at I, yet does not rest there."""
    m, d = density.shape
    return m == d and vanishes_at_rest(density, values) and not rests_at_identity(density, values)


def zero_divisors(density: Density, values: Values) -> list[str]:
    """The parameters of the first divisor that is zero whatever F is."""
    inputs = doubles(values)
    divisors = (node.args[1] for node in graph.ordered([density.graph]) if node.op == "div")
    for divisor in divisors:
        if divisor.variables <= inputs.keys() and floats.evaluate([divisor], inputs)[0] == 0:
            return sorted(divisor.variables)
    return []
