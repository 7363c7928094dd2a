"""A graph as a list of steps, to be evaluated many times in any kind of float."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from morrey.forms.language import graph
from morrey.forms.language.graph import Node


class Step(NamedTuple):
    place: int
    node: Node
    args: tuple[int, ...]  # their places


class Plan(NamedTuple):
    """Each node has a place in a list of values."""

    constants: list[Any]  # NaN in the other places
    variables: dict[str, int]
    steps: list[Step]
    outputs: list[int]

    def start(self, inputs: Mapping[str, Any]) -> list[Any]:
        """The values before the first step."""
        values = list(self.constants)
        for name, place in self.variables.items():
            values[place] = inputs[name]
        return values


def plan_of(outputs: Sequence[Node], constant: Callable[[Node], Any]) -> Plan:
    """`constant` gives a node's value if that is known beforehand, and otherwise NaN."""
    place = {node: k for k, node in enumerate(graph.ordered(outputs))}
    return Plan(
        list(map(constant, place)),
        {node.leaf: k for node, k in place.items() if node.op == "var"},
        [
            Step(k, node, tuple(place[x] for x in node.args))
            for node, k in place.items()
            if node.args
        ],
        [place[node] for node in outputs],
    )
