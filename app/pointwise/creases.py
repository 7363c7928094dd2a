"""Concave kinks and jumps. They break rank-one convexity, and no Hessian shows them."""

import numpy as np

from morrey.app.pointwise import volume
from morrey.app.pointwise.legendre import Mode, along
from morrey.forms.density import Density, Values
from morrey.forms.features import sampling

CROSSINGS = 1000
MAX_SWITCHES = 40
JUMP_STEP = 1e-8  # relative; so short that curvature hides no jump that is above rounding error


def across_kink(density: Density, values: Values, points: np.ndarray) -> Mode | None:
    """The most negative second difference along random rank-one lines through the points."""
    if not (density.switches and len(points)):
        return None
    rng, F = np.random.default_rng(0), np.resize(points, (max(200, len(points)), *density.shape))
    a, b = (sampling.unit_vectors(rng, len(F), size) for size in density.shape)
    a = volume.sheared(density, F, a, b)
    step = 1e-5 * sampling.lengths(F)
    G = step[:, None, None] * a[:, :, None] * b[:, None, :]
    with np.errstate(all="ignore"):
        second = density(F + G, values) + density(F - G, values) - 2 * density(F, values)
        clear = second < -100 * density.rounding_error(F + G, values)
    if not clear.any():
        return None
    k = np.where(clear, second / step, 0).argmin()
    return along(a[k], b[k], F[k], float(second[k] / step[k] ** 2), 0.0, float(step[k]))


def across_jump(density: Density, values: Values, points: np.ndarray) -> Mode | None:
    """A short rank-one segment over a jump, with its middle on the high side: the nearest to I.

    The points are on switches. The middle is set off from there, so that no last bit decides it.
    """
    if not len(points):
        return None
    rng = np.random.default_rng(0)
    a, b = (sampling.unit_vectors(rng, len(points), size) for size in density.shape)
    a = volume.sheared(density, points, a, b)
    step = JUMP_STEP * sampling.lengths(points)
    G = step[:, None, None] * a[:, :, None] * b[:, None, :]
    middles = points + np.array([G, -G]) / 2
    F = middles + np.multiply.outer([-1, 0, 1], G)[:, None]
    with np.errstate(all="ignore"):
        f, noise = density(F, values), density.rounding_error(F, values)
        second = f[0] - 2 * f[1] + f[2]
        clear = np.isfinite(second) & (second < -100 * np.broadcast_to(noise, f.shape).max(axis=0))
    if not clear.any():
        return None
    away = np.where(clear, sampling.norms(points - np.eye(*density.shape)), np.inf)
    side, k = np.unravel_index(away.argmin(), away.shape)
    value = float(second[side, k] / step[k] ** 2)
    return along(a[k], b[k], middles[side, k], value, 0.0, float(step[k]))


def between(density: Density, values: Values, points: np.ndarray) -> Mode | None:
    """A concave kink or a jump, on any switch that separates some of the points."""
    on_switches = onto_kinks(density, values, points)
    return across_kink(density, values, on_switches) or across_jump(density, values, on_switches)


def along_line(
    density: Density, values: Values, line: np.ndarray, a: np.ndarray, b: np.ndarray
) -> Mode | None:
    """The most negative second difference, of any step, on evenly spaced matrices along a⊗b.

    It also sees what has no derivative of any kind, such as a pole between two branches.
    """
    with np.errstate(all="ignore"):
        f = density(line, values)
        noise = np.broadcast_to(density.rounding_error(line, values), f.shape)
        # Each point, with every reach that stays on the line in both directions.
        middle, reach = np.nonzero(np.tri(len(line)) * np.tri(len(line))[::-1])
        ends = np.array([middle - reach, middle + reach])
        second = f[ends].sum(axis=0) - 2 * f[middle]
        clear = np.isfinite(second) & (second < -100 * (noise[ends].sum(axis=0) + noise[middle]))
    if not clear.any():
        return None
    k = np.where(clear, second, 0).argmin()
    step = float(sampling.norms(line[ends[1, k]] - line[middle[k]]))
    return along(a, b, line[middle[k]], float(second[k] / step**2), 0.0, step)


def onto_kinks(density: Density, values: Values, points: np.ndarray) -> np.ndarray:
    """Matrices on the kinks, by bisection between points that lie on opposite sides of one."""
    if not density.switches:
        return points[:0]
    rng, switches = np.random.default_rng(0), list(density.switches.values())
    heights = density.evaluate(switches, points, values).T
    crossed = np.flatnonzero((heights < 0).any(axis=1) & (heights > 0).any(axis=1))
    if not len(crossed):
        return points[:0]
    each = CROSSINGS // len(crossed) + 1
    below, above = (
        np.concatenate([rng.choice(points[side * heights[k] > 0], each) for k in crossed])
        for side in (-1, 1)
    )
    own = np.arange(len(below)), np.repeat(crossed, each)
    for _ in range(45):
        middle = (below + above) / 2
        middle = volume.unimodular(middle) if density.incompressible else middle
        low = (density.evaluate(switches, middle, values)[own] < 0)[:, None, None]
        below, above = np.where(low, middle, below), np.where(low, above, middle)
    return below


def any_kink(density: Density, values: Values, radius: float) -> Mode | None:
    """A search over all F. A kink around a narrow well has a far side that samples miss."""
    if not density.switches:
        return None
    rng = np.random.default_rng(0)
    samples = volume.allowed(density, sampling.scattered(rng, 2000, density.shape, radius), radius)
    points = [samples]
    for switch in list(density.switches.values())[:MAX_SWITCHES]:
        F, heights = samples, density.evaluate([switch], samples, values)[:, 0]
        if switch.nonnegative or ((heights < 0).any() and (heights > 0).any()):
            continue
        side = 1 if (heights > 0).any() else -1
        for _ in range(150):  # an evolution towards the other sign
            best = F[np.argsort(side * heights)[:10]]
            spread = 3 * np.sqrt(best.var(axis=0).mean()) * 0.03 ** rng.random((200, 1, 1))
            F = np.concatenate(
                [best, rng.choice(best, 200) + spread * rng.normal(size=(200, *density.shape))]
            )
            F = volume.allowed(density, F)
            F = F[sampling.norms(F) <= radius]
            if (side * (heights := density.evaluate([switch], F, values)[:, 0]) < 0).any():
                points.append(F)
                break
    return between(density, values, np.concatenate(points))
