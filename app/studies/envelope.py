"""`study: envelope`: an upper bound on the quasiconvex envelope Qf(ξ)."""

from dataclasses import replace

import numpy as np

from morrey.app.config.experiment import Case
from morrey.app.fields import multistart
from morrey.app.fields.relaxation import Field
from morrey.app.fields.workspace import Workspace
from morrey.app.proving.evidence import Finding
from morrey.app.studies import search
from morrey.forms.catalogue import CATALOGUE


def run(case: Case, work: Workspace) -> Finding:
    xi, meshes = np.array(case.xi, dtype=float), multistart.alternatives(case.mesh)
    # Along a path, each point also starts from the best field of the one before it.
    before = None if case.follows is None else work.load(f"path/{case.follows}")
    warm = [Field(meshes[before["mesh"]], xi, before["phi"])] if before else []
    finding, state = search.explore(case, work, warm)
    if state.mesh in meshes and state.phi.any():
        work.save(f"path/{case.index}", {"mesh": meshes.index(state.mesh), "phi": state.phi})
    known = CATALOGUE[case.density.name].envelope if case.density.name else None
    values = {name: float(value) for name, value in state.parameters.items()}
    return replace(
        finding,
        details={**finding.details, "known_envelope": known(xi, **values) if known else None},
    )
