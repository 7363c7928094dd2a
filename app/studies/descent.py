"""`study: descent`: one field from one start, while ξ and the parameters may change."""

from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from morrey.app.config.experiment import Case, RandomXi
from morrey.app.fields import guesses
from morrey.app.fields.solve import Tolerance, solve
from morrey.app.fields.workspace import Workspace
from morrey.app.proving.evidence import Finding, State, history_columns


@dataclass(frozen=True)
class Schedule:
    """The parameters and ξ at each step. Step k depends on the seed and on k alone."""

    case: Case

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


def run(case: Case, work: Workspace) -> Finding:
    assert case.start is not None
    schedule = Schedule(case)
    gap = work.gap(
        case.mesh,
        case.density,
        schedule.parameters(0),
        schedule.xi(0),
        case.assembly,
        case.solver.metric,
    )
    space = gap.space
    with work.untimed():
        u = space.vector(guesses.given(case.start, space.components, space.mesh))

    def move(step: int) -> None:
        gap.reset(schedule.xi(step), schedule.parameters(step))

    key = f"{case.index}/descent"
    solution = solve(
        work,
        key,
        gap,
        u,
        case.solver,
        Tolerance(),
        move=move if schedule.moves else None,
        watched=True,
    )
    with work.untimed():
        best = solution.step
        state = State(
            case.mesh, schedule.parameters(best), schedule.xi(best), space.nodal(solution.u)
        )
        snapshots = {step: space.nodal(u) for step, u in solution.snapshots.items()}
        history = schedule.history(solution.history)
    return Finding(
        state, solution.value, solution.stop, len(solution.history) - 1, history, snapshots
    )
