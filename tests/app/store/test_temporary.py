"""With no `out`, results stay readable for whoever holds them, and leave nothing behind."""

import pickle
import time
from pathlib import Path

import pytest

from morrey.app.store import temporary
from support import execute, python

COMMON = """
import multiprocessing, os, sys, time, morrey

def solve():
    return morrey.run(density="double-well", xi=[[0, 0]], mesh={"n": 4}, solver={"iterations": 5})

def read_once_it_is_gone(folder, case):
    for _ in range(1000):
        if not os.path.exists(folder):
            assert abs(case.history["gap"][-1] - case.gap) < 1e-9
            assert case.field.phi.any()
            print(morrey.verify(case.certificate))
            return
        time.sleep(0.02)
"""
IN_A_POOL = """
def work():
    results = solve()
    return str(results.folder), results

if __name__ == "__main__":
    with multiprocessing.get_context(sys.argv[1]).Pool(1) as pool:
        theirs, results = pool.apply(work)
    read_once_it_is_gone(theirs, results.cases[0])
    assert morrey.load(results.folder).summary == results.summary
"""
ON_RANKS = """
from mpi4py import MPI

results = solve()
first = MPI.COMM_WORLD.bcast(str(results.folder))
if MPI.COMM_WORLD.rank == 1:
    read_once_it_is_gone(first, results.cases[0])
"""


@pytest.mark.parametrize(
    ("script", "argument", "ranks"),
    [(IN_A_POOL, "fork", 1), (IN_A_POOL, "spawn", 1), (ON_RANKS, "", 2)],
    ids=["fork", "spawn", "ranks"],
)
def test_results_outlive_the_process_that_wrote_them(script, argument, ranks, tmp_path):
    Path("script.py").write_text(COMMON + script)
    done = execute(python("script.py", argument, ranks=ranks), TMPDIR=str(tmp_path))
    assert done.stdout.startswith("Proved")
    assert not list(tmp_path.glob("morrey-*"))


def test_a_killed_process_leaves_no_folder():
    script = "import os; from morrey.app.store import temporary; "
    script += "print(temporary.new_folder(), flush=True); os.kill(os.getpid(), 9)"
    root = Path(execute(python("-c", script), status=-9).stdout.strip()).parent
    for _ in range(1000):
        time.sleep(0.02 * root.exists())
    assert root.name.startswith("morrey-")
    assert not root.exists()


def test_a_path_that_comes_home_is_the_same_path():
    folder = temporary.own_copy(temporary.new_folder())
    for path in (folder, folder / "file", folder.parent):
        assert pickle.loads(pickle.dumps(path)) == Path(path)
