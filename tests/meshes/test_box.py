from mpi4py import MPI

import dolfinx
import numpy as np
import pytest

from mesh_support import BOXES, cell_set
from morrey.meshes import box
from morrey.meshes.mesh import Box
from support import gradients


@pytest.mark.parametrize("diagonal", ["right", "left", "crossed"])
def test_diagonals_are_those_of_dolfinx(diagonal):
    kind = getattr(dolfinx.mesh.DiagonalType, diagonal)
    theirs = dolfinx.mesh.create_unit_square(MPI.COMM_SELF, 3, 3, diagonal=kind).geometry
    ours = box.build(Box(2, 3, diagonal, False))
    assert cell_set(ours.points, ours.cells) == cell_set(theirs.x[:, :2], theirs.dofmaps[0])


@pytest.mark.parametrize("spec", BOXES, ids=str)
def test_refinement_keeps_the_field(spec):
    coarse, fine = (
        box.build(spec),
        box.build(Box(spec.dimension, 2 * spec.n, spec.diagonal, spec.periodic)),
    )
    phi = coarse.admissible(np.random.default_rng(0).normal(size=(len(coarse.points), 2)))
    moments = []
    for mesh, field in ((coarse, phi), (fine, box.transfer(coarse, phi, fine))):
        G, weights = gradients(mesh.points, mesh.cells, field)
        moments.append(np.tensordot(weights, G**4, 1))
    assert moments[1] == pytest.approx(moments[0])
