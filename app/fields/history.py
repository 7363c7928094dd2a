"""The columns of a case's history file."""

import numpy as np

from morrey.forms.density import Values


def history_columns(parameters: Values, xi: np.ndarray, rows: np.ndarray) -> dict[str, np.ndarray]:
    """`rows` holds the gap, step size and gradient norm. Parameters and ξ may have one per row."""
    columns = {"step": np.arange(len(rows))}
    # A parameter may be called gap or step, and must not hide that column.
    own = ("step", "gap", "step_size", "gradient_norm", "published_gap")
    columns |= {
        f"parameter_{name}" if name in own else name: np.asarray(value, dtype=float)
        for name, value in parameters.items()
    }
    columns |= {f"xi{i + 1}{j + 1}": xi[..., i, j] for i, j in np.ndindex(xi.shape[-2:])}
    columns |= dict(zip(own[1:], rows.T, strict=False))
    return {name: np.broadcast_to(column, len(rows)) for name, column in columns.items()}
