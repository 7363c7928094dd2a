"""How a threshold converges as the mesh is refined. All of this is an estimate, not a proof."""

from collections.abc import Sequence
from itertools import groupby
from typing import Any

from morrey.app.config.experiment import Case


def extrapolate(thresholds: dict[int, float]) -> tuple[float, float] | None:
    """The rate r and the limit of `limit + C·n⁻ʳ`, through the three finest meshes."""
    from scipy.optimize import brentq

    if len(thresholds) < 3:
        return None
    (a, at_a), (b, at_b), (c, at_c) = sorted(thresholds.items())[-3:]
    if min(abs(at_a - at_b), abs(at_b - at_c)) <= 1e-8 * abs(at_c):
        return None

    def mismatch(r: float) -> float:
        return float((a**-r - b**-r) / (b**-r - c**-r) - (at_a - at_b) / (at_b - at_c))

    if mismatch(0.05) * mismatch(12.0) > 0:
        return None
    rate = float(brentq(mismatch, 0.05, 12.0))
    return rate, at_c - (at_b - at_c) * c**-rate / (b**-rate - c**-rate)


def estimates(cases: Sequence[Case], records: Sequence[dict[str, Any]]) -> list[dict[str, Any]]:
    """An entry for each threshold that was sought with a list of n."""
    entries = []
    for _, group in groupby(cases, key=lambda case: case.family):
        family = [case.index for case in group if case.study == "threshold"]
        used = [k for k in family if _is_a_step(records[k])]
        if len(family) > 1 and used:
            fit = extrapolate({records[k]["mesh"]["n"]: records[k]["threshold"] for k in used})
            rate, limit = fit or (None, None)
            entries.append({"cases": used, "rate": rate, "estimated_limit": limit})
    return entries


def _is_a_step(record: dict[str, Any]) -> bool:
    """A laminate on a two-layer box of its own is no step in a refinement."""
    mesh = record["mesh"]
    return record["threshold"] is not None and not ("periods" in mesh and mesh["n"] == 2)
