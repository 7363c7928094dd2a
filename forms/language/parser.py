"""The parser of the formula language. It builds graph nodes, and never runs anything."""

import contextlib
import difflib
import graphlib
import re
from collections.abc import Callable, Container, Iterable, Iterator, Mapping
from fractions import Fraction
from typing import Any, NoReturn

import numpy as np

from morrey.forms.language import budget, graph, matrices, operations, textbook
from morrey.forms.language.graph import Node
from morrey.forms.language.operations import FUNCTIONS, ShapeError, Value
from morrey.forms.language.tokens import NAME, FormulaError, Token, plain, tokenize, words

MAX_WORK = 150_000_000  # a formula's share of the budget, which holds in an experiment too
MAX_NESTING = 50  # this and the next keep recursion within the stack
MAX_DEPTH = 200
MAX_DIGITS = 400

_CHARACTER_COST = 500
_TOO_LARGE = "the formula is too large: written out in full, it is past the budget of work"
_KEYWORDS = ("if", "else", "and", "or", "not", "inf")
_COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
_PRODUCTS = {"*": operations.multiply, "/": operations.divide, "@": operations.matmul}

# A caller's reason to refuse a node, or None. It can stop a formula, but never change its meaning.
type Objection = Callable[[Node], str | None]


def is_free_name(name: str) -> bool:
    """Whether a parameter or a sub-expression may take this name."""
    taken = name in (*_KEYWORDS, *FUNCTIONS, "pi", "I") or re.fullmatch(r"F([1-9][1-9])?", name)
    return re.fullmatch(NAME, name) is not None and not taken


def parse_scalar(
    text: str, variables: Iterable[str] = (), objection: Objection | None = None, core: bool = False
) -> Node:
    """A formula in scalar variables alone, such as a constant or a start."""
    with _within_budget(text):
        names: dict[str, Value] = {name: graph.var(name) for name in variables}
        return _parse(text, {}, names, objection, core)


def parse_density(
    text: str,
    let: Mapping[str, str],
    shape: tuple[int, int],
    parameters: Iterable[str],
    objection: Objection | None = None,
    core: bool = False,
) -> Node:
    """With `core`, the formula must keep to the language of format 1."""
    scalars = [*matrices.entry_names(shape), *parameters]
    with _within_budget(text, *scalars, *let, *let.values()):
        names: dict[str, Value] = {name: graph.var(name) for name in scalars}
        names |= {"F": matrices.symbolic(shape), "I": operations.Identity(graph.ONE, shape[1])}
        return _parse(text, let, names, objection, core)


@contextlib.contextmanager
def _within_budget(text: str, *other_texts: str) -> Iterator[None]:
    with budget.at_most(MAX_WORK) as account:
        try:
            budget.spend(_CHARACTER_COST * sum(map(len, [text, *other_texts])))
            yield
        except budget.ExhaustedError:
            if account.allowed < MAX_WORK:  # it is the file's budget that ran out
                raise
            raise FormulaError(_TOO_LARGE, text, 0) from None


def _parse(
    text: str,
    let: Mapping[str, str],
    names: dict[str, Value],
    objection: Objection | None,
    core: bool,
) -> Node:
    parser = _Parser({**names, "pi": graph.PI}, objection, core)
    for name in _definition_order(let, names):
        try:
            if name in names and is_free_name(name):
                raise FormulaError(f"{name!r} is both a parameter and a name under let", name, 0)
            if not is_free_name(name):
                raise FormulaError(f"the name {name!r} is taken, or is not a name", name, 0)
            parser.names[name] = parser.read(let[name])
        except FormulaError as error:
            raise FormulaError(error.reason, error.text, error.position, name) from None
    value = parser.read(text)
    result = value if core else textbook.widened(value)
    if not isinstance(result, Node):
        reason = f"the result must be a scalar, but it is {operations.describe(value)}"
        raise FormulaError(reason, plain(text), 0)
    return result


def _definition_order(let: Mapping[str, str], others: Container[str]) -> list[str]:
    by_lower = {name.lower(): name for name in let if len(name) > 1}

    def meant(word: str) -> str:
        as_it_stands = word in let or word in others or word.lower() in FUNCTIONS
        return word if as_it_stands else by_lower.get(word.lower(), word)

    uses = {
        name: [word for word in map(meant, words(plain(text))) if word in let]
        for name, text in let.items()
    }
    try:
        return list(graphlib.TopologicalSorter(uses).static_order())
    except graphlib.CycleError as error:
        name = error.args[1][0]
        raise FormulaError(f"{name!r} is defined by itself", let[name], 0, name) from None


class _Parser:
    """Recursive descent with Python's precedence, one method for each level."""

    def __init__(self, names: dict[str, Value], objection: Objection | None, core: bool) -> None:
        self.names = names
        self.core = core
        self.functions = FUNCTIONS if core else FUNCTIONS | textbook.FUNCTIONS
        self.objection = objection

    def read(self, text: str) -> Value:
        self.text = plain(text)
        budget.spend(_CHARACTER_COST * max(0, len(self.text) - len(text)))
        self.tokens = tokenize(self.text)[::-1]
        self.nesting = 0
        try:
            value = self.expression()
        except RecursionError:  # conditions can nest through `let`, which `nesting` does not see
            self.fail("the formula is nested too deeply", self.next)
        if self.next.text == "," and re.match(r"[0-9],[0-9]", self.text[self.next.position - 1 :]):
            self.fail("a decimal comma is ambiguous: write a point, or a list in [ ]", self.next)
        if self.next.kind != "end":
            hint = ": is a '*' missing?" if self.next.kind != "sign" else ""
            self.fail(f"unexpected {self.next.text!r}{hint}", self.next)
        return value

    @property
    def next(self) -> Token:
        return self.tokens[-1]

    def take(self, *texts: str) -> Token | None:
        return self.tokens.pop() if self.next.text in texts else None

    def expect(self, text: str) -> None:
        if not self.take(text):
            self.fail(f"expected {text!r}", self.next)

    def fail(self, reason: str, token: Token) -> NoReturn:
        raise FormulaError(reason, self.text, token.position)

    def apply(self, token: Token, operation: Callable[..., Value], *operands: Any) -> Value:
        entries_read = sum(x.size for x in operands if isinstance(x, np.ndarray))
        budget.spend(graph.NODE_COST * (1 + entries_read))
        try:
            try:
                result = operation(*operands)
            except ShapeError:
                if self.core:
                    raise
                result = operation(*map(textbook.widened, operands))
        except ShapeError as error:
            self.fail(str(error), token)
        entries = list(result.flat) if isinstance(result, np.ndarray) else [result]
        nodes = [entry for entry in entries if isinstance(entry, Node)]
        if any(node.depth > MAX_DEPTH for node in nodes):
            self.fail(f"a formula is limited to operations {MAX_DEPTH} deep", token)
        for node in nodes:
            if self.objection and (reason := self.objection(node)):
                self.fail(reason, token)
        return result

    def nested(self, rule: Callable[[], Value]) -> Value:
        self.nesting += 1
        if self.nesting > MAX_NESTING:
            self.fail(f"a formula is limited to {MAX_NESTING} levels of nesting", self.next)
        value = rule()
        self.nesting -= 1
        return value

    def expression(self) -> Value:
        start = self.next
        then = graph.OUTSIDE if self.take("inf") else self.disjunction()
        if token := self.take("if"):
            condition = self.disjunction()
            self.expect("else")
            otherwise = self.last_branch()
            return self.apply(token, operations.select, condition, then, otherwise)
        if start.text == "inf":
            self.refuse_name(start)
        return then

    def last_branch(self) -> Value:
        if self.next.text == "inf" and self.tokens[-2].text != "if":
            self.expect("inf")
            return graph.OUTSIDE
        return self.nested(self.expression)

    def series(self, word: str, rule: Callable[[], Value], join: Callable[..., Value]) -> Value:
        values = [rule()]
        token = self.next
        while self.take(word):
            values.append(rule())
        return self.apply(token, join, values) if len(values) > 1 else values[0]

    def disjunction(self) -> Value:
        return self.series("or", self.conjunction, operations.any_of)

    def conjunction(self) -> Value:
        return self.series("and", self.comparison, operations.all_of)

    def comparison(self) -> Value:
        if token := self.take("not"):
            return self.apply(token, operations.opposite, self.nested(self.comparison))
        left = self.sum()
        links = []
        while token := self.take(*_COMPARISONS):
            right = self.sum()
            links.append(self.apply(token, operations.compare, token.text, left, right))
            left = right
        return operations.all_of(links) if links else left

    def sum(self) -> Value:
        terms = [self.product()]
        first = self.next
        while token := self.take("+", "-"):
            term = self.product()
            terms.append(self.apply(token, operations.negate, term) if token.text == "-" else term)
            # The trial sum finds a mismatch of shapes at the sign where it happens.
            if not isinstance(terms[0], Node) or not isinstance(term, Node):
                self.apply(token, operations.add, [terms[0], term])
        return self.apply(first, operations.add, terms) if len(terms) > 1 else terms[0]

    def product(self) -> Value:
        value = self.signed()
        while token := self.take(*_PRODUCTS):
            value = self.apply(token, _PRODUCTS[token.text], value, self.signed())
        return value

    def signed(self) -> Value:
        if token := self.take("+", "-"):
            value = self.nested(self.signed)
            return self.apply(token, operations.negate, value) if token.text == "-" else value
        value = self.atom()
        while token := self.take(".T"):
            value = self.apply(token, operations.transpose, value)
        if token := self.take("^", "**"):
            return self.apply(token, operations.power, value, self.nested(self.signed))
        return value

    def items(self, closing: str) -> list[Value]:
        values = [self.nested(self.expression)]
        while self.take(","):
            values.append(self.nested(self.expression))
        self.expect(closing)
        return values

    def atom(self) -> Value:
        if self.take("("):
            value = self.nested(self.expression)
            self.expect(")")
            return value
        if token := self.take("["):
            return self.apply(token, operations.stack, self.items("]"))
        if self.next.kind not in ("number", "name"):
            self.fail("expected a number, a name or '('", self.next)
        token = self.tokens.pop()
        if token.kind == "number":
            return self.number(token)
        return self.call(token) if self.take("(") else self.name(token)

    def number(self, token: Token) -> Value:
        _, _, exponent = token.text.lower().partition("e")
        if len(token.text) > MAX_DIGITS or abs(int(exponent or 0)) > MAX_DIGITS:
            self.fail(f"a number is limited to {MAX_DIGITS} digits", token)
        return self.apply(token, graph.const, Fraction(token.text))

    def call(self, token: Token) -> Value:
        known = self.functions
        if token.text.lower() not in known:
            hint = suggestion(token.text, known) or f"; the functions are {' '.join(known)}"
            self.fail(f"unknown function {token.text!r}{hint}", token)
        arity, meaning = known[token.text.lower()]
        arguments = self.items(")")
        fits = len(arguments) >= 2 if arity is None else len(arguments) == arity
        if not fits:
            wanted = {1: "one argument", 2: "two arguments", None: "two or more arguments"}[arity]
            self.fail(f"{token.text} takes {wanted}, not {len(arguments)}", token)
        return self.apply(token, meaning, *arguments)

    def name(self, token: Token) -> Value:
        if token.text in self.names:
            return self.names[token.text]
        # A lone letter keeps its case: f and i are more likely missing parameters than F and I.
        budget.spend(10 * len(self.names))
        alike = [name for name in self.names if name.lower() == token.text.lower()]
        if not alike or len(token.text) == 1:
            return self.textbook_word(token)
        if len(alike) > 1:
            self.refuse_name(token)
        return self.names[alike[0]]

    def textbook_word(self, token: Token) -> Value:
        F, word = self.names.get("F"), token.text
        if self.core or not isinstance(F, np.ndarray):
            self.refuse_name(token)
        if F.shape == (3, 3) and word in graph.STRETCHES:
            return self.apply(token, graph.stretch, word, F.flat)
        definition = textbook.definitions(F.shape).get(word)
        if definition is None and word in textbook.NEEDS:
            reason = f"{word} needs F to be {textbook.NEEDS[word]}, not {operations.describe(F)}"
            self.fail(f"{reason}: state the shape, or give {word} a value", token)
        if definition is None:
            self.refuse_name(token)
        budget.spend(_CHARACTER_COST * (100 + len(definition)))
        return _Parser(self.names, None, core=True).read(definition)

    def refuse_name(self, token: Token) -> NoReturn:
        if token.text == "inf":
            self.fail("inf can only be a whole branch, as in `… if det(F) > 0 else inf`", token)
        if token.text in FUNCTIONS:
            self.fail(f"{token.text} needs its argument in brackets", token)
        hint = suggestion(token.text, self.names)
        if isinstance(F := self.names.get("F"), np.ndarray):
            if re.fullmatch(r"F[0-9][0-9]", token.text):
                self.fail(f"{token.text} is not an entry of {operations.describe(F)}", token)
            hint = hint or "."
            hint += " If it is a parameter, give it a value under parameters."
        self.fail(f"unknown name {token.text!r}{hint}", token)


def suggestion(word: str, choices: Iterable[str]) -> str:
    """`: did you mean 'x'?` for the closest choice, or nothing if none is close."""
    by_lower = {choice.lower(): choice for choice in choices}
    close = difflib.get_close_matches(word[:40].lower(), by_lower, n=1, cutoff=0.7)
    return f": did you mean {by_lower[close[0]]!r}?" if close else ""
