"""The layers of a stored tree, each with a name such as 1.2."""

from collections.abc import Iterator
from typing import NamedTuple

from morrey.app.store.records import Record


class Layer(NamedTuple):
    route: tuple[int, ...]
    weight: float  # its share of the whole
    record: Record

    @property
    def name(self) -> str:
        return ".".join(map(str, self.route)) or "all"

    @property
    def is_split(self) -> bool:
        return "layers" in self.record

    @property
    def within(self) -> list["Layer"]:
        return [
            Layer((*self.route, k), self.weight * record["share"], record)
            for k, record in enumerate(self.record.get("layers", ()), 1)
        ]


def has_layers(case: Record) -> bool:
    return "layers" in (case.get("tree") or ())


def layers(tree: Record) -> Iterator[Layer]:
    """Each before those within it."""
    waiting = [Layer((), 1.0, tree)]
    while waiting:
        yield (layer := waiting.pop())
        waiting += reversed(layer.within)
