"""Whether a mesh fits in this machine's memory, before anything is built."""

import functools
import os
import resource

from morrey.app.parallel import cgroups
from morrey.meshes.mesh import MeshSpec

MAX_CELLS = 500_000_000  # DOLFINx and our kernel number a cell's nodes with 32 bits


def estimate(mesh: MeshSpec, components: int) -> int:
    """Peak bytes for one case, as measured for one that ends in a certificate."""
    return mesh.cell_count * (600 + 200 * components)


@functools.cache
def available() -> int:
    limits = [os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")]
    limits.append(resource.getrlimit(resource.RLIMIT_AS)[0])
    limits.extend(cgroups.memory_limits())
    return min(limit for limit in limits if limit > 0)


def _gigabytes(size: int) -> str:
    return f"{size / 1e9:,.{0 if size >= 1e10 else 1}f} GB"


def refusal(mesh: MeshSpec, components: int) -> str | None:
    needed = estimate(mesh, components)
    size = f"a mesh of {mesh.cell_count:,} cells needs about {_gigabytes(needed)} of memory"
    if needed > available():
        return f"{size}, and this machine has {_gigabytes(available())} for this job"
    return (
        f"{size}, and is past the limit of {MAX_CELLS:,} cells"
        if mesh.cell_count > MAX_CELLS
        else None
    )
