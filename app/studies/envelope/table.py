"""envelope.csv: a row for each point, for use in another code."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from morrey.app.store import files
from morrey.app.store.records import Record
from morrey.app.studies.envelope.inputs import EnvelopeCase


def upper_bound(record: Record) -> float | None:
    """A case that an earlier release has stored has only the bound from its field."""
    bound: float | None = record.get("upper_bound", record["envelope"])
    return bound


def summarise(finished: Sequence[tuple[EnvelopeCase, Record]]) -> dict[str, files.File]:
    if not finished:
        return {}
    rows = [_row(case, record) for case, record in finished]
    names = dict.fromkeys(name for row in rows for name in row)
    columns = {name: np.array([row.get(name) for row in rows], dtype=object) for name in names}
    return {"envelope_table": files.table("envelope.csv", columns)}


def _row(case: EnvelopeCase, record: Record) -> dict[str, Any]:
    xi = np.array(case.xi, dtype=float)
    stress = np.array(record.get("stress") or np.full(xi.shape, None))
    return {
        "case": case.index + 1,
        **{f"parameters.{name}": float(value) for name, value in case.parameters_at().items()},
        **_entries("xi", xi),
        "f_xi": record["f_xi"],
        "lower_bound": record.get("lower_bound"),
        "upper_bound": upper_bound(record),
        "lower_estimate": record.get("lower_estimate"),
        **_entries("stress", stress),
    }


def _entries(name: str, matrix: np.ndarray) -> dict[str, Any]:
    return {f"{name}{i + 1}{j + 1}": matrix.item(i, j) for i, j in np.ndindex(matrix.shape)}
