"""From a field to what we say of it: checked against DOLFINx, and proved if its gap is negative."""

import functools
from collections.abc import Mapping
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from morrey.app.fields.case import FieldCase
from morrey.app.pointwise.suspects import Reach
from morrey.app.proving import rank_one
from morrey.app.proving.rounding import Proof
from morrey.app.proving.violations import State, rounding_noise, some_gradients
from morrey.app.store import files, vtk
from morrey.app.store.files import File
from morrey.app.store.records import Record
from morrey.app.studies.shared import properties
from morrey.app.studies.shared.finding import FieldFinding, off_the_edge
from morrey.app.studies.shared.ladder import VIOLATION_FILE, Ladder
from morrey.app.worker import Worker
from morrey.forms.density import Density
from morrey.forms.language import matrices
from morrey.forms.numbers import doubles
from morrey.meshes.mesh import Mesh

# A gap within rounding error of zero is settled exactly too, where that is cheap.
SETTLED_CELLS = 2**16
_CHUNK = 2**15  # cells whose energies are evaluated at a time


class Judgement(NamedTuple):
    record: Record
    ladder: Ladder


def conclude(case: FieldCase, worker: Worker, finding: FieldFinding) -> Record:
    """The case's results, with a brief try at proving whatever the field leaves open."""
    return with_properties(case, worker, judge(case, worker, finding), finding.state.parameters)


def with_properties(
    case: FieldCase, worker: Worker, judgement: Judgement, parameters: Mapping[str, Fraction]
) -> Record:
    record, ladder = judgement

    def with_proofs() -> Ladder:
        properties.try_briefly(ladder, case.density, dict(parameters))
        return ladder

    if properties.wants_proof(case, worker.cases):
        with worker.stopwatch.paused():
            ladder = worker.team.on_root(with_proofs)
    record["properties"] = ladder.record()
    for entry in record["properties"].values():
        if entry["status"] == "refuted":
            entry["fails_from"] = record.get("threshold")
    return record


def judge(case: FieldCase, worker: Worker, finding: FieldFinding) -> Judgement:
    """The field's results and files, and the properties that it refutes."""
    if not np.isfinite(finding.gap):
        raise ValueError("the gap is not finite, even for a tiny field")
    with worker.stopwatch.paused():
        finding = off_the_edge(case, worker.spaces, finding)
        state = finding.state
        mesh = worker.spaces.space(state.mesh, len(state.xi)).mesh
        checked = worker.spaces.reference_gap(
            state.mesh, case.density, state.parameters, state.xi, state.phi
        )
        record, ladder = worker.team.on_root(lambda: _on_root(case, finding, mesh, checked))
    record["field"] = files.field("field.vtu", functools.partial(_grid, case.density, state, mesh))
    record["history"] = files.table("history.csv", finding.history)
    for evidence in ladder.evidence:
        if evidence.file_name == VIOLATION_FILE:
            record["certificate"] = evidence.file
    if worker.output.snapshots and finding.snapshots:
        record["series"] = _series(finding, mesh)
    return Judgement(record, ladder)


def _on_root(case: FieldCase, finding: FieldFinding, mesh: Mesh, checked: float) -> Judgement:
    """`checked` is the gap as DOLFINx has it."""
    state, density = finding.state, case.density
    noise = rounding_noise(density, state.parameters, state.xi, mesh, state.phi)
    proof = finding.proof or (Proof(None) if state.phi.any() else Proof(0.0))
    doubtful = finding.gap <= noise and len(mesh.cells) <= SETTLED_CELLS
    disputed = not abs(finding.gap - checked) <= 1e-9 * abs(finding.gap) + 100 * noise
    if proof.gap is None and (finding.gap < -noise or doubtful or disputed):
        proof = case.prover.exactly(state)
    # They can differ for a cell that sits on a jump of f. Exact arithmetic is then the judge.
    if disputed and proof.gap is None:
        raise ArithmeticError(f"the gap is {finding.gap!r}, but DOLFINx makes it {checked!r}")
    gap = finding.gap if proof.gap is None else proof.gap
    if proof.certificate:
        verdict = "certified-violation"
    else:
        verdict = "unproved-violation" if gap < -noise else "no-violation-found"
    record = {
        "mesh": _described(mesh),
        "parameters": doubles(state.parameters),
        "xi": state.xi.tolist(),
        "f_xi": case.prover.energy(state),
        "gap": gap,
        "dolfinx_gap": checked if np.isfinite(checked) else None,
        "rounding_error": noise,
        "verdict": verdict,
        "stop_reason": str(finding.stop),
        "iterations": finding.iterations,
    }
    failure = finding.failure
    if verdict != "no-violation-found" and not failure:
        failure = _rank_one_failure(case, state, mesh)
    record["rank_one_violation"] = rank_one.witness(failure.mode) if failure else None
    ladder = Ladder()
    laminate = failure.violation if failure else None
    properties.refute(ladder, density, proof.certificate, laminate)
    return Judgement(record | dict(finding.details), ladder)


def _rank_one_failure(case: FieldCase, state: State, mesh: Mesh) -> rank_one.Failure | None:
    gradients = some_gradients(mesh, state.phi)
    spread = gradients[:: len(gradients) // 200 + 1]
    near = state.xi + np.vstack([0 * gradients[:1], spread])
    reach = Reach(near, case.search.radius, case.seed)
    return rank_one.failure(case.prover, state.parameters, reach, faintest=True)


def at_threshold(case: FieldCase, finding: FieldFinding) -> FieldFinding:
    """The finding, as the one nearest the safe end of the case's bracket."""
    ((name, span),) = case.varying.items()
    value = float(finding.state.parameters[name])
    return finding.having(threshold=value, safe_end_violates=value == float(span.first))


def _described(mesh: Mesh) -> Record:
    described: dict[str, Any] = {
        "cells": len(mesh.cells),
        "boundary": "periodic" if mesh.periodic else "dirichlet",
    }
    if box := mesh.box:
        described |= {"n": box.n, "diagonal": box.diagonal}
        if box.periods:
            described |= {"periods": box.periods, "split": box.split}
    if mesh.welded:
        described["welded"] = mesh.welded
    return described


def _grid(density: Density, state: State, mesh: Mesh) -> vtk.Grid:
    F = mesh.gradients(state.phi)
    F += state.xi
    energies = [density(F[k : k + _CHUNK], state.parameters) for k in range(0, len(F), _CHUNK)]
    cell_data = {"F": F, "energy": np.concatenate(energies)}
    if F.shape[1] == F.shape[2]:
        cell_data["det"] = matrices.det(F.transpose(1, 2, 0))
    return vtk.Grid(mesh.points, mesh.cells, state.phi, cell_data)


def _series(finding: FieldFinding, mesh: Mesh) -> File:
    snapshots = finding.snapshots.items()
    grids = {step: vtk.Grid(mesh.points, mesh.cells, phi, {}) for step, phi in snapshots}
    return files.series("series.pvd", grids)
