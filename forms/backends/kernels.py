"""C code for a density and UFL's derivatives of it, compiled once for each expression and CPU."""

import ctypes
import functools
from collections.abc import Callable
from pathlib import Path

import numpy as np

from morrey.forms.backends import compiler, floats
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


def _library(density: Density, order: int) -> ctypes.CDLL:
    key = (density.graph.digest, density.shape, density.inputs, order)
    return compiler.library(repr(key), lambda: _source(density, order))


def _source(density: Density, order: int) -> str:
    # UFL is slow to import, and a cache hit needs none.
    from morrey.forms.translation.from_ufl import derivatives

    outputs = derivatives(density, order)
    m, d = density.shape
    sizes = {"M": m, "D": d, "INPUTS": len(density.inputs), "OUTPUTS": len(outputs)}
    defines = "".join(f"#define {name} {size}\n" for name, size in sizes.items())
    driver = Path(__file__).with_name("fused.c").read_text() if order == 1 else _POINTWISE
    return _PRELUDE + defines + _evaluate_function(density, outputs) + driver


def _evaluate_function(density: Density, outputs: list[Node]) -> str:
    inputs = {name: f"F[{k}]" for k, name in enumerate(matrices.entry_names(density.shape))}
    inputs |= {name: f"p[{k}]" for k, name in enumerate(density.inputs)}
    lines: list[str] = []

    def visit(node: Node, args: list[str]) -> str:
        if node.op == "outside":
            return "NAN"
        if (constant := floats.number(node)) is not None:
            return f"({constant!r})" if np.isfinite(constant) else "NAN"
        if node.op == "var":
            code = inputs[node.leaf]
        elif node.op in graph.BRANCHES:
            left, right, then, otherwise = args
            code = f"{left} {node.op} {right} ? {then} : {otherwise}"
        elif node.op == "pow" and (n := graph.integer(node.args[1])) is not None:
            code = f"whole_power({args[0]}, {n})"
        elif node.op in _OPERATORS:
            code = _OPERATORS[node.op].format(*args)
        else:
            code = f"{node.op}({', '.join(args)})"
        lines.append(f"const double t{len(lines)} = {code};")
        return f"t{len(lines) - 1}"

    results = graph.fold(outputs, visit)
    lines += [f"out[{k}] = {result};" for k, result in enumerate(results)]
    signature = "evaluate(const double *restrict F, const double *restrict p, double *restrict out)"
    return f"INLINE void {signature}\n{{\n    " + "\n    ".join(lines) + "\n}\n"
