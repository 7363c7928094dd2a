import pytest

import app  # noqa: F401 (it limits BLAS to one thread, before NumPy loads it)


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
