"""What a team keeps from one task to the next: meshes, compiled code and factorisations."""

import functools
import importlib
import math
from collections import OrderedDict
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from mpi4py import MPI

import numpy as np
from petsc4py import PETSc

from morrey.app.assembly.fused import FramedAssembler, FusedAssembler, Patch
from morrey.app.assembly.objectives import Assembler, Gap
from morrey.app.stopwatch import Stopwatch
from morrey.forms.backends import kernels
from morrey.forms.density import Density, Values
from morrey.meshes import metrics, transforms
from morrey.meshes.mesh import MeshSpec
from morrey.meshes.space import Space
from morrey.meshes.specs import build_mesh

MAX_SPACES = 16
MAX_PARTS = 24  # assemblers and metrics, on each space
BATCH = 4096  # cells
SPARE_CELLS = 500_000  # kept beside the largest mesh

_FUSED = {"fused": FusedAssembler, "framed": FramedAssembler}


class _SpaceKey(NamedTuple):
    spec: MeshSpec
    components: int


@dataclass(frozen=True)
class _Kept:
    """A space, and the parts that were last used on it."""

    space: Space
    parts: OrderedDict[Hashable, Any] = field(default_factory=OrderedDict)

    def part[T](self, key: Hashable, make: Callable[[], T]) -> T:
        self.parts[key] = self.parts.pop(key) if key in self.parts else make()
        if len(self.parts) > MAX_PARTS:
            self.parts.popitem(last=False)
        return self.parts[key]


class Spaces:
    """Every method is collective over the communicator."""

    def __init__(self, comm: MPI.Intracomm, stopwatch: Stopwatch) -> None:
        self._comm, self._stopwatch = comm, stopwatch
        self._kept: OrderedDict[_SpaceKey, _Kept] = OrderedDict()

    def space(self, spec: MeshSpec, components: int) -> Space:
        return self._fetch(_SpaceKey(spec, components)).space

    def gap(
        self,
        spec: MeshSpec,
        density: Density,
        values: Values,
        xi: np.ndarray,
        assembly: str,
        metric: str = "h1",
    ) -> Gap:
        """The objective. Its metric is set up on first use, and on the clock."""
        kept = self._fetch(_SpaceKey(spec, components=density.shape[0]))

        def riesz(gradient: PETSc.Vec, out: PETSc.Vec) -> None:
            kept.part(metric, lambda: metrics.riesz_map(kept.space, metric))(gradient, out)

        with self._stopwatch.paused():
            assemble = kept.part(
                (density, assembly), lambda: self._assembler(kept, density, assembly)
            )
            if metric == "h1" and transforms.needs_fft(kept.space):
                importlib.import_module("scipy.fft")
        return Gap(kept.space, assemble, riesz, density, values, xi)

    def reference_gap(
        self, spec: MeshSpec, density: Density, values: Values, xi: np.ndarray, phi: np.ndarray
    ) -> float:
        """The gap as DOLFINx integrates it, or +∞ where it is not defined.

        Cells pass through a small mesh in batches: DOLFINx would take 40 times as long to build
        the whole mesh as to integrate over it.
        """
        from morrey.app.assembly import reference  # slow to import

        kept = self._fetch(_SpaceKey(spec, components=density.shape[0]))
        space, mesh = kept.space, kept.space.mesh

        def assembler(size: int) -> reference.DolfinxAssembler:
            field = kept.part(size, lambda: reference.loose_cells(size, density.shape))
            return reference.DolfinxAssembler(field, density, self._stopwatch.paused)

        state = np.array([*xi.flat, *(values[name] for name in density.inputs)], dtype=float)
        admissible, share = mesh.prolong(phi[mesh.carriers]), 0.0
        for start in range(0, len(space.cells), BATCH):
            cells = space.cells[start : start + BATCH]
            batch = kept.part((density, len(cells)), functools.partial(assembler, len(cells)))
            batch.field.place(*(x.take(cells.ravel(), axis=0) for x in (mesh.points, admissible)))
            share += batch.integral(state)
        gap = space.sum(share) / mesh.volume
        return gap if math.isfinite(gap) else math.inf

    def compile_hessian(self, density: Density) -> None:
        with self._stopwatch.paused():
            kernels.hessian_kernel(density)

    def tidy(self) -> None:
        """Free the parallel PETSc objects that Python has dropped."""
        if self._comm.size > 1:
            PETSc.garbage_cleanup(self._comm)

    def close(self) -> None:
        self._kept.clear()
        build_mesh.cache_clear()
        self.tidy()

    def _assembler(self, kept: _Kept, density: Density, assembly: str) -> Assembler:
        if fused := _FUSED.get(assembly):
            return fused(kept.part(Patch, lambda: Patch(kept.space)), density)
        from morrey.app.assembly.reference import DolfinxAssembler, Field  # slow to import

        function = kept.part(Field, lambda: Field(kept.space))
        return DolfinxAssembler(function, density, self._stopwatch.paused)

    def _fetch(self, key: _SpaceKey) -> _Kept:
        if key not in self._kept:
            self._make_room(key.spec)
            with self._stopwatch.paused():
                mesh = build_mesh(key.spec)
                _ = mesh.carriers, mesh.geometry, mesh.diameter  # cached from here on
                self._kept[key] = _Kept(Space(mesh, key.components, self._comm))
        self._kept.move_to_end(key)
        return self._kept[key]

    def _make_room(self, spec: MeshSpec) -> None:
        while self._kept:
            cells = [spec.cell_count, *(key.spec.cell_count for key in self._kept)]
            if len(cells) <= MAX_SPACES and sum(cells) <= max(cells) + SPARE_CELLS:
                break
            self._kept.popitem(last=False)
        self.tidy()
