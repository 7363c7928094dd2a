"""The tasks of a search: its starts and their refinements. Any team can run any of them."""

from collections.abc import Callable
from dataclasses import asdict, dataclass, replace

import numpy as np

from morrey.app.fields import guesses, lattices
from morrey.app.fields.relaxation import (
    CAREFUL,
    GLANCE,
    ROUGH,
    Candidate,
    Field,
    Problem,
    Relaxation,
)
from morrey.app.fields.second_variation import SecondVariation
from morrey.app.pointwise import legendre
from morrey.app.solvers.objective import Stop
from morrey.app.store.checkpoints import Saved
from morrey.app.worker import Worker
from morrey.forms.features import sampling
from morrey.meshes import box
from morrey.meshes.mesh import Box, MeshSpec

ANNEALING_STAGES = 12


@dataclass(frozen=True)
class Start:
    problem: Problem
    number: int  # with the case's seed, all that its randomness depends on
    kind: str  # fourier, laminate, mode, lattice or given
    mesh: MeshSpec
    turn: int = 0  # how many of its kind came before it on this mesh
    share: float = 0.0  # of the search that comes before it, for the progress bar
    field: Field | None = None  # if given


@dataclass(frozen=True)
class Refinement:
    problem: Problem
    number: int  # of the start that it goes back to
    parent: Candidate
    mesh: MeshSpec
    careful: bool


def run_start(worker: Worker, start: Start) -> Candidate:
    worker.progress.update(start.share)
    relax = Relaxation(worker.spaces, worker.checkpoints, start.problem, f"start{start.number}")
    return _once(relax, start.mesh, lambda: _descend(relax, start))


def run_refinement(worker: Worker, task: Refinement) -> Candidate:
    stage = "polish" if task.careful else f"cells{task.mesh.cell_count}"
    key = f"start{task.number}-{stage}"
    relax = Relaxation(worker.spaces, worker.checkpoints, task.problem, key)
    return _once(relax, task.mesh, lambda: _refine(relax, task))


def _once(relax: Relaxation, mesh: MeshSpec, compute: Callable[[], Candidate]) -> Candidate:
    """The candidate, from a checkpoint if an earlier run has left one."""

    def as_saved() -> Saved:
        saved = asdict(compute())
        periods = saved.pop("mesh").get("periods")
        return saved | ({"periods": np.array(periods)} if periods else {})

    saved = relax.checkpoints.once(relax.key, as_saved)
    if "periods" in saved and isinstance(mesh, Box):
        mesh = replace(mesh, periods=tuple(map(tuple, saved.pop("periods").tolist())))
    return Candidate(mesh=mesh, stop=Stop(saved.pop("stop")), **saved)


def _descend(relax: Relaxation, start: Start) -> Candidate:
    case, values = start.problem.case, start.problem.values
    density, rng = case.density, np.random.default_rng([case.seed, start.number])
    mesh = relax.mesh(start.mesh)
    if start.field:
        return relax.settle(start.field, ROUGH)
    xi = _first_xi(start, rng)
    distances, weights = sampling.scales(density, values, xi)
    size = rng.choice(distances, p=weights) * np.exp(rng.uniform(-1.5, 0.7))
    noise = guesses.fourier(rng, density.shape[0], mesh)
    if start.kind == "mode":
        field = _soft_field(relax, start, xi, float(size)) or Field(start.mesh, xi, size * noise)
    elif start.kind == "laminate":
        phi = _laminated(relax, start, xi, rng)
        # A laminate stays one under descent. A little noise lets a second one grow inside it.
        field = Field(start.mesh, xi, phi + 0.02 * guesses.amplitude(mesh, phi) * noise)
    else:
        field = Field(start.mesh, xi, size * noise)
    field = relax.inside(field)
    if start.kind == "lattice":
        frame = lattices.evening(density, values, xi) if start.turn % 2 else np.eye(mesh.dimension)
        found = lattices.turned(relax, field, rng, frame)
        return relax.settle(
            found or replace(field, phi=0 * field.phi), CAREFUL if found else GLANCE
        )
    every_other_fourier = start.kind == "fourier" and start.turn % 2
    if start.kind != "mode" and (start.problem.chart or every_other_fourier):
        field = relax.by_ratio(field, GLANCE)
    if case.search.strategy == "annealing":
        field = _anneal(relax, field, float(size), rng)
    # Wide smoothing lets a narrow well be felt from afar, but can also wipe out a shallow one.
    wide = replace(ROUGH, smoothing=(1.0, 0.3, *ROUGH.smoothing))
    return relax.settle(field, wide if start.turn % 3 == 1 else ROUGH)


def _laminated(
    relax: Relaxation, start: Start, xi: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """A laminate. If it gains, one across each axis is laid over it wherever that gains more."""
    density, values = start.problem.case.density, start.problem.values
    mesh = relax.mesh(start.mesh)
    phi = guesses.laminate(rng, density, values, xi, mesh, start.turn)
    gap = relax.measure(Field(start.mesh, xi, phi))
    for axis in range(mesh.dimension if gap < 0 else 0):
        crossed = phi + guesses.laminate(rng, density, values, xi, mesh, axis)
        if (lower := relax.measure(Field(start.mesh, xi, crossed))) < gap:
            phi, gap = crossed, lower
    return phi


def _first_xi(start: Start, rng: np.random.Generator) -> np.ndarray:
    """The given ξ. If it is free: the softest of a few, or of many, random matrices."""
    case, values, chart = start.problem.case, start.problem.values, start.problem.chart
    if chart is None:
        return np.array(case.xi, dtype=float)
    F = rng.permutation(legendre.samples(case.density, chart, rng))
    F = F[np.isfinite(case.density(F, values))][: int(rng.choice([1, 10, 200]))]
    normals = legendre.spread_normals(case.density.shape[1])
    soft = legendre.promising(case.density, values, F, normals, 2)
    return np.asarray(soft[rng.integers(len(soft))][0] if soft else F[0])


def _soft_field(relax: Relaxation, start: Start, xi: np.ndarray, size: float) -> Field | None:
    """The softest mode of the second variation, at its best amplitude."""
    case, values, chart = start.problem.case, start.problem.values, start.problem.chart
    stop_if_asked = relax.checkpoints.team.stop_if_asked
    variation = SecondVariation(relax.spaces, stop_if_asked, start.mesh, case.density, values)
    # With ξ free, the descent will move it from there.
    mode = next(iter(variation.aligned(chart, case.seed)), None) if chart else variation.at(xi)
    if mode is None:
        return None
    amplitudes = np.geomspace(1e-6, 3, 14) if mode.unstable else [1]
    multiples = (
        Field(start.mesh, mode.xi, s * t * size * mode.vectors[0])
        for t in amplitudes
        for s in (1, -1)
    )
    return min(multiples, key=relax.measure)


def _anneal(relax: Relaxation, field: Field, size: float, rng: np.random.Generator) -> Field:
    """Metropolis moves, each a random kick and a short descent, as kicks and temperature fall."""
    mesh = relax.mesh(field.mesh)
    brief = replace(GLANCE, iterations=30, smoothing=(0.03,))
    current = best = relax.settle(field, brief)
    temperature = 0.0
    for heat in np.geomspace(1, 0.1, ANNEALING_STAGES):
        kick = heat * max(size, guesses.amplitude(mesh, current.phi))
        phi = current.phi + kick * guesses.fourier(rng, field.phi.shape[1], mesh)
        trial = relax.settle(Field(field.mesh, current.xi, phi), brief)
        rise = trial.bound - current.bound
        temperature = temperature or abs(rise)
        if rise < heat**2 * temperature * rng.exponential():
            current = trial
        best = min(best, trial, key=lambda candidate: candidate.bound)
    return best


def _refine(relax: Relaxation, task: Refinement) -> Candidate:
    parent = task.parent
    if task.careful:
        return relax.settle(parent, CAREFUL)
    coarse, fine = relax.mesh(parent.mesh), relax.mesh(task.mesh)
    same = Field(task.mesh, parent.xi, box.transfer(coarse, parent.phi, fine))
    # Noise at the scale of the new cells breaks the symmetry that made the coarse field stationary.
    rng = np.random.default_rng([task.problem.case.seed, task.number, len(fine.cells)])
    noise = fine.admissible(rng.normal(size=same.phi.shape))
    noise *= 0.02 * guesses.amplitude(fine, same.phi) / guesses.amplitude(fine, noise)
    shaken = relax.settle(
        replace(same, phi=same.phi + noise), replace(ROUGH, smoothing=(0.03, 0.01, 0.003))
    )
    if shaken.gap <= relax.measure(same):
        return shaken
    return relax.settle(same, replace(ROUGH, smoothing=()))
