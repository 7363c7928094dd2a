"""Formulas in the core language, which every checker of format 1 reads.

A formula is respelled only if the new text parses to the very same graph as the user's.
"""

import functools
from collections.abc import Iterator
from dataclasses import replace

from morrey.app.certify.subject import Definitions, Subject, WrittenMatrix
from morrey.forms.language import budget, graph, parser, textbook
from morrey.forms.language.graph import Node
from morrey.forms.language.tokens import FormulaError, plain, words
from morrey.forms.translation import printing

_MAX_INLINE = 100  # nodes of a constant, whose text cannot name the parts that it repeats

type _Spelling = tuple[str, Definitions]


def respelled(subject: Subject) -> Subject:
    """The same density, in the core language if that can state it."""
    formula, let = _best(subject.formula, subject.let, subject.shape, tuple(subject.parameters))
    written = {name: constant(text) for name, text in subject.written.items()}
    return replace(subject, formula=formula, let=let, written=written)


def constant(text: str) -> str:
    if _is_core_constant(text):
        return text
    node = parser.parse_scalar(text)
    if len(graph.ordered([node])) > _MAX_INLINE:
        return text
    spelled = printing.inline(node, faithful=True)
    return spelled if _is_core_constant(spelled) and parser.parse_scalar(spelled) is node else text


def is_core(subject: Subject, xi: WrittenMatrix | None) -> bool:
    constants = [*subject.written.values(), *(text for row in xi or () for text in row)]
    density = _in_core(subject.formula, subject.let, subject.shape, tuple(subject.parameters))
    return density is not None and all(map(_is_core_constant, constants))


@budget.cached
def _is_core_constant(text: str) -> bool:
    try:
        parser.parse_scalar(text, core=True)
    except FormulaError:
        return False
    return True


@budget.cached
def _in_core(
    formula: str, let: Definitions, shape: tuple[int, int], names: tuple[str, ...]
) -> Node | None:
    try:
        return parser.parse_density(formula, dict(let), shape, names, core=True)
    except FormulaError:
        return None


@functools.lru_cache(maxsize=256)
def _best(
    formula: str, let: Definitions, shape: tuple[int, int], names: tuple[str, ...]
) -> _Spelling:
    if _in_core(formula, let, shape, names) is not None:
        return formula, let
    node = parser.parse_density(formula, dict(let), shape, names)

    def candidates() -> Iterator[_Spelling]:
        yield formula, let + _missing(formula, let, shape, names)
        text, parts = printing.to_formula(node, shape, names, faithful=True)
        yield text, tuple(parts.items())

    if any(part.op in graph.STRETCHES for part in graph.ordered([node])):
        return formula, let
    same = (one for one in candidates() if _in_core(*one, shape, names) is node)
    return next(same, (formula, let))


def _missing(
    formula: str, let: Definitions, shape: tuple[int, int], names: tuple[str, ...]
) -> Definitions:
    """The textbook words that are used, and that no name of the user's stands for."""
    used = {word for text in (formula, *dict(let).values()) for word in words(plain(text))}
    own = {name.lower() if len(name) > 1 else name for name in (*names, *dict(let))}
    return tuple(
        (word, text)
        for word, text in textbook.definitions(shape).items()
        if word in used and (word.lower() if len(word) > 1 else word) not in own
    )
