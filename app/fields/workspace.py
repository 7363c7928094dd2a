"""What a team of ranks keeps from one task to the next: meshes, compiled code, factorisations."""

import contextlib
import functools
import importlib
import time
from collections import OrderedDict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any, Protocol

from mpi4py import MPI

import numpy as np
from petsc4py import PETSc

from morrey.app.assembly.fused import FusedAssembler, Patch
from morrey.app.assembly.objectives import Assembler, Gap
from morrey.app.errors import RunError
from morrey.app.parallel.pool import Pool
from morrey.app.parallel.signals import StopRequest
from morrey.app.parallel.together import on_root
from morrey.forms.backends import kernels
from morrey.forms.density import Density, Values
from morrey.meshes import box, files, metrics, transforms
from morrey.meshes.mesh import Box, Mesh, MeshSpec
from morrey.meshes.space import Space

MAX_SPACES = 16
MAX_PARTS = 24  # assemblers and metrics, on each space
SPARE_CELLS = 500_000  # kept beside the largest mesh

type Saved = dict[str, Any]  # arrays, numbers and text


class Checkpoints(Protocol):
    def load(self, key: str) -> Saved | None: ...

    def save(self, key: str, saved: Saved) -> None: ...


@functools.lru_cache(maxsize=1)
def build_mesh(spec: MeshSpec) -> Mesh:
    return box.build(spec) if isinstance(spec, Box) else files.read(spec.path)


@dataclass
class Workspace:
    """Every method is collective over the team."""

    pool: Pool
    checkpoints: Checkpoints
    stop: StopRequest = field(default_factory=StopRequest)
    checkpoint_seconds: float = 60.0
    show: Callable[[int, float], None] | None = None  # takes a case, and how much of it is done
    case: int = 0
    untimed_seconds: float = 0.0
    _spaces: OrderedDict[Any, tuple[Space, OrderedDict[Any, Any]]] = field(
        default_factory=OrderedDict
    )

    @property
    def comm(self) -> MPI.Intracomm:
        return self.pool.team

    def progress(self, fraction: float) -> None:
        if self.show:
            self.show(self.case, fraction)

    def clock(self) -> float:
        """Seconds that stand still during meshing, compiling, certifying and writing."""
        return time.perf_counter() - self.untimed_seconds

    @contextlib.contextmanager
    def untimed(self) -> Iterator[None]:
        before = self.clock()
        try:
            yield
        finally:
            self.untimed_seconds += self.clock() - before

    def anyone(self, *flags: bool) -> list[bool]:
        self.pool.poll()
        if self.comm.size == 1:
            return list(flags)
        agreed = np.array(flags)
        self.comm.Allreduce(MPI.IN_PLACE, agreed, MPI.LOR)
        return list(agreed)

    def interruption(self) -> RunError:
        return RunError(f"stopped by {self.stop.name or 'a signal'}; the same command resumes")

    def stop_if_asked(self) -> None:
        if self.anyone(self.stop.name is not None)[0]:
            raise self.interruption()

    def load(self, key: str) -> Saved | None:
        return on_root(self.comm, lambda: self.checkpoints.load(key))

    def save(self, key: str, saved: Saved) -> None:
        with self.untimed():
            on_root(self.comm, lambda: self.checkpoints.save(key, saved))

    def space(self, spec: MeshSpec, components: int) -> Space:
        key = spec, components
        if key not in self._spaces:
            self._make_room(spec)
            with self.untimed():
                mesh = build_mesh(spec)
                _ = mesh.carriers, mesh.geometry, mesh.diameter
                self._spaces[key] = Space(mesh, components, self.comm), OrderedDict()
        self._spaces.move_to_end(key)
        return self._spaces[key][0]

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
        space = self.space(spec, density.shape[0])
        parts = self._spaces[spec, density.shape[0]][1]

        def part(key: Any, make: Callable[[], Any]) -> Any:
            parts[key] = parts.pop(key) if key in parts else make()
            if len(parts) > MAX_PARTS:
                parts.popitem(last=False)
            return parts[key]

        def assembler() -> Assembler:
            if assembly == "fused":
                return FusedAssembler(part(Patch, lambda: Patch(space)), density)
            from morrey.app.assembly.reference import DolfinxAssembler, Field  # slow to import

            return DolfinxAssembler(part(Field, lambda: Field(space)), density, self.untimed)

        def riesz(gradient: PETSc.Vec, out: PETSc.Vec) -> None:
            part(metric, lambda: metrics.riesz_map(space, metric))(gradient, out)

        with self.untimed():
            assemble = part((density, assembly), assembler)
            if metric == "h1" and transforms.needs_fft(space):
                importlib.import_module("scipy.fft")
        return Gap(space, assemble, riesz, density, values, xi)

    def compile_hessian(self, density: Density) -> None:
        with self.untimed():
            kernels.hessian_kernel(density)

    def tidy(self) -> None:
        """Free the parallel PETSc objects that Python has dropped."""
        if self.comm.size > 1:
            PETSc.garbage_cleanup(self.comm)

    def close(self) -> None:
        self._spaces.clear()
        build_mesh.cache_clear()
        self.tidy()

    def _make_room(self, spec: MeshSpec) -> None:
        while self._spaces:
            cells = [spec.cell_count, *(kept.cell_count for kept, _ in self._spaces)]
            if len(cells) <= MAX_SPACES and sum(cells) <= max(cells) + SPARE_CELLS:
                break
            self._spaces.popitem(last=False)
        self.tidy()
