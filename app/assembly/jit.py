"""DOLFINx's compiler of forms, with our cache, fixed options, and failures in plain words."""

import contextlib
import json
import logging
import os
import shlex
import shutil
import sysconfig
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

from mpi4py import MPI

import basix
import cffi
import ffcx
import ufl
from dolfinx import fem, jit

from morrey.forms.backends import cache, compiler


def compile_form(form: Any) -> Any:
    """Rank-local, so no rank needs to see another's cache."""
    ffcx_options, jit_options = _options()
    versions = [package.__version__ for package in (basix, ffcx, ufl)]
    python = sysconfig.get_config_vars("SOABI", "CFLAGS")
    flags = [os.environ.get(name) for name in ("CC", "CFLAGS", "CPPFLAGS", "LDFLAGS")]
    # All that FFCx names a module by is here, so it never compiles into a finished entry.
    key = repr((form.signature(), ffcx_options, jit_options, versions, python, flags))

    def load(folder: Path) -> Any:
        return fem.form(
            form,
            form_compiler_options=dict(ffcx_options),
            jit_options=jit_options | {"cache_dir": folder},
            jit_comm=MPI.COMM_SELF,
        )

    def build(folder: Path) -> Any:
        with _explained():
            return load(folder)

    return cache.fetch("forms", key, build, load)


def _options() -> tuple[dict[str, Any], dict[str, Any]]:
    """The defaults, spelt out: else files in the working folder could change what is computed."""
    ffcx_options = {name: entry[1] for name, entry in ffcx.options.FFCX_DEFAULT_OPTIONS.items()}
    jit_options = {name: entry[0] for name, entry in jit.DOLFINX_DEFAULT_JIT_OPTIONS.items()}
    try:
        return ffcx.get_options(ffcx_options), jit.get_options(jit_options) | {"cache_dir": None}
    except json.JSONDecodeError as error:
        raise compiler.CompileError(
            "FEniCSx cannot read an ffcx_options.json or a dolfinx_jit_options.json, in the "
            f"working folder or under ~/.config ({error}): mend it or remove it"
        ) from None


@contextlib.contextmanager
def _explained() -> Iterator[None]:
    command = os.environ.get("CC") or sysconfig.get_config_var("CC")
    if not shutil.which(shlex.split(command)[0]):
        raise compiler.no_compiler(command)
    handlers = logging.root.handlers[:]
    with tempfile.TemporaryFile("w+", errors="replace") as output:
        try:
            with _standard_error_to(output):
                yield
        except cffi.VerificationError as error:
            output.seek(0)
            raise compiler.failure(output.read() or str(error)) from None
        finally:
            logging.root.handlers = handlers  # FFCx puts them back only if it succeeds


@contextlib.contextmanager
def _standard_error_to(file: IO[str]) -> Iterator[None]:
    """The compiler is a child process, so replacing `sys.stderr` would not do."""
    original = os.dup(2)
    try:
        os.dup2(file.fileno(), 2)
        yield
    finally:
        os.dup2(original, 2)
        os.close(original)
