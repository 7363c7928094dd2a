"""From what a study found to what we say of it: checked against DOLFINx, and proved if negative."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from morrey.app.config.experiment import Case
from morrey.app.fields.workspace import Workspace
from morrey.app.parallel.together import on_root
from morrey.app.proving import rank_one
from morrey.app.proving.evidence import (
    Finding,
    off_the_edge,
    prove_state,
    rounding_noise,
    some_gradients,
)
from morrey.app.proving.rounding import Proof
from morrey.meshes.mesh import Box, Mesh

# A gap within rounding error of zero is settled exactly too, where that is cheap.
SETTLED_CELLS = 2**16


@dataclass(frozen=True)
class Conclusion:
    case: Case
    finding: Finding
    mesh: Mesh
    record: dict[str, Any]  # the case's entry in the summary, but for the names of its files
    certificate: str | None


def conclude(case: Case, work: Workspace, finding: Finding, seconds: float) -> Conclusion:
    if not np.isfinite(finding.gap):
        raise ValueError("the gap is not finite, even for a tiny field")
    finding = off_the_edge(case, work, finding)
    state, density = finding.state, case.density
    mesh = work.space(state.mesh, density.shape[0]).mesh
    reference = work.gap(state.mesh, density, state.parameters, state.xi, "dolfinx", "l2")
    checked = reference(reference.space.vector(state.phi))
    record, certificate = on_root(work.comm, lambda: _judge(case, finding, mesh, checked))
    return Conclusion(case, finding, mesh, record | {"seconds": seconds}, certificate)


def _judge(
    case: Case, finding: Finding, mesh: Mesh, checked: float
) -> tuple[dict[str, Any], str | None]:
    state, density = finding.state, case.density
    noise = rounding_noise(density, state.parameters, state.xi, mesh, state.phi)
    proof = finding.proof or (Proof(None) if state.phi.any() else Proof(0.0))
    doubtful = finding.gap <= noise and len(mesh.cells) <= SETTLED_CELLS
    disputed = not abs(finding.gap - checked) <= 1e-9 * abs(finding.gap) + 100 * noise
    if proof.gap is None and (finding.gap < -noise or doubtful or disputed):
        proof = prove_state(case, state)
    # They can differ for a cell that sits on a jump of f. Exact arithmetic is then the judge.
    if disputed and proof.gap is None:
        raise ArithmeticError(f"the gap is {finding.gap!r}, but DOLFINx makes it {checked!r}")
    gap = finding.gap if proof.gap is None else proof.gap
    if proof.certificate:
        verdict = "certified-violation"
    else:
        verdict = "unproved-violation" if gap < -noise else "no-violation-found"
    f_xi = float(density(state.xi, state.parameters))
    record = describe(case) | {
        "mesh": _describe_mesh(mesh),
        "parameters": {name: float(value) for name, value in state.parameters.items()},
        "xi": state.xi.tolist(),
        "f_xi": f_xi,
        "gap": gap,
        "dolfinx_gap": checked if np.isfinite(checked) else None,
        "rounding_error": noise,
        "verdict": verdict,
        "stop_reason": str(finding.stop),
        "iterations": finding.iterations,
        **finding.details,
    }
    if case.study == "envelope":  # rounded upwards, to stay a bound where f(ξ) and the gap cancel
        error = density.rounding_error(state.xi, state.parameters) + np.spacing(abs(gap))
        record["envelope"] = f_xi + min(0.0, gap + 4 * float(error))
    if record["threshold"] is not None:
        safe_ends = [float(span.first) for span in case.varying.values()]
        record["safe_end_violates"] = record["threshold"] in safe_ends
    if verdict != "no-violation-found" and not record["rank_one_violation"]:
        G = some_gradients(mesh, state.phi)
        near = state.xi + np.vstack([0 * G[:1], G[:: len(G) // 200 + 1]])
        failure = rank_one.failure(case, state.parameters, near, anywhere=True, faintest=True)
        record["rank_one_violation"] = rank_one.witness(failure[0]) if failure else None
    return record, proof.certificate


def describe(case: Case) -> dict[str, Any]:
    """The keys that every case has, whatever becomes of it."""
    empty = (
        "mesh parameters xi f_xi gap verdict stop_reason iterations seconds field history "
        "certificate threshold envelope rank_one_violation error"
    )
    return {
        "name": case.name,
        "study": case.study,
        "scheme": case.scheme,
        "density": case.density.name or str(case.density),
        "varying": list(case.varying),
        "reference": case.reference,
        **dict.fromkeys(empty.split()),
    }


def _describe_mesh(mesh: Mesh) -> dict[str, Any]:
    described: dict[str, Any] = {
        "cells": len(mesh.cells),
        "boundary": "periodic" if mesh.periodic else "dirichlet",
    }
    if isinstance(box := mesh.box, Box):
        described |= {"n": box.n, "diagonal": box.diagonal} | (
            {"periods": box.periods, "split": box.split} if box.periods else {}
        )
    return described
