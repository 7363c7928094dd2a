"""A ξ whose entries are formulas in the parameters, such as diag(s, 1/sqrt(s), 1/sqrt(s))."""

import functools
from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from morrey.forms.backends import floats
from morrey.forms.density import Values
from morrey.forms.language import graph
from morrey.forms.language.graph import Node
from morrey.forms.language.parser import is_free_name, parse_scalar
from morrey.forms.language.tokens import tokenize, words
from morrey.forms.numbers import Approximate, Rounded, decimal, formula_of


def names_in(text: str) -> tuple[str, ...]:
    """The words that can only be parameters. Functions and `pi` may be written in any case."""
    known = (word for word in words(text) if len(word) > 1 and not is_free_name(word.lower()))
    reserved = set(known)
    return tuple(dict.fromkeys(w for w in words(text) if is_free_name(w) and w not in reserved))


@dataclass(frozen=True)
class MovingXi:
    rows: tuple[tuple[Fraction | str, ...], ...]

    @functools.cached_property
    def names(self) -> tuple[str, ...]:
        texts = (x for row in self.rows for x in row if isinstance(x, str))
        return tuple(dict.fromkeys(name for text in texts for name in names_in(text)))

    @functools.cached_property
    def _nodes(self) -> list[Node]:
        entries = (x for row in self.rows for x in row)
        return [
            parse_scalar(x, self.names) if isinstance(x, str) else graph.const(x) for x in entries
        ]

    def in_floats(self, values: Values) -> np.ndarray:
        """NaN where an entry is not defined."""
        inputs = {name: float(values[name]) for name in self.names}
        return floats.evaluate(self._nodes, inputs).reshape(len(self.rows), -1)

    def at(self, parameters: Mapping[str, Fraction]) -> tuple[tuple[Fraction, ...], ...]:
        """As if the user had written these values into each formula. All must be defined."""
        return tuple(
            tuple(_entry(x, parameters) if isinstance(x, str) else x for x in row)
            for row in self.rows
        )


def _entry(text: str, parameters: Mapping[str, Fraction]) -> Fraction:
    names = names_in(text)

    def filled(values: Mapping[str, Fraction]) -> str:
        pieces = (token.text for token in tokenize(text))
        return " ".join(f"({formula_of(values[x])})" if x in names else x for x in pieces).strip()

    balls = {name: x.ball for name in names if isinstance(x := parameters[name], Approximate)}
    node = parse_scalar(filled(parameters))
    if node.op == "const" and not balls:
        return Fraction(node.leaf)
    return Rounded(decimal(floats.nearest_double(node)), filled({**parameters, **balls}))
