"""The second variation at φ = 0 on a mesh: its softest mode, at a given ξ or at the softest ξ."""

from dataclasses import replace

import numpy as np

from morrey.app.assembly.extended import Chart
from morrey.app.fields.workspace import Workspace
from morrey.app.pointwise import everywhere, legendre
from morrey.app.pointwise.legendre import Mode
from morrey.app.solvers.eigen import lowest_mode
from morrey.forms.density import Density, Values
from morrey.forms.features import curvature
from morrey.meshes import box
from morrey.meshes.mesh import Box, MeshSpec
from morrey.meshes.space import gather

PROXY_CELLS = 600
SOLVES = {2: 50, 3: 15}  # eigenproblems for one descent in ξ, by dimension


def softest_mode(
    work: Workspace, spec: MeshSpec, density: Density, values: Values, xi: np.ndarray
) -> Mode | None:
    work.stop_if_asked()
    space = work.space(spec, density.shape[0])
    mesh, wave = space.mesh, legendre.softest_wave(density, values, xi)
    if space.size <= mesh.periodic or wave is None or wave.size == 0:
        return None
    A = curvature.hessian(density, xi, values)
    guess = space.vector(np.random.default_rng(0).normal(size=(len(mesh.points), space.components)))
    # With constant coefficients no field is softer than the softest plane wave (Gårding).
    K, L = space.stiffness(A / wave.size, constant_mode=100.0), space.laplacian(space.components)
    if (lowest := lowest_mode(K, L, wave.value / wave.size - 1e-7, guess)) is None:
        return None
    phi = mesh.admissible(space.nodal(gather(lowest)))
    work.tidy()
    G = mesh.gradients(phi).reshape(-1, xi.size)
    moment = (G.T * mesh.weights) @ G
    phi, moment = phi / np.sqrt(moment.trace()), moment.reshape(A.shape) / moment.trace()
    return Mode(float(np.vdot(A, moment)), wave.size, xi, moment, (phi,))


def soften(
    work: Workspace, spec: MeshSpec, density: Density, values: Values, chart: Chart, xi: np.ndarray
) -> Mode | None:
    """The softest mode at a locally softest ξ."""

    def mode_at(F: np.ndarray, nothing: np.ndarray) -> tuple[Mode, np.ndarray] | None:
        mode = softest_mode(work, spec, density, values, F)
        return (mode, nothing) if mode else None

    return legendre.soften(density, values, chart, xi, mode_at, np.zeros(0), SOLVES[spec.dimension])


def aligned_waves(
    spec: MeshSpec, density: Density, values: Values, chart: Chart, seed: int
) -> list[Mode]:
    """The softest plane waves over all ξ: one along each of the mesh's directions, and one free."""
    F = legendre.samples(density, chart, np.random.default_rng(seed))
    waves = [everywhere.softest(density, values, chart, seed)]
    for normal in box.normals(spec) if isinstance(spec, Box) else np.eye(spec.dimension):
        seeds = legendre.promising(density, values, F, normal[None] / np.linalg.norm(normal), 4)
        waves.append(
            legendre.lowest(
                legendre.soften_wave(density, values, chart, *s, turn=False) for s in seeds
            )
        )
    return list(filter(None, waves))


def aligned_modes(
    work: Workspace, spec: MeshSpec, density: Density, values: Values, chart: Chart, seed: int
) -> list[Mode]:
    """The softest mode at the ξ of each aligned wave, softest first."""
    waves = aligned_waves(spec, density, values, chart, seed)
    modes = (softest_mode(work, spec, density, values, wave.xi) for wave in waves)
    return sorted(filter(None, modes), key=lambda mode: mode.value)


def softest_anywhere(
    work: Workspace, spec: MeshSpec, density: Density, values: Values, chart: Chart, seed: int
) -> Mode | None:
    """A search over ξ. Rivals are compared on a coarse mesh, and the winner moves up."""
    proxy = spec
    while isinstance(proxy, Box) and proxy.cell_count > PROXY_CELLS and proxy.n > box.COARSEST:
        proxy = replace(proxy, n=max(box.COARSEST, proxy.n * 3 // 4))
    few = 3 if proxy.cell_count < 10 * PROXY_CELLS else 1
    rivals = aligned_modes(work, proxy, density, values, chart, seed)[:few]
    best = legendre.lowest(soften(work, proxy, density, values, chart, mode.xi) for mode in rivals)
    return soften(work, spec, density, values, chart, best.xi) if best and proxy != spec else best
