"""Concave kinks. They break rank-one convexity, and no Hessian shows them."""

import numpy as np

from morrey.app.pointwise.legendre import Mode, along
from morrey.forms.density import Density, Values
from morrey.forms.features import sampling

CROSSINGS = 1000
MAX_SWITCHES = 40


def across_kink(density: Density, values: Values, points: np.ndarray) -> Mode | None:
    """The most negative second difference along random rank-one lines through the points."""
    if not (density.switches and len(points)):
        return None
    rng, F = np.random.default_rng(0), np.resize(points, (max(200, len(points)), *density.shape))
    a, b = (sampling.unit_vectors(rng, len(F), size) for size in density.shape)
    step = 1e-5 * np.where(sampling.norms(F) > 0, sampling.norms(F), 1)
    G = step[:, None, None] * a[:, :, None] * b[:, None, :]
    with np.errstate(all="ignore"):
        second = density(F + G, values) + density(F - G, values) - 2 * density(F, values)
        clear = second < -100 * density.rounding_error(F + G, values)
    if not clear.any():
        return None
    k = np.where(clear, second / step, 0).argmin()
    return along(a[k], b[k], F[k], float(second[k] / step[k] ** 2), 0.0, float(step[k]))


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
        low = (density.evaluate(switches, middle, values)[own] < 0)[:, None, None]
        below, above = np.where(low, middle, below), np.where(low, above, middle)
    return below


def any_kink(density: Density, values: Values, radius: float) -> Mode | None:
    """A search over all F. A kink around a narrow well has a far side that samples miss."""
    if not density.switches:
        return None
    rng = np.random.default_rng(0)
    samples = sampling.scattered(rng, 2000, density.shape, radius)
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
            F = F[sampling.norms(F) <= radius]
            if (side * (heights := density.evaluate([switch], F, values)[:, 0]) < 0).any():
                points.append(F)
                break
    return across_kink(density, values, onto_kinks(density, values, np.concatenate(points)))
