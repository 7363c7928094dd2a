"""The key `xi`, for the studies that take it: its points, and the density's domain at each."""

from collections.abc import Iterator, Mapping
from fractions import Fraction

import numpy as np

from morrey.app.config.experiment import Case, Matrix, RandomXi, Span, Xi
from morrey.app.config.inputs import Conflict, Settings, ranges
from morrey.app.config.moving import MovingXi
from morrey.app.config.values import XiPath, xi_names, xi_shapes
from morrey.forms.density import Density
from morrey.forms.features import materials, sampling
from morrey.forms.language.parser import suggestion

CHECKED = 32  # steps along a range, at each of which a moving ξ must be sound
_UNDEFINED = Conflict("xi", "an entry is not defined")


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
    for name in xi_names(settings["xi"]):
        if name not in density.parameters:
            hint = suggestion(name, density.parameters) or ": give it a value under parameters"
            yield Conflict("xi", f"unknown name {name!r}{hint}")


def stands_still(settings: Settings) -> Iterator[Conflict]:
    for name in xi_names(settings["xi"]):
        if f"parameters.{name}" in ranges(settings):
            reason = f"only ellipticity follows ξ along a {{from, to}}: give {name} as a list"
            yield Conflict("xi", reason)


def settled(case: Case, xi: Xi) -> Xi | Conflict:
    """ξ with the case's parameters put in, unless one has a range. It must suit the law."""
    if not isinstance(xi, MovingXi):
        return (isinstance(xi, tuple) and _off_constraint(case, np.array(xi, dtype=float))) or xi
    moves = not case.varying.keys().isdisjoint(xi.names)
    for k in range(CHECKED + 1 if moves else 1):
        parameters = case.parameters_at(k, CHECKED)
        F = xi.in_floats(parameters)
        problem = _off_constraint(case, F) if np.isfinite(F).all() else _UNDEFINED
        if problem:
            return Conflict("xi", problem.message + _given({n: parameters[n] for n in xi.names}))
    try:
        ends = [xi.at(end) for end in case.ends()]
    except ValueError:  # defined in floating point only by the luck of rounding
        return _UNDEFINED
    return xi if moves else ends[0]


def _off_constraint(case: Case, F: np.ndarray) -> Conflict | None:
    if not case.density.incompressible:
        return None
    J = np.linalg.det(F)
    if abs(J - 1) <= min(1e-14 * np.linalg.norm(F, axis=1).prod(), 1e-6):
        return None
    return Conflict(
        "xi",
        f"the law is incompressible, but det ξ is {J:.15g}: write the entries as formulas, such as "
        "1/sqrt(2), so that it is 1",
    )


def _given(parameters: Mapping[str, Fraction]) -> str:
    listed = ", ".join(f"{name} = {float(value):g}" for name, value in parameters.items())
    return f" ({listed})" if listed else ""


def infinite_everywhere(density: Density, parameters: Mapping[str, Fraction]) -> Conflict | None:
    """For a density that was finite at no matrix tried: the cause, if it is a parameter."""
    if not (names := materials.zero_divisors(density, parameters)):
        return None
    return Conflict(
        f"parameters.{names[0]}",
        f"the formula divides by zero{_given({name: parameters[name] for name in names})}, so it "
        "is finite at no F. If that stands for an incompressible material, leave the term out, "
        "and write `incompressible: true` under density",
    )


def confined(case: Case, xi: Xi, radius: float) -> Density | Conflict:
    """The density on ξ's side of its poles, unless ξ is outside its domain."""
    shape, rng = case.density.shape, np.random.default_rng(0)

    def home(parameters: Mapping[str, Fraction]) -> np.ndarray:
        if isinstance(xi, MovingXi):
            return xi.in_floats(parameters)
        return np.array(xi, dtype=float) if isinstance(xi, tuple) else np.eye(*shape)

    density = case.density.confined_to(home(case.parameters_at()), case.parameters_at())
    if isinstance(xi, tuple | MovingXi):
        samples, share, where = None, 1.0, "at this ξ"
    elif isinstance(xi, RandomXi):
        samples = rng.uniform(xi.low, xi.high, (400, *shape))
        share, where = 0.01, "at nearly all ξ in this range"
    else:
        samples = sampling.scattered(rng, 400, shape, radius)
        share, where = 1e-9, "at any ξ that was tried"
    for end in case.ends():
        if np.isfinite(density(home(end) if samples is None else samples, end)).mean() < share:
            reason = f"outside the density's domain: it is not finite {where}{_given(end)}"
            return infinite_everywhere(density, end) or Conflict("xi", reason)
    return density
