"""Slurm, cgroups, several nodes and signals, as far as one machine can stand in for them."""

import signal
from pathlib import Path

import pytest

import morrey
from morrey.app import runner
from morrey.app.parallel import cgroups, memory, signals, together
from support import EVALUATE, F_GAMMA, NO_FIGURES, execute, python

SMALL = {"density": F_GAMMA, "solver": EVALUATE, "output": NO_FIGURES}


def test_the_mpirun_within_a_slurm_step_is_believed(monkeypatch):
    monkeypatch.setenv("SLURM_STEP_NUM_TASKS", "4")
    with pytest.raises(morrey.InputError, match="SLURM_STEP_NUM_TASKS says that 4"):
        together.check_launcher()
    monkeypatch.setenv("PMI_SIZE", "1")
    together.check_launcher()
    monkeypatch.setenv("OMPI_COMM_WORLD_SIZE", "2")
    with pytest.raises(morrey.InputError, match="OMPI_COMM_WORLD_SIZE says that 2"):
        together.check_launcher()


@pytest.mark.parametrize(
    ("groups", "shown", "system", "files"),
    [
        (
            "0::/slurm/job_1/step_0",
            "/",
            "cgroup2",
            {"slurm/job_1/step_0": "max", "slurm/job_1": 10**8, "slurm": 10**9, "slurm/job_2": 1},
        ),
        (
            "5:cpu:/other\n4:memory:/job\n0::/",
            "/",
            "cgroup",
            {"job": 10**8, ".": 2**63, "other": 1},
        ),
        ("4:memory:/docker/id", "/docker/id", "cgroup", {".": 10**8}),
        ("0::/", "/", "cgroup2", {".": 10**8}),
    ],
    ids=["slurm", "version 1", "container, version 1", "container"],
)
def test_the_tightest_cgroup_limit_counts(groups, shown, system, files, tmp_path, monkeypatch):
    Path("cgroup").write_text(groups)
    Path("mountinfo").write_text(
        "22 1 8:1 / / rw - ext4 /dev/sda1 rw\n"
        f"36 22 0:33 {shown} {tmp_path}/tree rw shared:9 - {system} cgroup rw\n"
    )
    name = "memory.max" if system == "cgroup2" else "memory.limit_in_bytes"
    for group, limit in files.items():
        Path("tree", group).mkdir(parents=True, exist_ok=True)
        Path("tree", group, name).write_text(f"{limit}\n")
    monkeypatch.setattr(cgroups, "_PROCESS", tmp_path)
    assert memory.available.__wrapped__() == 10**8


# Rank 0 sits in a C call that holds Python's lock, until the other rank has done every other task.
BUSY_ROOT = """
import ctypes, os, time
from mpi4py import MPI
from morrey.app.parallel.pool import Pool

def task(rank, item):
    if rank == 0:
        ctypes.PyDLL(None).system(
            b"touch busy; for k in $(seq 400); do [ -e 5 ] && break; sleep 0.05; done"
        )
    else:
        while not os.path.exists("busy"):
            time.sleep(0.01)
        open(str(item), "w").close()
    return rank

pool = Pool(MPI.COMM_WORLD, 1)
if pool.directs:
    ranks = pool.map(task, range(6), 0)
    print(ranks.count(1), os.path.exists("5"))
    pool.dismiss()
else:
    pool.serve(1)
pool.close()
"""


def test_other_nodes_draw_tasks_while_rank_0_is_busy():
    # With this setting, MPICH treats each rank as a node of its own.
    done = execute(python("-c", BUSY_ROOT, ranks=2), MPIR_CVAR_NOLOCAL="1")
    assert done.stdout == "5 True\n"


def signal_while_storing(monkeypatch, *numbers):
    store = runner._store

    def storing(*arguments):
        for number in numbers:
            signal.raise_signal(number)
        store(*arguments)

    monkeypatch.setattr(runner, "_store", storing)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_at_the_very_end_stops_the_caller_and_loses_nothing(number, monkeypatch):
    with monkeypatch.context() as patch:
        signal_while_storing(patch, number)
        with pytest.raises(morrey.RunError, match=f"stopped by {number.name}"):
            morrey.run(SMALL, out="out")
    monkeypatch.delattr(runner, "_run_case")
    assert morrey.run(SMALL, out="out").cases[0].verdict == "no-violation-found"


def test_a_second_interrupt_leaves_python_alive_and_able_to_run(monkeypatch):
    earlier = signal.signal(signal.SIGINT, signal.default_int_handler)
    with monkeypatch.context() as patch:
        patch.setattr(signals, "_SAME_SIGNAL_SECONDS", -1)
        signal_while_storing(patch, signal.SIGINT, signal.SIGINT)
        with pytest.raises(KeyboardInterrupt):
            morrey.run(SMALL, out="out")
    assert signal.signal(signal.SIGINT, earlier) is signal.default_int_handler
    assert morrey.run(SMALL, out="out").cases[0].verdict == "no-violation-found"
