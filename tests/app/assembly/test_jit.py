import logging
import sysconfig
from pathlib import Path

from mpi4py import MPI

import dolfinx
import ffcx
import pytest
import ufl

from morrey.app.assembly.jit import compile_form
from morrey.forms.backends import cache
from morrey.forms.backends.compiler import CompileError


@pytest.fixture(autouse=True)
def _nothing_cached(tmp_path, monkeypatch):
    monkeypatch.setattr(cache, "directory", lambda: tmp_path)
    readers = ffcx.options._load_options, dolfinx.jit._load_options
    for reader in readers:
        reader.cache_clear()
    yield
    for reader in readers:
        reader.cache_clear()


def integral_of_x_squared():
    mesh = dolfinx.mesh.create_unit_square(MPI.COMM_SELF, 2, 2)
    form = ufl.SpatialCoordinate(mesh)[0] ** 2 * ufl.dx
    return dolfinx.fem.assemble_scalar(compile_form(form))


def test_option_files_in_the_working_folder_change_nothing():
    Path("ffcx_options.json").write_text('{"table_atol": 0.2}')
    Path("dolfinx_jit_options.json").write_text('{"cffi_extra_compile_args": ["--no-such-flag"]}')
    built, loaded = integral_of_x_squared(), integral_of_x_squared()
    assert built == loaded == pytest.approx(1 / 3, abs=1e-15)
    assert len(list(Path("forms").glob("*/*.so"))) == 1


def test_a_broken_option_file_is_named():
    Path("ffcx_options.json").write_text("{")
    with pytest.raises(CompileError, match=r"cannot read an ffcx_options\.json"):
        integral_of_x_squared()


def test_missing_python_headers_get_one_sentence(tmp_path, monkeypatch, capfd):
    compiler = tmp_path / "cc-without-python"
    compiler.write_text(
        "#!/bin/sh\n"
        f'for word; do shift; [ "$word" = "-I{sysconfig.get_path("include")}" ] || '
        'set -- "$@" "$word"; done\n'
        'exec cc "$@"\n'
    )
    compiler.chmod(0o755)
    monkeypatch.setenv("CC", str(compiler))
    handlers = logging.root.handlers[:]
    with pytest.raises(CompileError, match=r"cannot find \w+\.h: install Python's headers"):
        integral_of_x_squared()
    assert capfd.readouterr().err == ""
    assert logging.root.handlers == handlers
