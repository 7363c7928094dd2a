"""A result folder on a file system with no locks."""

import errno
import fcntl
from pathlib import Path

import pytest

import morrey
from morrey.app.store import locks
from support import EVALUATE, F_GAMMA, NO_FIGURES, execute, python

SMALL = {"density": F_GAMMA, "solver": EVALUATE, "output": NO_FIGURES}


@pytest.fixture(autouse=True)
def _no_flock(monkeypatch):
    def refuse(*_):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr(fcntl, "flock", refuse)
    Path("out").mkdir()


def test_one_run_at_a_time():
    with locks.holding(Path("out")), pytest.raises(morrey.InputError, match="another run"):
        morrey.run(SMALL, out="out")
    assert morrey.run(SMALL, out="out").cases[0].error is None
    assert not list(Path("out").glob(".morrey@*"))


def test_a_killed_run_on_this_machine_is_no_obstacle():
    script = "import os, pathlib; from morrey.app.store import locks; "
    script += "claim = locks._claiming(pathlib.Path('out')); claim.__enter__(); os._exit(0)"
    execute(python("-c", script))
    (claim,) = Path("out").glob(".morrey@*")
    assert morrey.run(SMALL, out="out").cases[0].error is None
    assert not claim.exists()


def test_a_claim_from_another_machine_is_respected_and_named():
    Path("out/.morrey@node7-1@99999999@0.lock").touch()
    with pytest.raises(morrey.InputError, match=r"delete out/\.morrey@node7"):
        morrey.run(SMALL, out="out")
    assert len(list(Path("out").glob(".morrey@*"))) == 1
