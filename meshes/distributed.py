"""A `Space` as DOLFINx sees it."""

from typing import Any

import basix.ufl
import dolfinx
import numpy as np
import ufl

from morrey.meshes.space import Space, own_share


def function_space(space: Space) -> tuple[dolfinx.fem.FunctionSpace, np.ndarray]:
    """The P1 space, and our number for each of its local nodes, ghosts included. Collective."""
    mesh, comm = space.mesh, space.comm
    cell = {2: "triangle", 3: "tetrahedron"}[mesh.dimension]
    domain = ufl.Mesh(basix.ufl.element("Lagrange", cell, 1, shape=(mesh.dimension,)))
    points = mesh.points[own_share(len(mesh.points), comm)]

    def keep_cells_here(*_: Any) -> Any:
        owners = np.full((len(space.cells), 1), comm.rank, dtype=np.int32)
        return dolfinx.cpp.graph.AdjacencyList_int32(owners)

    partitioner = keep_cells_here if comm.size > 1 else None
    cells = space.cells.astype(np.int64)
    created = dolfinx.mesh.create_mesh(comm, cells, domain, points, partitioner)
    V = dolfinx.fem.functionspace(created, ("Lagrange", 1, (space.components,)))
    index_map = V.dofmap.index_map
    nodes = np.empty(index_map.size_local + index_map.num_ghosts, dtype=np.int64)
    nodes[V.dofmap.list] = created.geometry.input_global_indices[created.geometry.dofmaps[0]]
    return V, nodes
