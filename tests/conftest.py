import importlib

import pytest

import morrey  # noqa: F401 (it limits BLAS to one thread, before NumPy loads it)

importlib.import_module("mpi4py.MPI")  # it loads the MPI library, which PETSc cannot find alone


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
