"""How many ranks share each mesh."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from morrey.app.parallel import memory

# With fewer cells than this for each rank, messages cost more than sharing saves.
CELLS_PER_RANK = 20_000


@dataclass(frozen=True)
class Load:
    """How a case can be spread over ranks. By default it is one task for one rank."""

    shares_tasks: bool = False  # whether it hands tasks to other teams, with `Worker.share`
    tasks: int = 1  # how many of them take up most of its time
    cells: int = 0  # of a mesh that the ranks of a team can share
    memory: int = 0  # in bytes, for one copy of that mesh


def team_size(chains: Sequence[Sequence[Load]], ranks: int, ranks_on_node: int) -> int:
    """`chains` are independent of each other, and the cases of a chain run in order."""
    loads = (load for chain in chains for load in chain)
    largest = max(loads, key=lambda load: load.cells, default=Load())
    if not largest.cells:
        return 1
    # A case much larger than the rest counts as all of the work.
    all_cells = sum(max(load.cells for load in chain) for chain in chains)
    tasks = max(1, round(all_cells / largest.cells), largest.tasks)
    size = max(1, min(ranks // tasks, largest.cells // CELLS_PER_RANK))
    copies_that_fit = max(1, memory.available() // largest.memory)
    if min(ranks_on_node, len(chains)) <= copies_that_fit:
        return size
    return max(size, math.ceil(ranks_on_node / copies_that_fit))
