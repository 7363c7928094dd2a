"""What the tests of meshes share."""

import numpy as np

from morrey.meshes.mesh import Box

BOXES = [
    Box(d, n, diagonal, periodic)
    for d, n, diagonals in ((2, 6, ("right", "left", "crossed")), (3, 3, ("right", "left")))
    for diagonal in diagonals
    for periodic in (False, True)
]


def cell_set(points, cells):
    return {tuple(sorted(map(tuple, corners))) for corners in np.round(points[cells], 9).tolist()}
