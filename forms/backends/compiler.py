"""From C source to a loaded library, compiled once for each source and CPU."""

import ctypes
import functools
import hashlib
import os
import shlex
import subprocess
from collections.abc import Callable
from pathlib import Path

from morrey.forms.backends import cache

# No -ffast-math: NaN must survive, since it marks a field outside the density's domain.
_FLAGS = "-O2 -fopenmp-simd -fno-math-errno -fno-trapping-math -ffp-contract=fast -fPIC -shared"
# These are tried in turn. GCC's kernel is as fast as with -O3, and compiles in half the time.
_TUNINGS = ("-march=native -ftree-vectorize -fvect-cost-model=dynamic", "-march=native", "")


class CompileError(RuntimeError):
    """The C compiler is missing, or refused the code."""


def library(key: str, source: Callable[[], str]) -> ctypes.CDLL:
    """`key` names all that the source depends on, besides the code in forms/."""
    compiler = os.environ.get("CC") or "cc"
    identity = repr((key, compiler, _generator(), cache.processor()))
    name = hashlib.sha256(identity.encode()).hexdigest()[:32]
    path = cache.directory() / "kernels" / f"{name}.so"
    if not path.exists():
        path.parent.mkdir(exist_ok=True)
        with cache.exclusive(path.with_suffix(".lock")):
            if not path.exists():
                _compile(compiler, source(), path)
    return ctypes.CDLL(str(path))


@functools.cache
def _generator() -> str:
    """A digest of the code that writes kernels, so that a new version never loads old ones."""
    forms = Path(__file__).parents[1]
    sources = sorted(path for path in forms.rglob("*") if path.suffix in (".py", ".c"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()


def _compile(compiler: str, source: str, path: Path) -> None:
    partial = path.with_suffix(f".{os.getpid()}.part")
    for tuning in _TUNINGS:
        command = [*shlex.split(compiler), *f"{_FLAGS} {tuning} -x c - -lm".split()]
        try:
            # In a session of its own, Ctrl-C does not turn a compile into a failed case.
            run = subprocess.run(
                [*command, "-o", str(partial)],
                input=source,
                text=True,
                capture_output=True,
                start_new_session=True,
            )
        except FileNotFoundError:
            raise CompileError(f"no C compiler {compiler!r}: install gcc, or set CC") from None
        if run.returncode == 0:
            partial.replace(path)
            return
    raise CompileError(f"{compiler} could not compile the density: {run.stderr.strip()[-500:]}")
