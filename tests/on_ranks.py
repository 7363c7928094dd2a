"""Scripts that test_mpi.py runs under mpirun: `on_ranks.py NAME [ARGUMENT]...`."""

import itertools
import json
import resource
import sys
from dataclasses import replace

from mpi4py import MPI

import numpy as np

import morrey
from morrey.app import cli, runner
from morrey.app.assembly.spaces import Spaces
from morrey.app.stopwatch import Stopwatch
from morrey.app.studies.registry import STUDIES, load
from morrey.forms.catalogue import CATALOGUE
from morrey.meshes import box, metrics
from morrey.meshes.mesh import Box
from morrey.meshes.space import Space, assign, gather
from support import MESHES, NO_FIGURES, SHARED

WORLD = MPI.COMM_WORLD


def assemblies():
    """Both assemblies agree on the gap, its gradient and its derivative in ξ."""
    spaces = Spaces(WORLD, Stopwatch())
    shaped = [(name, entry.shapes[0]) for name, entry in CATALOGUE.items()]
    shaped += [(name, (3, 3)) for name in ("neo-hookean", "two-wells", "saint-venant-kirchhoff")]
    shaped += [("double-well", (m, d)) for m in (1, 3, 4) for d in (2, 3)] + [
        ("double-well", (2, 3))
    ]
    for name, (m, d) in shaped:
        rng = np.random.default_rng(0)
        xi = 0.3 * np.eye(m, d) + 0.02 * rng.normal(size=(m, d))
        meshes = [
            {"n": 3, "boundary": "dirichlet"},
            {"n": 3, "boundary": "periodic", "diagonal": "left"},
        ]
        meshes += [{"file": MESHES / "l-41-text.msh"}, {"n": 3, "diagonal": "crossed"}] * (d == 2)
        for case in load(
            {"density": name, "xi": xi, "cases": [{"mesh": mesh} for mesh in meshes]}
        ).cases:
            space, results = spaces.space(case.mesh, m), []
            u = space.vector(0.008 * rng.normal(size=(len(space.mesh.points), m)))
            for assembly in ("fused", "dolfinx"):
                gap, gradient = (
                    spaces.gap(case.mesh, case.density, case.parameters, xi, assembly),
                    space.vector(),
                )
                results.append(
                    np.hstack([gap(u, gradient), gather(gradient), gap.xi_gradient().ravel()])
                )
            assert np.abs(results[0][1:]).max() > 1e-4
            assert np.abs(results[0] - results[1]).max() < 1e-12, (name, case.mesh)
    spaces.close()


def laplacians():
    """The solve on a box undoes the assembled matrix, also where some ranks hold no layer."""
    sizes = [(2, n) for n in (2, 3, 4, 7, 101, 128)] + [(3, n) for n in (2, 5, 8)]
    for (d, n), periodic, m in itertools.product(sizes, (False, True), (1, 3)):
        space = Space(box.build(Box(d, n, "right", periodic)), m, WORLD)
        field = np.random.default_rng(0).normal(size=(space.size, m))
        field -= periodic * field.mean(axis=0)
        u, load, solved = assign(space.vector(), field), space.vector(), space.vector()
        matrix = space.stiffness(np.einsum("ik,jl", np.eye(m), np.eye(d)), constant_mode=0.0)
        matrix.mult(u, load)
        metrics.riesz_map(space, "h1")(load, solved)
        assert np.abs(gather(solved) - field.ravel()).max() < 1e-12, (d, n, periodic, m)


def sweep():
    """2,500 cases on a shared mesh: no communicator runs out, and memory stays flat."""
    peaks, run_case = [], runner._run_case

    def measured(*arguments):
        run_case(*arguments)
        peaks.append(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024)

    runner._run_case = measured
    keys = {
        "parameters": {"gamma": np.linspace(0, 2, 2500)},
        "mesh": {"n": 3},
        "solver": {"iterations": 1},
    }
    output = {"snapshots": False, "figures": "png"}
    results = morrey.run(
        density="dacorogna-marcellini", parallel=SHARED, output=output, out="out", **keys
    )
    assert {case.verdict for case in results.cases} == {"no-violation-found"}
    assert len(peaks) == 2500
    assert peaks[-1] - peaks[500] < 10


def fail_on_rank_1():
    from morrey.app.assembly.fused import FusedAssembler

    if WORLD.rank == 1:
        FusedAssembler.__call__ = lambda *_: 1 / 0
    sys.exit(cli.main(["run", "descent", "--set", "parallel.ranks_per_mesh=all"]))


def fail_everywhere():
    descent = STUDIES["descent"]
    STUDIES["descent"] = replace(
        descent, run=lambda case, worker: descent.run(case, worker) if case.index != 1 else 1 / 0
    )
    sys.exit(cli.main(["run", *sys.argv[2:]]))


def function_density():
    import ufl

    results = morrey.run(
        density=lambda F, c=2: c * ufl.inner(F, F), output=NO_FIGURES, mesh={"n": [3, 4]}
    )
    gaps = WORLD.gather([case.gap for case in results.cases])
    if WORLD.rank == 0:
        print(json.dumps(gaps))


if __name__ == "__main__":
    globals()[sys.argv[1]]()
