"""MORREY_FUZZ=100000 gives each fuzzer that many inputs."""

import json
import os
import subprocess

import pytest

from support import ROOT, environment, python

COUNT = int(os.environ.get("MORREY_FUZZ", "2000"))


@pytest.mark.parametrize(
    ("kind", "outcomes"),
    [("formulas", ["evaluated", "through UFL"]), ("certificates", ["accepted"])],
)
def test_any_input_gives_a_result_or_a_clear_error(kind, outcomes):
    command = python(ROOT / "tests/fuzzing.py", kind, COUNT)
    done = subprocess.run(command, env=environment(), text=True, capture_output=True)
    assert done.returncode == 0, done.stderr
    counts = json.loads(done.stdout)
    for outcome in (*outcomes, "refused", "compared with the sceptic"):
        assert counts[outcome] > COUNT / 500
