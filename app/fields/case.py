"""A case whose study seeks P1 fields."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from morrey.app.config.experiment import Case, Xi
from morrey.app.config.moving import MovingXi
from morrey.app.pointwise.chart import Chart, chart_for
from morrey.app.proving.violations import Prover
from morrey.meshes.mesh import MeshSpec


@dataclass(frozen=True)
class Solver:
    method: str
    line_search: str
    metric: str
    iterations: int
    stop_below: float | None


@dataclass(frozen=True)
class Search:
    starts: int
    strategy: str
    radius: float


@dataclass(frozen=True)
class FieldCase(Case):
    xi: Xi
    mesh: MeshSpec
    start: str | tuple[str, ...] | None
    scheme: str
    solver: Solver
    search: Search
    assembly: str
    family: int  # cases of one family differ only in mesh.n

    def described(self) -> dict[str, Any]:
        return super().described() | {"scheme": self.scheme}

    @property
    def prover(self) -> Prover:
        return Prover(self.density, self.xi if isinstance(self.xi, tuple | MovingXi) else None)

    def where(self) -> np.ndarray | Chart:
        """The given ξ, or the range of a free one."""
        if self.xi == "free":
            return chart_for(self.density, self.ends(), self.search.radius)
        return np.array(self.xi, dtype=float)
