"""UFL expressions as graphs: densities written in UFL, and UFL's derivatives of any density."""

import contextlib
import functools
import inspect
import itertools
import math
import sys
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from fractions import Fraction
from typing import Any

import basix.ufl
import numpy as np
import ufl
from ufl import classes
from ufl.algorithms import expand_derivatives
from ufl.algorithms.analysis import has_type
from ufl.algorithms.apply_algebra_lowering import apply_algebra_lowering

from morrey.forms.backends import to_ufl
from morrey.forms.density import Density, Values
from morrey.forms.features import sampling
from morrey.forms.language import graph, matrices, textbook
from morrey.forms.language.graph import Node
from morrey.forms.numbers import Approximate, Approximation, doubles, from_folded
from morrey.forms.translation import opaque, printing

type DensityFunction = Callable[..., Any]
type _Indices = Mapping[int, int]

_STEPS = (1e-3, -1e-3)


@contextlib.contextmanager
def deep_recursion() -> Iterator[None]:
    """UFL's algorithms recurse several frames for each level of an expression."""
    limit = sys.getrecursionlimit()
    sys.setrecursionlimit(max(limit, 50_000))
    try:
        yield
    finally:
        sys.setrecursionlimit(limit)


def _symbol(shape: tuple[int, ...] = ()) -> Any:
    return ufl.Constant(_any_mesh(), shape)


@functools.cache
def _any_mesh() -> Any:
    return ufl.Mesh(basix.ufl.element("Lagrange", "triangle", 1, shape=(2,)))


def parameter_defaults(function: DensityFunction) -> dict[str, Any]:
    """The arguments after F, each with its default or None."""
    arguments = list(inspect.signature(function).parameters.values())[1:]
    return {
        argument.name: None if argument.default is argument.empty else argument.default
        for argument in arguments
    }


def ufl_of(function: DensityFunction, shape: tuple[int, int]) -> tuple[Any, dict[Any, np.ndarray]]:
    """The function's result, summed if it is a tuple of terms, and what its symbols stand for."""
    F = _symbol(shape)
    parameters = {name: _symbol() for name in parameter_defaults(function)}
    result = opaque.call(function, ufl.variable(F), **parameters)
    terms = [ufl.as_ufl(x) for x in (result if isinstance(result, tuple | list) else [result])]
    if not terms:
        raise ValueError("the result has no terms")
    for term in terms:
        if term.ufl_shape or term.ufl_free_indices:
            raise ValueError(f"the result must be a scalar, but it has shape {term.ufl_shape}")
    symbols = {symbol: np.array(graph.var(name)) for name, symbol in parameters.items()}
    return graph.total(terms), symbols | {F: matrices.symbolic(shape)}


def from_function(
    function: DensityFunction, shape: tuple[int, int], name: str | None = None
) -> Density:
    """The density that `function(F, **parameters)` declares in UFL."""
    expression, symbols = ufl_of(function, shape)
    parameters = parameter_defaults(function)
    with deep_recursion():
        if has_type(expression, classes.Derivative):
            expression = expand_derivatives(expression)
        node = _Lowering(symbols)(expression)
        approximation = _approximation(expression, symbols, shape, parameters)
    text, let = printing.to_formula(node, shape)
    return Density(
        text, shape, tuple(parameters), tuple(let.items()), name, approximation=approximation
    )


def _approximation(
    expression: Any,
    symbols: Mapping[Any, np.ndarray],
    shape: tuple[int, int],
    taken: Collection[str],
) -> Approximation | None:
    prefix = "c" + "_" * max(map(len, taken), default=0)  # longer than any parameter's name
    names: dict[Approximate, str] = {}

    def named(value: Fraction) -> Node:
        if not isinstance(value, Approximate):
            return graph.const(value)
        return graph.var(names.setdefault(value, f"{prefix}{len(names)}"))

    node = _Lowering(symbols, named)(expression)
    if not names:
        return None
    text, let = printing.to_formula(node, shape)
    return Approximation(text, tuple(let.items()), tuple((n, x) for x, n in names.items()))


def disagreement(function: DensityFunction, density: Density, values: Values) -> str | None:
    """How the function differs given numbers for its parameters from given symbols, if it does.

    `opaque` stops it from testing a symbol's value, but it can still ask for its type.
    """
    given = doubles(values)
    # A sound function can fail on a number, as in a branch that divides by a parameter that is 0,
    # or in ufl.conditional(p > 1, …). Then it is compared nearby, or on UFL's own numbers.
    nearby = [{name: x + step * (abs(x) or 1) for name, x in given.items()} for step in _STEPS]
    failures = []
    for kind, numbers in itertools.product((float, ufl.as_ufl), (given, *nearby)):
        try:
            numeric = _with_numbers(function, density, {k: kind(x) for k, x in numbers.items()})
        except Exception as error:  # the user's own code, which can raise anything
            failures.append(f"{type(error).__name__}: {error}")
            continue
        if _agree(numeric, density, numbers):
            return None
        return "the function treats a number and a symbol differently: use ufl.conditional"
    return f"the function fails when its parameters are numbers: {failures[0]}"


def _with_numbers(function: DensityFunction, density: Density, numbers: Values) -> Density:
    return from_function(lambda F: function(F, **numbers), density.shape)


def _agree(numeric: Density, density: Density, values: Values) -> bool:
    F = sampling.scattered(np.random.default_rng(0), 50, density.shape, 10.0)
    with np.errstate(all="ignore"):
        difference = np.abs(numeric(F, {}) - density(F, values))
        return not (difference > 1e4 * density.rounding_error(F, values)).any()


def derivatives(node: Node, names: Sequence[str], order: int) -> list[Node]:
    """For order 1, f followed by Df. For order 2, D²f, row by row. The first name is F11."""
    symbols = {name: _symbol() for name in dict.fromkeys([*names, *sorted(node.variables)])}
    variables = [ufl.variable(symbols[name]) for name in names]
    lower = _Lowering({symbol: np.array(graph.var(name)) for name, symbol in symbols.items()})
    with deep_recursion():
        f = to_ufl.expression(node, symbols | dict(zip(names, variables, strict=True)))
        first = [expand_derivatives(ufl.diff(f, variable)) for variable in variables]
        if order == 1:
            return [lower(expression) for expression in (f, *first)]
        upper = {
            (i, j): lower(expand_derivatives(ufl.diff(first[i], variables[j])))
            for i, j in zip(*np.triu_indices(len(names)), strict=True)
        }
    return [upper[min(i, j), max(i, j)] for i, j in np.ndindex(len(names), len(names))]


class _Lowering:
    """Expands tensor algebra and index notation, one scalar component at a time."""

    def __init__(
        self, symbols: Mapping[Any, np.ndarray], constant: Callable[[Fraction], Node] = graph.const
    ) -> None:
        self.symbols = symbols
        self.constant = constant
        self.done: dict[tuple[Any, ...], Node] = {}
        self.held: list[Any] = []  # an id is unique only while its expression lives

    def __call__(
        self, expression: Any, component: tuple[int, ...] = (), at: _Indices | None = None
    ) -> Node:
        at = at or {}
        key = (id(expression), component, *(at[index] for index in expression.ufl_free_indices))
        if key not in self.done:
            self.done[key] = self.lower(expression, component, at)
            self.held.append(expression)
        return self.done[key]

    def number(self, value: float) -> Node:
        return self.constant(from_folded(value)) if math.isfinite(value) else graph.OUTSIDE

    def array(self, expression: Any, at: _Indices) -> np.ndarray:
        shape = expression.ufl_shape
        entries = [self(expression, index, at) for index in np.ndindex(shape)]
        return np.array(entries).reshape(shape)

    def lower(self, expression: Any, component: tuple[int, ...], at: _Indices) -> Node:
        operands = expression.ufl_operands
        match expression:
            case classes.Zero():
                return graph.ZERO
            case classes.IntValue():
                return graph.const(expression.value())
            case classes.RealValue():
                return self.number(expression.value())
            case classes.Identity():
                return graph.const(int(component[0] == component[1]))
            case classes.Constant() if expression in self.symbols:
                return self.symbols[expression][component]
            case classes.Constant() if hasattr(expression, "value"):  # DOLFINx's
                return self.number(float(np.real_if_close(expression.value)[component].item()))
            case classes.Constant() | classes.Coefficient():
                raise ValueError(
                    f"UFL's {type(expression).__name__} has no single value: "
                    "use a dolfinx.fem.Constant, a number, or an argument of the function"
                )
            case classes.Variable() | classes.Conj() | classes.Real():
                return self(operands[0], component, at)
            case classes.Indexed():
                fixed = classes.FixedIndex
                inner = (int(i) if isinstance(i, fixed) else at[i.count()] for i in operands[1])
                return self(operands[0], tuple(inner), at)
            case classes.ComponentTensor():
                bound = {i.count(): k for i, k in zip(operands[1], component, strict=True)}
                return self(operands[0], (), {**at, **bound})
            case classes.ListTensor():
                return self(operands[component[0]], component[1:], at)
            case classes.IndexSum():
                index = operands[1][0].count()
                terms = [
                    self(operands[0], component, {**at, index: k})
                    for k in range(expression.dimension())
                ]
                return graph.total(terms)
            case classes.Conditional():
                then, otherwise = (self(operand, component, at) for operand in operands[1:])
                return self.choose(operands[0], then, otherwise, at)
            case classes.Inner() | classes.Determinant() | classes.Trace() if operands[0].ufl_shape:
                # Built as the parser builds them, so that they print as norm(F)^2 and det(F).
                return _INVARIANTS[type(expression)](
                    *(self.array(operand, at) for operand in operands)
                )
            case classes.CompoundTensorOperator():
                return self(apply_algebra_lowering(expression), component, at)
        name = type(expression).__name__.lower().replace("ln", "log")
        if type(expression) not in _SCALAR and name not in graph.FUNCTIONS:
            raise ValueError(f"UFL's {type(expression).__name__} cannot be part of a density")
        args = [self(operand, component if operand.ufl_shape else (), at) for operand in operands]
        return (
            _SCALAR[type(expression)](*args)
            if type(expression) in _SCALAR
            else graph.call(name, *args)
        )

    def choose(self, condition: Any, then: Node, otherwise: Node, at: _Indices) -> Node:
        first, last = condition.ufl_operands[0], condition.ufl_operands[-1]
        match condition:
            case classes.NotCondition():
                return self.choose(first, otherwise, then, at)
            case classes.AndCondition():
                return self.choose(first, self.choose(last, then, otherwise, at), otherwise, at)
            case classes.OrCondition():
                return self.choose(first, then, self.choose(last, then, otherwise, at), at)
        sign = _COMPARISONS[type(condition)]
        return graph.branch(sign, self(first, (), at), self(last, (), at), then, otherwise)


_INVARIANTS: dict[type, Callable[..., Any]] = {
    classes.Inner: matrices.inner,
    classes.Determinant: matrices.det,
    classes.Trace: matrices.trace,
}
_SCALAR: dict[type, Callable[..., Node]] = {
    classes.Sum: graph.add,
    classes.Product: graph.mul,
    classes.Division: graph.div,
    classes.Power: graph.power,
    classes.Atan2: textbook.atan2,
    classes.MinValue: graph.minimum,
    classes.MaxValue: graph.maximum,
}
_COMPARISONS = {
    classes.LT: "<",
    classes.LE: "<=",
    classes.GT: ">",
    classes.GE: ">=",
    classes.EQ: "==",
    classes.NE: "!=",
}
