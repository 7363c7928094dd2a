"""How a threshold converges as the mesh is refined. All of this is an estimate, not a proof."""

from collections.abc import Sequence

from morrey.app.fields.case import FieldCase
from morrey.app.store.records import Record


def extrapolate(thresholds: dict[int, float]) -> tuple[float, float] | None:
    """The rate r and the limit of `limit + C·n⁻ʳ`, through the three finest meshes."""
    if len(thresholds) < 3:
        return None
    (a, at_a), (b, at_b), (c, at_c) = sorted(thresholds.items())[-3:]
    if min(abs(at_a - at_b), abs(at_b - at_c)) <= 1e-8 * abs(at_c):
        return None

    def mismatch(r: float) -> float:
        return float((a**-r - b**-r) / (b**-r - c**-r) - (at_a - at_b) / (at_b - at_c))

    if mismatch(0.05) * mismatch(12.0) > 0:
        return None
    from scipy.optimize import brentq  # slow to import

    rate = float(brentq(mismatch, 0.05, 12.0))
    return rate, at_c - (at_b - at_c) * c**-rate / (b**-rate - c**-rate)


def summarise(finished: Sequence[tuple[FieldCase, Record]]) -> Record:
    """An entry for each threshold that was sought with a list of n."""
    families: dict[int, dict[int, Record]] = {}
    for case, record in finished:
        families.setdefault(case.family, {})[case.index] = record
    entries = []
    for family in families.values():
        used = {index: record for index, record in family.items() if _is_a_step(record)}
        if len(family) > 1 and used:
            fit = extrapolate(
                {record["mesh"]["n"]: record["threshold"] for record in used.values()}
            )
            rate, limit = fit or (None, None)
            entries.append({"cases": list(used), "rate": rate, "estimated_limit": limit})
    return {"convergence": entries}


def _is_a_step(record: Record) -> bool:
    """A laminate on a two-layer box of its own is no step in a refinement."""
    mesh = record["mesh"]
    return record["threshold"] is not None and not ("periods" in mesh and mesh["n"] == 2)
