import os
import sys
from pathlib import Path

import dolfinx
import flint
import numpy as np
import pytest
from petsc4py import PETSc

import morrey
from morrey.app import installation
from support import ROOT, execute, python


@pytest.mark.parametrize("module", ["dolfinx", "petsc4py.PETSc", "slepc4py.SLEPc"])
def test_fenicsx_can_be_imported_after_morrey_which_loads_no_mpi(module):
    script = f"import sys, morrey; print('mpi4py' in sys.modules); import {module}"
    assert execute(python("-c", script)).stdout == "False\n"


@pytest.fixture
def _own_fenicsx(tmp_path, monkeypatch):
    record = tmp_path / "fenics_dolfinx-0.11.0.dist-info"
    record.mkdir()
    (record / "METADATA").write_text("Name: fenics-dolfinx\nVersion: 0.11.0\n")
    monkeypatch.syspath_prepend(tmp_path)
    installation.check.cache_clear()


@pytest.mark.usefixtures("_own_fenicsx")
@pytest.mark.parametrize(
    ("module", "name", "value", "message"),
    [
        (PETSc, "ScalarType", np.complex128, "computes in complex128, and morrey needs a real"),
        (PETSc, "ScalarType", np.float32, "computes in float32"),
        (dolfinx, "__version__", "0.9.0", r"DOLFINx 0\.9\.0, and morrey needs 0\.11"),
        (dolfinx, "has_petsc4py", False, "without petsc4py"),
        (flint, "__version__", "0.8.0", r"python-flint 0\.8\.0"),
    ],
)
def test_an_unsuitable_library_is_named(module, name, value, message, monkeypatch):
    monkeypatch.setattr(module, name, value)
    with pytest.raises(morrey.InputError, match=message):
        morrey.run("descent", out="out")
    assert not Path("out").exists()


@pytest.mark.usefixtures("_own_fenicsx")
def test_an_overwritten_fenicsx_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "dolfinx", None)
    with pytest.raises(morrey.InputError, match=r"cannot import dolfinx.*own FEniCSx"):
        morrey.run("descent")


@pytest.mark.parametrize(
    ("glibc", "message"),
    [("2.28", "needs glibc 2.34"), ("2.4", "needs glibc 2.34"), ("2.34", "no C compiler")],
)
def test_setting_up_names_an_old_c_library(glibc, message, tmp_path):
    (tmp_path / "getconf").write_text(f"#!/bin/sh\necho glibc {glibc}\n")
    (tmp_path / "getconf").chmod(0o755)
    path = f"{tmp_path}{os.pathsep}{os.environ['PATH']}"
    done = execute([ROOT / ".ci/make-venv"], status=1, PATH=path, CC="no-such-cc")
    assert message in done.stderr
