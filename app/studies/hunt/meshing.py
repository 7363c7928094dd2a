"""A hunt's density and field, handed to the P1 solver and to the verifier."""

from dataclasses import replace
from fractions import Fraction

import numpy as np

from morrey.app.config import points
from morrey.app.config.experiment import Case
from morrey.app.fields import guesses
from morrey.app.fields.case import FieldCase
from morrey.app.fields.relaxation import ROUGH, Field, Problem, Relaxation
from morrey.app.hunting.rounding import Proved
from morrey.app.hunting.waves import waves
from morrey.app.studies import classify
from morrey.app.studies.hunt.inputs import HuntCase
from morrey.app.studies.shared import inputs
from morrey.app.studies.shared.finding import FieldFinding, settled_finding
from morrey.app.worker import Worker
from morrey.forms.density import Density
from morrey.meshes.mesh import Box

SIZES = {2: (8, 16, 32, 64, 128, 256), 3: (4, 8, 12, 16, 24, 32)}  # of the meshes, by dimension
_AS_IT_IS = replace(ROUGH, iterations=0)


def field_case(case: HuntCase, found: Proved) -> FieldCase:
    """The density at ξ = 0, as `study: classify` would have it."""
    density = Density(found.formula, case.family.shape)
    settings = {**classify.STUDY.inputs.defaults({}, density)}
    settings["xi"] = [points.scaled_identity(density.shape, Fraction(0))]
    bare = Case(case.index, None, None, case.study, density, {}, case.seed, settings, None)
    (made,) = inputs.cases(bare)
    assert isinstance(made, FieldCase)
    return made


def violation(hunt: HuntCase, worker: Worker, found: Proved, key: str) -> FieldFinding | None:
    """A certified one, on the coarsest mesh where a descent from the hunt's field gives it."""
    case = field_case(hunt, found)
    if hunt.family.homogeneous:  # its negative gaps have no lower bound
        case = replace(case, solver=replace(case.solver, stop_below=-1.0))
    relax = _relaxation(case, worker, key)
    for n in SIZES[case.mesh.dimension]:
        if n <= 2 * found.frequency:
            continue
        end = relax.settle(_interpolated(relax, found, n), ROUGH)
        if end.bound >= 0:
            continue
        if hunt.family.homogeneous:
            size = guesses.amplitude(relax.mesh(end.mesh), end.phi)
            end = relax.settle(replace(end, phi=end.phi / size), _AS_IT_IS)
        finding = settled_finding(case, end)
        with worker.stopwatch.paused():
            proof = worker.team.on_root(lambda: case.prover.exactly(finding.state))  # noqa: B023
        if proof.certificate:
            return replace(finding, proof=proof)
    return None


def portrait(case: FieldCase, worker: Worker, found: Proved) -> FieldFinding:
    """The hunt's field on a mesh. With no violation, a descent would only let it die away."""
    relax, sizes = _relaxation(case, worker, "portrait"), SIZES[case.mesh.dimension][:-1]
    n = next((n for n in sizes if n >= max(4 * found.frequency, sizes[2])), sizes[-1])
    return settled_finding(case, relax.settle(_interpolated(relax, found, n), _AS_IT_IS))


def _relaxation(case: FieldCase, worker: Worker, key: str) -> Relaxation:
    problem = Problem(case, {}, case.where(), f"{case.index}/mesh")
    return Relaxation(worker.spaces, worker.checkpoints, problem, key)


def _interpolated(relax: Relaxation, found: Proved, n: int) -> Field:
    """On the diagonal that suits it better."""
    shape = relax.case.density.shape
    values = waves(shape[1], found.frequency, 1).on_grid(found.c, n)

    def on(diagonal: str) -> Field:
        box = Box(shape[1], n, diagonal, periodic=True)
        nodes = np.rint(n * relax.mesh(box).points).astype(int) % n
        return Field(box, np.zeros(shape), np.ascontiguousarray(values[:, *nodes.T].T))

    return min(map(on, ("right", "left")), key=relax.measure)
