"""MORREY_FUZZ=100000 gives each fuzzer that many inputs, and that of format 2 a fifth as many."""

import json
import os
import subprocess

import pytest

from support import ROOT, environment, python

COUNT = int(os.environ.get("MORREY_FUZZ", "2000"))


@pytest.mark.parametrize(
    ("kind", "count", "outcomes"),
    [
        ("formulas", COUNT, ["evaluated", "through UFL"]),
        ("certificates", COUNT, ["accepted"]),
        ("proofs", COUNT // 5, ["accepted"]),
    ],
)
def test_any_input_gives_a_result_or_a_clear_error(kind, count, outcomes):
    command = python(ROOT / "tests/fuzzing.py", kind, count)
    done = subprocess.run(command, env=environment(), text=True, capture_output=True)
    assert done.returncode == 0, done.stderr
    counts = json.loads(done.stdout)
    for outcome in (*outcomes, "refused", "compared with the sceptic"):
        assert counts[outcome] > count / 500
