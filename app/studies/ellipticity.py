"""`study: ellipticity`: the Legendre–Hadamard minimum, or the parameter where it turns negative."""

from __future__ import annotations

import functools
from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from morrey.app.config import points
from morrey.app.config.experiment import Case
from morrey.app.config.inputs import Conflict, Settings, at_most_one_range
from morrey.app.config.moving import MovingXi
from morrey.app.fields.case import FieldCase
from morrey.app.pointwise import legendre, nearest, volume
from morrey.app.pointwise.bracket import Bracket
from morrey.app.pointwise.legendre import Mode
from morrey.app.pointwise.probe import Probe
from morrey.app.proving import rank_one
from morrey.app.proving.rank_one import Failure
from morrey.app.proving.rounding import Proof
from morrey.app.proving.violations import State
from morrey.app.report import axes as style
from morrey.app.report import tables
from morrey.app.report.display import LISTED, Column, Display, Picture, Selection, said_of
from morrey.app.store import files
from morrey.app.store.records import Record
from morrey.app.studies.shared import display, inputs
from morrey.app.studies.shared.finding import FieldFinding, proved_finding
from morrey.app.studies.shared.verdict import at_threshold, conclude
from morrey.app.studies.study import Study
from morrey.app.worker import Worker
from morrey.forms.density import Density, Values
from morrey.forms.features import curvature, materials
from morrey.meshes.mesh import Box
from morrey.meshes.specs import build_mesh

if TYPE_CHECKING:
    from matplotlib.axes import Axes


ANGLES = 90
COLLAPSED = 1e-3  # a volume that no material reaches
_FAR_FROM_RUBBER = (
    " A rubber never changes its volume so much: to ask about det F = 1 alone, write "
    "`incompressible: true` under density."
)
_DEFAULT_SHAPE = (
    said_of(
        lambda case: case.get("default_shape") == {"looks_3d": True},
        "In {}, F was taken to be 2×2, but the law looks three-dimensional. If it is, these "
        "results are about another law: state `shape: [3, 3]` under density.",
    ),
    said_of(
        lambda case: case.get("default_shape") == {"looks_3d": False},
        "In {}, F was taken to be 2×2, since neither `shape` nor ξ says otherwise.",
    ),
)
_NO_VOLUME_TERM = said_of(
    lambda case: case.get("lacks_volume_term"),
    "In {}, the laminate changes the volume, and the law seems to have no term that resists that. "
    "If the material is incompressible, write `incompressible: true` under density.",
)


def _conflicts(settings: Settings, density: Density) -> Iterator[Conflict]:
    yield from inputs.laminate_conflicts(settings, density)
    yield from at_most_one_range(settings)


def _unused(settings: Settings) -> set[str]:
    return inputs.INPUTS.keys.keys() - {"xi", "search.radius", "prove"} | inputs.unused(settings)


def _cases(bare: Case) -> Iterator[FieldCase | Conflict]:
    """Its fields are laminates, on a box of two layers."""
    return inputs.cases_on([Box(bare.density.shape[1], 2, "right", periodic=True)], bare)


def _run(case: FieldCase, worker: Worker) -> Record:
    worker.spaces.compile_hessian(case.density)
    where = case.xi if isinstance(case.xi, MovingXi) else case.where()
    probe = Probe(case.density, where, case.seed, worker.team.stop_if_asked)
    failure, smooth = rank_one.first_failure(case.prover, case.parameters, probe)
    closest = _closest(case, failure) if failure else None
    if failure and closest and not case.varying and _is_bottomless(case.density, failure):
        failure = closest
    if failure is None:
        finding = _stable(case, smooth)
    else:
        finding = replace(_finding(case.density, failure.mode, *failure.violation), failure=failure)
        finding = at_threshold(case, finding) if case.varying else finding
    sampled = bool(case.varying) and probe.must_scan(Bracket(case.density, case.parameters))
    return conclude(case, worker, finding) | {
        "bracket_sampled": sampled,
        "nearest_unstable": _described(closest) if closest else None,
        "lacks_volume_term": failure is not None and _lacks_volume_term(case.density, failure),
        "default_shape": None if case.looks_3d is None else {"looks_3d": case.looks_3d},
    }


def _is_bottomless(density: Density, failure: Failure) -> bool:
    """Whether the volume has collapsed, and the minimum falls on with it. Then none is lowest."""
    mode, parameters = failure.mode, failure.violation.state.parameters
    if not abs(np.linalg.det(mode.xi)) < COLLAPSED:
        return False
    smaller = legendre.softest_wave(density, parameters, mode.xi / 2)
    return smaller is None or smaller.value < 1.5 * mode.value


def _closest(case: FieldCase, failure: Failure) -> Failure | None:
    parameters = failure.violation.state.parameters
    if case.xi != "free" or not nearest.is_material(case.density, parameters):
        return None
    return rank_one.nearest_failure(case.prover, failure, case.search.radius, case.seed)


def _described(failure: Failure) -> Record:
    mode, (_, proof) = failure
    assert proof.certificate
    certificate = files.text("nearest-unstable.json", proof.certificate)
    return nearest.described(mode.xi) | {"certificate": certificate}


def _lacks_volume_term(density: Density, failure: Failure) -> bool:
    """Whether the laminate gains by a change of volume that the law seems not to have meant."""
    mode, parameters = failure.mode, failure.violation.state.parameters
    if density.incompressible or not materials.lacks_volume_term(density, parameters):
        return False
    a, b = mode.vectors
    return bool(np.linalg.det(mode.xi) and abs(a @ volume.deformed_normals(mode.xi, b)) > 1e-6)


def _stable(case: FieldCase, smooth: Mode | None) -> FieldFinding:
    parameters = case.ends()[-1]
    if smooth is None:
        raise ValueError(
            "the density has no finite second derivative there. If it finds principal stretches "
            "with acos, write l1, l2 and l3 in their place"
        )
    zero = np.zeros((len(build_mesh(case.mesh).points), case.density.shape[0]))
    state = State(case.mesh, parameters, smooth.xi, zero)
    finding = _finding(case.density, smooth, state, Proof(0.0))
    least = finding.details["ellipticity"]
    if min([least["value"], *least["by_angle"]]) < 0 and rank_one.is_noise(
        case.prover, parameters, smooth
    ):
        by_angle = [max(0.0, value) for value in least["by_angle"]]
        return finding.having(
            ellipticity=least | {"value": max(0.0, least["value"]), "by_angle": by_angle}
        )
    return finding


def _finding(density: Density, mode: Mode, state: State, proof: Proof) -> FieldFinding:
    witness = rank_one.witness(mode)
    if mode.step is None:  # at the reported parameters, which lie just past where it was found
        witness["value"] = mode.bend(density, state.parameters)
    return proved_finding(state, proof).having(
        ellipticity=witness | {"by_angle": _by_angle(density, state.parameters, mode.xi)},
        rank_one_violation=witness if proof.certificate else None,
    )


def _by_angle(density: Density, values: Values, xi: np.ndarray) -> list[float]:
    """The minimum for each angle of b about the z axis, from 0 up to 180°, over all its heights."""
    hessian = curvature.hessian(density, xi, values)
    if not np.isfinite(hessian).all():
        return []
    held = legendre.held(density, xi)
    flat = legendre.on_circle(np.arange(ANGLES) * np.pi / ANGLES)
    if density.shape[1] == 2:
        return list(legendre.by_normal(hessian, flat, held))
    tilted = [np.column_stack([across * flat, np.full(ANGLES, up)]) for across, up in flat]
    return list(np.min([legendre.by_normal(hessian, normals, held) for normals in tilted], axis=0))


def _minimum(case: Record) -> str:
    value = case["ellipticity"]["value"]
    unproved = value is not None and value < 0 and not display.certified(case)
    return "negative, but not proved" if unproved else tables.number(value)


def _answers(selection: Selection) -> Iterator[str]:
    lost = selection.where(lambda case: display.certified(case) and case["threshold"] is None)
    if lost:
        where = f"ξ = {tables.matrix(lost.cases[0]['xi'])}" if len(lost) == 1 else "the ξ shown"
        yield (
            f"No: the density is proved to lose ellipticity at {where}{lost.scope}, so it is "
            "neither rank-one convex nor quasiconvex."
        )
    for words, kept in selection.where(lambda x: not display.violated(x)).grouped(
        display.strongest
    ):
        where = kept.scope + display.at_parameters(kept)
        if words:
            yield f"Yes: the density is elliptic, since it is proved {words}{where}."
        else:
            yield (
                f"No loss of ellipticity was found{kept.scope}. That is the result of a search, "
                "not a proof."
            )


def _nearest_states(selection: Selection) -> Iterator[str]:
    for row in selection.where(lambda case: case.get("nearest_unstable")).rows[:LISTED]:
        state = row.case["nearest_unstable"]
        stretches = ", ".join(f"{stretch:.5g}" for stretch in state["stretches"])
        yield (
            f"The unstable state nearest to I that was found{selection.only([row]).scope} "
            f"has the stretches {stretches}, and J = {state['J']:.4g}."
        ) + (_FAR_FROM_RUBBER if not 0.5 < state["J"] < 2 else "")


def _plots(selection: Selection) -> Iterator[Picture]:
    if smooth := selection.where(lambda case: case["ellipticity"]["by_angle"]):
        caption = "The least of D²f(F)[a⊗b, a⊗b] over unit a, for each direction of b."
        yield Picture("ellipticity", caption, functools.partial(_draw, smooth.lowest(style.LINES)))


def _draw(selection: Selection, axes: Axes) -> None:
    for row in selection:
        least = row.case["ellipticity"]["by_angle"]
        axes.plot(np.linspace(0, 180, len(least) + 1), [*least, least[0]], label=row.label)
    axes.axhline(0, color=style.GREY, linewidth=0.6)
    solid = len(selection.cases[0]["xi"][0]) == 3
    about = " about the z axis (least over its elevation)" if solid else ""
    axes.set_xlabel(f"angle of b in degrees{about}")
    axes.set(ylabel="Legendre–Hadamard minimum", xticks=range(0, 181, 30))
    style.legend_above(axes)


STUDY = Study(
    "ellipticity",
    _run,
    replace(inputs.INPUTS, conflicts=_conflicts, unused=_unused, cases=_cases, count=points.count),
    Display(
        question="Is the density elliptic, that is, rank-one convex?",
        answers=(
            functools.partial(display.thresholds, what="Rank-one convexity fails"),
            display.SAFE_END_VIOLATES,
            _answers,
            display.UNPROVED,
        ),
        columns=(
            display.XI,
            display.THRESHOLD,
            display.PROOF,
            Column(
                "LH minimum",
                _minimum,
                meaning="The LH minimum is the least of D²f(ξ)[a⊗b, a⊗b] over unit a and b.",
            ),
            display.GAP,
        ),
        sentences=(*_DEFAULT_SHAPE, _NO_VOLUME_TERM, _nearest_states, display.BRACKET_SAMPLED),
        sections=(display.witnesses,),
        plots=(_plots,),
    ),
)
