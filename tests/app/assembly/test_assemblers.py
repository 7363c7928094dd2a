"""The kernel on runs of any length and in a frame, and DOLFINx's check in batches."""

from dataclasses import replace

from mpi4py import MPI

import numpy as np
import pytest

from morrey.app.assembly.spaces import BATCH, Spaces
from morrey.app.stopwatch import Stopwatch
from morrey.forms.density import Density
from morrey.meshes.mesh import Box
from support import f_gamma, gap_of

DENSITY = Density("norm(F)^4 - 9/4 * norm(F)^2 * det(F)", (2, 2))
XI = np.array([[1, 0.5], [-0.25, 2]])


def f(F):
    return f_gamma(F, 2.25)


def random_field(spec):
    spaces = Spaces(MPI.COMM_SELF, Stopwatch())
    mesh = spaces.space(spec, 2).mesh
    noise = np.random.default_rng(0).normal(size=(len(mesh.points), 2))
    return spaces, mesh, mesh.admissible(noise / spec.n)


@pytest.mark.parametrize("n", [2, 7, 33, 67])
def test_every_cell_counts_once(n):
    spec = Box(2, n, "left", periodic=n % 3 > 0)
    spaces, mesh, phi = random_field(spec)
    assert n < 67 or len(mesh.cells) > 2 * BATCH
    expected = pytest.approx(gap_of(f, XI, mesh.points, mesh.cells, phi), rel=1e-12)
    gap = spaces.gap(spec, DENSITY, {}, XI, "fused")
    assert gap(gap.space.vector(phi)) == expected
    assert spaces.reference_gap(spec, DENSITY, {}, XI, phi) == expected


def test_one_cell_outside_the_domain_spoils_the_check():
    spec = Box(2, 67, "right", periodic=False)
    spaces, mesh, phi = random_field(spec)
    density, phi = replace(DENSITY, formula="log(det(F))"), 1e-3 * phi
    assert np.isfinite(spaces.reference_gap(spec, density, {}, XI, phi))
    phi[mesh.carriers[-1]] = 1
    assert spaces.reference_gap(spec, density, {}, XI, phi) == np.inf


def test_the_gap_in_a_frame_and_its_slopes():
    spec = Box(2, 5, "right", periodic=True)
    spaces, mesh, phi = random_field(spec)
    B, (dB, dxi) = (
        np.array([[1.2, 0.7], [-0.1, 0.6]]),
        np.random.default_rng(1).normal(size=(2, 2, 2)),
    )

    def moved(t, s):
        return gap_of(f, XI + s * dxi, mesh.points @ np.linalg.inv(B + t * dB).T, mesh.cells, phi)

    gap = spaces.gap(spec, DENSITY, {}, XI, "framed")
    gap.assemble.turn(B)
    assert gap(gap.space.vector(phi)) == pytest.approx(moved(0, 0), rel=1e-12)
    slopes = np.vdot(gap.assemble.frame_gradient(), dB), np.vdot(gap.xi_gradient(), dxi)
    differences = [(moved(*h) - moved(*-h)) / 2e-5 for h in 1e-5 * np.eye(2)]
    assert slopes == pytest.approx(differences, rel=1e-7)
