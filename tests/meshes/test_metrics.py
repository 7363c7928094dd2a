from mpi4py import MPI

import numpy as np
import pytest

import morrey
from mesh_support import BOXES
from morrey.meshes import box, metrics, transforms
from morrey.meshes.mesh import Box
from morrey.meshes.space import Space
from support import gradients


@pytest.mark.parametrize("dense_limit", [0, 100])
@pytest.mark.parametrize("spec", BOXES, ids=str)
def test_the_h1_map_inverts_the_laplacian(spec, dense_limit, monkeypatch):
    monkeypatch.setattr(transforms, "DENSE_LIMIT", dense_limit)
    space = Space(box.build(spec), 2, MPI.COMM_SELF)
    mesh, rng = space.mesh, np.random.default_rng(0)
    load, test = (
        space.vector(mesh.admissible(rng.normal(size=(len(mesh.points), 2)))) for _ in "ab"
    )
    solution = space.vector()
    metrics.riesz_map(space, "h1")(load, solution)
    (G, weights), (H, _) = (
        gradients(mesh.points, mesh.cells, space.nodal(v.array)) for v in (solution, test)
    )
    assert np.einsum("c,cij,cij->", weights, G, H) == pytest.approx(load.dot(test))


@pytest.mark.parametrize("direct_limit", [0, 1000])
def test_the_l2_map_inverts_the_mass_matrix(direct_limit, monkeypatch):
    monkeypatch.setitem(metrics.DIRECT_LIMIT, 2, direct_limit)
    space = Space(box.build(Box(2, 5, "right", False)), 1, MPI.COMM_SELF)
    load, solution = space.vector(np.random.default_rng(0).normal(size=(36, 1))), space.vector()
    metrics.riesz_map(space, "l2")(load, solution)
    corners = space.nodal(solution.array)[space.mesh.cells, 0]
    midpoints = (corners + np.roll(corners, 1, axis=1)) / 2  # this rule is exact for squares
    assert np.mean(midpoints**2) == pytest.approx(load.dot(solution))


def test_multigrid_keeps_the_iterations_low(monkeypatch):
    monkeypatch.setitem(metrics.DIRECT_LIMIT, 2, 0)
    mesh = {"n": [16, 64], "diagonal": "crossed"}
    solver = {"method": "lbfgs", "stop_below": 1e-9}
    for case in morrey.run(density="double-well", mesh=mesh, solver=solver).cases:
        assert case.stop_reason == "target-reached"
        assert case.iterations < 25
