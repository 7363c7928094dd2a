"""C code for a density and UFL's derivatives of it, compiled once for each expression and CPU."""

import ctypes
import functools
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

from morrey.forms.backends import compiler, floats, principal
from morrey.forms.density import Density, Values
from morrey.forms.language import graph, matrices
from morrey.forms.language.graph import Node

_PRELUDE = r"""
#include <math.h>
#define INLINE static inline __attribute__((always_inline))
#define UNROLL _Pragma("GCC unroll 16")
#if defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__)
/* glibc has vector versions of these, but declares them only under -ffast-math. */
#define VECTOR __attribute__((simd("notinbranch")))
VECTOR double log(double); VECTOR double exp(double); VECTOR double pow(double, double);
#endif
INLINE double whole_power(double x, int n)
{
    double result = n & 1 ? x : 1;
    UNROLL for (int bit = 1; bit < 10; bit++) { x *= x; if (n >> bit & 1) result *= x; }
    return result;
}
"""

_POINTWISE = """
void pointwise(long count, const double *F, const double *p, double *out)
{
    for (long k = 0; k < count; k++) evaluate(F + k * M * D, p, out + k * OUTPUTS);
}
"""

_SIGNATURE = "evaluate(const double *restrict F, const double *restrict p, double *restrict out)"
_OPERATORS = {"add": "{} + {}", "mul": "{} * {}", "div": "{} / {}", "neg": "-{}", "abs": "fabs({})"}


@functools.lru_cache(maxsize=64)
def fused(density: Density) -> Callable[..., float]:
    """The function `fused` of fused.c."""
    function = _library(density, order=1).fused
    function.restype = ctypes.c_double
    long, pointer = ctypes.c_long, ctypes.c_void_p
    function.argtypes = [long, ctypes.c_int, pointer, pointer, long, pointer, pointer, pointer]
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
    driver = Path(__file__).with_name("fused.c").read_text() if order == 1 else _POINTWISE
    return compiler.library(repr(key), lambda: _source(density, order, driver))


def _source(density: Density, order: int, driver: str) -> str:
    # UFL is slow to import, and a cache hit needs none.
    from morrey.forms.translation.from_ufl import derivatives

    entries = matrices.entry_names(density.shape)
    body = _Body({name: f"F[{k}]" for k, name in enumerate(entries)})
    body.inputs |= {name: f"p[{k}]" for k, name in enumerate(density.inputs)}
    library = ""
    if A := principal.matrix_of(density.graph):
        library = Path(__file__).with_name("stretches.c").read_text()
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
    return _PRELUDE + defines + library + body.function(outputs) + driver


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
        if node.op == "pow" and (n := graph.integer(node.args[1])) is not None:
            return f"whole_power({args[0]}, {n})"
        if node.op in _OPERATORS:
            return _OPERATORS[node.op].format(*args)
        return f"{node.op}({', '.join(args)})"
