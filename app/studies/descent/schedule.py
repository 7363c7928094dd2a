"""How ξ and the parameters change in the course of a descent."""

from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from morrey.app.config.experiment import RandomXi
from morrey.app.fields.case import FieldCase
from morrey.app.fields.history import history_columns


@dataclass(frozen=True)
class Schedule:
    """The parameters and ξ at each step. Step k depends on the seed and on k alone."""

    case: FieldCase

    @property
    def moves(self) -> bool:
        return bool(self.case.varying) or isinstance(self.case.xi, RandomXi)

    def parameters(self, step: int) -> dict[str, Fraction]:
        return self.case.parameters_at(step, self.case.solver.iterations)

    def xi(self, step: int) -> np.ndarray:
        case = self.case
        if not isinstance(case.xi, RandomXi):
            return np.array(case.xi, dtype=float)
        rng = np.random.default_rng([case.seed, step])
        for _ in range(100_000):
            xi = rng.uniform(case.xi.low, case.xi.high, case.density.shape)
            if case.density.graph.total or np.isfinite(case.density(xi, self.parameters(step))):
                return xi
        raise ValueError(f"at step {step}, no random ξ falls in the density's domain")

    def history(self, rows: np.ndarray) -> dict[str, np.ndarray]:
        steps = range(len(rows) if self.moves else 1)
        each = [self.parameters(step) for step in steps]
        parameters = {name: [one[name] for one in each] for name in self.case.parameters}
        return history_columns(parameters, np.array([self.xi(step) for step in steps]), rows)
