"""How many ranks share each mesh."""

from collections.abc import Sequence

from morrey.app.config import memory
from morrey.app.config.experiment import Case

# With fewer cells than this for each rank, messages cost more than sharing saves.
CELLS_PER_RANK = 20_000
# Up to this size, a search spends most of its time on its many starts, not on the finest mesh.
SEARCH_CELLS = 300_000


def team_size(chains: Sequence[Sequence[Case]], ranks: int, ranks_on_node: int) -> int:
    """`chains` are the independent tasks."""
    cases = [case for chain in chains for case in chain if case.scheme == "finite-element"]
    if not cases:
        return 1
    largest = max(cases, key=lambda case: case.mesh.cell_count)
    cells = largest.mesh.cell_count
    # A case much larger than the rest counts as all of the work.
    tasks = max(1, round(sum(max(c.mesh.cell_count for c in chain) for chain in chains) / cells))
    if largest.study != "descent" and cells <= SEARCH_CELLS:
        tasks = max(tasks, largest.search.starts)
    size = max(1, min(ranks // tasks, cells // CELLS_PER_RANK))
    copies = max(1, memory.available() // memory.estimate(largest.mesh, largest.density.shape[0]))
    return (
        size
        if min(ranks_on_node, len(chains)) <= copies
        else max(size, -(-ranks_on_node // copies))
    )
