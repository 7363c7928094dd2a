"""From C source to a loaded library, compiled once for each source and CPU."""

import ctypes
import functools
import hashlib
import os
import re
import shlex
import subprocess
from collections.abc import Callable
from pathlib import Path

from morrey.forms.backends import cache

# No -ffast-math: NaN must survive, since it marks a field outside the density's domain.
_FLAGS = "-O2 -fopenmp-simd -fno-math-errno -fno-trapping-math -ffp-contract=fast -fPIC -shared"
# These are tried in turn. GCC's kernel is as fast as with -O3, and compiles in half the time.
_VECTORS = "-march=native -ftree-vectorize -fvect-cost-model=dynamic"
_TUNINGS = (f"{_VECTORS} -mprefer-vector-width=512", _VECTORS, "-march=native", "")
_LIBRARY = "kernel.so"
_MISSING_HEADER = re.compile(  # in the words of GCC and of Clang
    r"([\w/.-]+\.h)(?:: No such file|' file not found)|no include path .* for ([\w/.-]+\.h)"
)


class CompileError(RuntimeError):
    """The C compiler is missing, or refused the code."""


def library(key: str, source: Callable[[], str]) -> ctypes.CDLL:
    """`key` names all that the source depends on, besides the code in forms/."""
    compiler = os.environ.get("CC") or "cc"
    identity = repr((key, compiler, _generator(), cache.processor()))

    def build(folder: Path) -> ctypes.CDLL:
        _compile(compiler, source(), folder / _LIBRARY)
        return load(folder)

    def load(folder: Path) -> ctypes.CDLL:
        return ctypes.CDLL(str(folder / _LIBRARY))

    return cache.fetch("kernels", identity, build, load)


def failure(output: str) -> CompileError:
    """A compiler's output as one sentence, with the remedy where it is known."""
    if missing := _MISSING_HEADER.search(output):
        header = missing[1] or missing[2]
        if header in ("Python.h", "pyconfig.h"):
            remedy = "Python's headers (python3-dev on Debian and Ubuntu, python3-devel on Fedora)"
        else:
            remedy = (
                "the C library's headers (libc6-dev on Debian and Ubuntu, glibc-devel on Fedora)"
            )
        return CompileError(f"the C compiler cannot find {header}: install {remedy}")
    lines = output.strip().splitlines() or ["it gave no reason"]
    cause = next((line for line in lines if re.search("error|cannot", line, re.I)), lines[-1])
    return CompileError(f"the C compiler failed ({cause.strip()[:300]}): check it, or set CC")


def no_compiler(compiler: str) -> CompileError:
    return CompileError(f"no C compiler {compiler!r}: install gcc, or set CC")


@functools.cache
def _generator() -> str:
    """A digest of the code that writes kernels, so that a new version never loads old ones."""
    forms = Path(__file__).parents[1]
    sources = sorted(path for path in forms.rglob("*") if path.suffix in (".py", ".c"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()


def _compile(compiler: str, source: str, path: Path) -> None:
    for tuning in _TUNINGS:
        command = [*shlex.split(compiler), *f"{_FLAGS} {tuning} -x c - -lm".split()]
        try:
            # In a session of its own, Ctrl-C does not turn a compile into a failed case.
            run = subprocess.run(
                [*command, "-o", str(path)],
                input=source,
                text=True,
                errors="replace",
                env=os.environ | {"LC_ALL": "C"},  # `failure` reads English
                capture_output=True,
                start_new_session=True,
            )
        except OSError:
            raise no_compiler(compiler) from None
        if run.returncode == 0:
            return
    raise failure(run.stderr)
