"""The key `xi`, for the studies that take it: its points, and the density's domain at each."""

from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from morrey.app.config.experiment import Case, Matrix, RandomXi, Span, Xi
from morrey.app.config.inputs import Conflict, Settings
from morrey.app.config.values import XiPath, xi_shapes
from morrey.forms.density import Density
from morrey.forms.features import sampling


def scaled_identity(shape: tuple[int, int], factor: Fraction) -> Matrix:
    return tuple(
        tuple(factor * entry for entry in row) for row in np.eye(*shape, dtype=int).tolist()
    )


def count(settings: Settings) -> int:
    xi = settings["xi"]
    if isinstance(xi, XiPath):
        return xi.points
    return len(xi) if isinstance(xi, list) else 1


def points(settings: Settings) -> list[Xi]:
    xi = settings["xi"]
    if isinstance(xi, XiPath):
        return [_along(xi, k) for k in range(xi.points)]
    return xi if isinstance(xi, list) else [xi]


def _along(path: XiPath, k: int) -> Matrix:
    return tuple(
        tuple(Span(*ends).at(k, path.points - 1) for ends in zip(*rows, strict=True))
        for rows in zip(path.first, path.last, strict=True)
    )


def misshapen(settings: Settings, density: Density) -> Iterator[Conflict]:
    for shape in sorted(xi_shapes(settings["xi"]) - {density.shape}):
        yield Conflict("xi", "a matrix is {}×{}, but F is {}×{}".format(*shape, *density.shape))


def confined(case: Case, xi: Xi, radius: float) -> Density | Conflict:
    """The density on ξ's side of its poles, unless ξ is outside its domain."""
    shape, rng = case.density.shape, np.random.default_rng(0)
    home = np.array(xi, dtype=float) if isinstance(xi, tuple) else np.eye(*shape)
    density = case.density.confined_to(home, case.parameters_at())
    if isinstance(xi, tuple):
        samples, share, where = home[None], 1.0, "at this ξ"
    elif isinstance(xi, RandomXi):
        samples = rng.uniform(xi.low, xi.high, (400, *shape))
        share, where = 0.01, "at nearly all ξ in this range"
    else:
        samples = sampling.scattered(rng, 400, shape, radius)
        share, where = 1e-9, "at any ξ that was tried"
    for end in case.ends():
        if np.isfinite(density(samples, end)).mean() < share:
            given = ", ".join(f"{name} = {float(value):g}" for name, value in end.items())
            reason = f"outside the density's domain: it is not finite {where}"
            return Conflict("xi", f"{reason} ({given})" if given else reason)
    return density
