"""C code for a density and UFL's derivatives of it, compiled once for each expression and CPU."""

import ctypes
import functools
import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from pathlib import Path

import numpy as np

from morrey.forms.backends import compiler, floats, principal
from morrey.forms.density import Density, Values
from morrey.forms.language import graph, matrices
from morrey.forms.language.graph import Node

_POINTWISE = """
void pointwise(long count, const double *F, const double *p, double *out)
{
    for (long k = 0; k < count; k++) evaluate(F + k * M * D, p, out + k * OUTPUTS);
}
"""

_SIGNATURE = "evaluate(const double *restrict F, const double *restrict p, double *restrict out)"
_OPERATORS = {"add": "{} + {}", "mul": "{} * {}", "div": "{} / {}", "neg": "-{}", "abs": "fabs({})"}
_ROOTS = {
    Fraction(0): "1",
    Fraction(1, 2): "sqrt({x})",
    Fraction(-1, 2): "1 / sqrt({x})",
    Fraction(-1, 3): "inverse_cube_root({x})",
    Fraction(-2, 3): "whole_power(inverse_cube_root({x}), 2)",
    Fraction(1, 3): "({x} == 0 ? 0 : {x} * whole_power(inverse_cube_root({x}), 2))",
    Fraction(2, 3): "({x} == 0 ? 0 : {x} * inverse_cube_root({x}))",
}


@functools.lru_cache(maxsize=64)
def fused(density: Density) -> Callable[..., float]:
    """The function `fused` of fused.c."""
    function = _library(density, order=1).fused
    function.restype = ctypes.c_double
    long, pointer = ctypes.c_long, ctypes.c_void_p
    function.argtypes = [long, long, pointer, pointer, long, *[pointer] * 4]
    return function


def hessian(density: Density, F: np.ndarray, values: Values) -> np.ndarray:
    """D²f at an array of matrices, with the axes (..., i, j, k, l)."""
    F = np.ascontiguousarray(F, dtype=float)
    inputs = np.array([values[name] for name in density.inputs], dtype=float)
    out = np.empty(F.shape + density.shape)
    count = F.size // (density.shape[0] * density.shape[1])
    hessian_kernel(density)(count, F.ctypes.data, inputs.ctypes.data, out.ctypes.data)
    return out


@functools.lru_cache(maxsize=64)
def hessian_kernel(density: Density) -> Callable[..., None]:
    function = _library(density, order=2).pointwise
    function.restype = None
    function.argtypes = [ctypes.c_long, *[ctypes.c_void_p] * 3]
    return function


def with_driver(density: Density, driver: str) -> ctypes.CDLL:
    """Any C code that calls `evaluate` for f and Df, as fused.c does."""
    key = (density.graph.digest, density.shape, density.inputs, driver)
    return compiler.library(repr(key), lambda: _source(density, 1, driver))


def _library(density: Density, order: int) -> ctypes.CDLL:
    key = (density.graph.digest, density.shape, density.inputs, order)
    driver = _text("fused.c") if order == 1 else _POINTWISE
    return compiler.library(repr(key), lambda: _source(density, order, driver))


def _text(name: str) -> str:
    return Path(__file__).with_name(name).read_text("utf-8")


def _source(density: Density, order: int, driver: str) -> str:
    # UFL is slow to import, and a cache hit needs none.
    from morrey.forms.backends.differentiation import derivatives

    entries = matrices.entry_names(density.shape)
    body = _Body({name: f"F[{k}]" for k, name in enumerate(entries)})
    body.inputs |= {name: f"p[{k}]" for k, name in enumerate(density.inputs)}
    library = ""
    if A := principal.matrix_of(density.graph):
        library = _text("stretches.c")
        outputs, quotients = principal.derivatives(density.graph, order, derivatives)
        body.lines.append(f"const double A[9] = {{{body.listed(A)}}};")
        body.lines.append("double s[3], u[3][3], v[3][3], moduli[6];")
        body.lines.append("decompose(A, s, u, v);")
        for name, arguments in quotients.items():
            body.lines.append(f"{name} = quotient({body.listed(arguments)});")
    else:
        outputs = derivatives(density.graph, entries, order)
    m, d = density.shape
    sizes = {"M": m, "D": d, "INPUTS": len(density.inputs), "OUTPUTS": len(outputs)}
    defines = "".join(f"#define {name} {size}\n" for name, size in sizes.items())
    return _text("prelude.c") + defines + library + body.function(outputs) + driver


class _Body:
    """The statements of the C function `evaluate`. Each node is computed once."""

    def __init__(self, inputs: dict[str, str]) -> None:
        self.inputs = inputs  # any other variable has its own name in C
        self.lines: list[str] = []
        self._done: dict[Node, str] = {}

    def listed(self, nodes: Sequence[Node]) -> str:
        return ", ".join(graph.fold(nodes, self._visit))

    def function(self, outputs: Sequence[Node]) -> str:
        results = graph.fold(outputs, self._visit)
        lines = self.lines + [f"out[{k}] = {result};" for k, result in enumerate(results)]
        return f"INLINE void {_SIGNATURE}\n{{\n    " + "\n    ".join(lines) + "\n}\n"

    def _visit(self, node: Node, args: list[str]) -> str:
        if node.op == "outside":
            return "NAN"
        if (constant := floats.number(node)) is not None:
            return f"({constant!r})" if np.isfinite(constant) else "NAN"
        if node not in self._done:
            self._done[node] = f"t{len(self.lines)}"
            self.lines.append(f"const double {self._done[node]} = {self._code(node, args)};")
        return self._done[node]

    def _code(self, node: Node, args: list[str]) -> str:
        if node.op == "var":
            return str(self.inputs.get(node.leaf, node.leaf))
        if node.op in graph.BRANCHES:
            left, right, then, otherwise = args
            return f"{left} {node.op} {right} ? {then} : {otherwise}"
        if node.op == "pow" and node.args[1].op == "const":
            return _power(args[0], node.args[1].leaf) or f"pow({args[0]}, {args[1]})"
        if node.op in _OPERATORS:
            return _OPERATORS[node.op].format(*args)
        return f"{node.op}({', '.join(args)})"


def _power(base: str, exponent: Fraction) -> str | None:
    """A whole power times a root, so that the compiler finds one root for xᵖ and its derivatives.

    Both factors have exponents of one sign, which keeps the value right at 0.
    """
    whole = math.trunc(exponent)
    if abs(whole) > graph.MAX_INTEGER_POWER:
        return None
    root = _ROOTS.get(exponent - whole, f"pow({{x}}, {float(exponent - whole)!r})").format(x=base)
    return f"{root} {'/' if whole < 0 else '*'} whole_power({base}, {abs(whole)})"
