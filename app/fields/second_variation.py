"""The second variation at φ = 0 on a mesh: its softest mode, at a given ξ or at the softest ξ."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from morrey.app.assembly.spaces import Spaces
from morrey.app.pointwise import everywhere, legendre
from morrey.app.pointwise.chart import Chart
from morrey.app.pointwise.legendre import Mode
from morrey.app.solvers.eigen import lowest_mode
from morrey.forms.density import Density, Values
from morrey.forms.features import curvature
from morrey.meshes import box
from morrey.meshes.mesh import Box, MeshSpec
from morrey.meshes.space import gather

PROXY_CELLS = 600
SOLVES = {2: 50, 3: 15}  # eigenproblems for one descent in ξ, by dimension


@dataclass(frozen=True)
class SecondVariation:
    """Its methods are collective over the team."""

    spaces: Spaces
    stop_if_asked: Callable[[], None]
    spec: MeshSpec
    density: Density
    values: Values

    def softest(self, where: np.ndarray | Chart, seed: int) -> Mode | None:
        return self._anywhere(where, seed) if isinstance(where, Chart) else self.at(where)

    def at(self, xi: np.ndarray) -> Mode | None:
        self.stop_if_asked()
        space = self.spaces.space(self.spec, self.density.shape[0])
        mesh = space.mesh
        wave = legendre.softest_wave(self.density, self.values, xi)
        if space.size <= mesh.periodic or wave is None or wave.size == 0:
            return None
        hessian = curvature.hessian(self.density, xi, self.values)
        noise = np.random.default_rng(0).normal(size=(len(mesh.points), space.components))
        guess = space.vector(noise)
        stiffness = space.stiffness(hessian / wave.size, constant_mode=100.0)
        # With constant coefficients no field is softer than the softest plane wave (Gårding).
        below = wave.value / wave.size - 1e-7
        lowest = lowest_mode(stiffness, space.laplacian(space.components), below, guess)
        if lowest is None:
            return None
        phi = mesh.admissible(space.nodal(gather(lowest)))
        self.spaces.tidy()
        gradients = mesh.gradients(phi).reshape(-1, xi.size)
        moment = (gradients.T * mesh.weights) @ gradients
        phi = phi / np.sqrt(moment.trace())
        moment = moment.reshape(hessian.shape) / moment.trace()
        return Mode(float(np.vdot(hessian, moment)), wave.size, xi, moment, (phi,))

    def soften(self, chart: Chart, xi: np.ndarray) -> Mode | None:
        """The softest mode at a locally softest ξ."""

        def mode_at(F: np.ndarray, nothing: np.ndarray) -> tuple[Mode, np.ndarray] | None:
            mode = self.at(F)
            return (mode, nothing) if mode else None

        solves = SOLVES[self.spec.dimension]
        return legendre.soften(self.density, self.values, chart, xi, mode_at, np.zeros(0), solves)

    def aligned(self, chart: Chart, seed: int) -> list[Mode]:
        """The softest mode at the ξ of each aligned wave, softest first."""
        waves = _aligned_waves(self.spec, self.density, self.values, chart, seed)
        modes = (self.at(wave.xi) for wave in waves)
        return sorted(filter(None, modes), key=lambda mode: mode.value)

    def _anywhere(self, chart: Chart, seed: int) -> Mode | None:
        """A search over ξ. Rivals are compared on a coarse mesh, and the winner moves up."""
        proxy = self.spec
        while isinstance(proxy, Box) and proxy.cell_count > PROXY_CELLS and proxy.n > box.COARSEST:
            proxy = replace(proxy, n=max(box.COARSEST, proxy.n * 3 // 4))
        coarse = replace(self, spec=proxy)
        few = 3 if proxy.cell_count < 10 * PROXY_CELLS else 1
        rivals = coarse.aligned(chart, seed)[:few]
        best = legendre.lowest(coarse.soften(chart, mode.xi) for mode in rivals)
        return self.soften(chart, best.xi) if best and proxy != self.spec else best


def _aligned_waves(
    spec: MeshSpec, density: Density, values: Values, chart: Chart, seed: int
) -> list[Mode]:
    """The softest plane waves over all ξ: one along each of the mesh's directions, and one free."""
    samples = legendre.samples(density, chart, np.random.default_rng(seed))
    waves = [everywhere.softest(density, values, chart, seed)]
    for normal in box.normals(spec) if isinstance(spec, Box) else np.eye(spec.dimension):
        unit = normal[None] / np.linalg.norm(normal)
        softened = (
            legendre.soften_wave(density, values, chart, xi, b, turn=False)
            for xi, b in legendre.promising(density, values, samples, unit, 4)
        )
        waves.append(legendre.lowest(softened))
    return list(filter(None, waves))
