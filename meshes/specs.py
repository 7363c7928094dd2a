"""The mesh that a specification stands for."""

import functools

from morrey.meshes import box, files
from morrey.meshes.mesh import Box, Mesh, MeshSpec


@functools.lru_cache(maxsize=1)
def build_mesh(spec: MeshSpec) -> Mesh:
    return box.build(spec) if isinstance(spec, Box) else files.read(spec.path)
