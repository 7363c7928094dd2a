import csv
import json
import os
import random
import signal
import subprocess
import time
from pathlib import Path
from xml.etree import ElementTree

import meshio
import numpy as np
import pytest
from PIL import Image

import morrey
from morrey.app.store import folder
from morrey.app.store.checkpoints import CheckpointFiles
from morrey.app.studies.registry import load
from support import (
    EVALUATE,
    F_GAMMA,
    NO_FIGURES,
    TIMEOUT,
    XI,
    command,
    environment,
    execute,
    python,
    write,
)

KILLS = int(os.environ.get("MORREY_KILLS", "4"))  # 20 for the full form of the test
RANDOM = {"parameters": {"gamma": {"from": 2.3, "to": 2}}, "xi": {"random": {"low": 0, "high": 1}}}
SEARCH = {
    "study": "search",
    "density": "sverak",
    "xi": [[0, 0]] * 3,
    "mesh": {"n": 8},
    "search": {"starts": 8},
}
PATH = {"from": [[0, 0], [0, 0]], "to": [[0.5, 0], [0, 0.2]], "points": 2}
ENVELOPE = {
    "study": "envelope",
    "density": "two-wells",
    "xi": PATH,
    "mesh": {"n": 4},
    "search": {"starts": 3},
}
LONG = {
    "parameters": {"gamma": 2.5},
    "xi": XI,
    "mesh": {"n": 24},
    "solver": {"method": "lbfgs", "iterations": 200},
}
SMALL = {"density": F_GAMMA, "solver": EVALUATE, "output": NO_FIGURES}


def numbers_in(table):
    """Every row is whole, and every cell is a number or, as in envelope.csv, empty."""
    header, *rows = csv.reader(table.read_text().splitlines())
    return [[float(x or "nan") for _, x in zip(header, row, strict=True)] for row in rows]


OPENERS = {
    ".json": lambda path: json.loads(path.read_text()),
    ".csv": numbers_in,
    ".vtu": meshio.read,
    ".pvd": ElementTree.parse,
    ".npz": lambda path: dict(np.load(path)),
    ".png": lambda path: Image.open(path).load(),
    ".html": lambda path: path.read_text().index("</html>"),
    ".lock": Path.read_bytes,
}


def assert_same_results(first, second):
    def contents(out):
        cases = [case.summary | {"seconds": 0} for case in morrey.load(out).cases]
        files = [path for path in Path(out, "cases").rglob("[!.]*.*") if path.name != "case.json"]
        return cases, {path.relative_to(out): path.read_bytes() for path in files}

    assert contents(first) == contents(second)
    assert not Path(second, "checkpoints").exists()


def started(path, ranks=1):
    """A run in a process group of its own, once it has begun on its cases."""
    job = subprocess.Popen(
        command("run", path, "--out", "out", ranks=ranks),
        env=environment(),
        text=True,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        start_new_session=True,
    )
    while (line := job.stderr.readline()) and "running" not in line:
        pass
    return job


def wait_until_unlocked(experiment):
    """Ranks outlive a killed launcher by a moment."""
    for _ in range(200):
        try:
            folder.acquire(experiment, Path("out")).lock.close()
        except morrey.InputError:
            time.sleep(0.05)
        else:
            return


def test_a_run_killed_at_random_moments_ends_as_if_undisturbed(tmp_path):
    each = [RANDOM | {"solver": {"iterations": 300}}, SEARCH, LONG, ENVELOPE]
    cases = [case | {"seed": seed} for seed in range(KILLS // 4) for case in each]
    output = NO_FIGURES | {"checkpoint_seconds": 0.02}
    path, rng = (
        write(tmp_path, {"density": F_GAMMA, "cases": cases, "output": output}),
        random.Random(0),
    )
    execute(command("run", path, "--out", "undisturbed"))
    interrupted, seconds = 0, sum(case.seconds for case in morrey.load("undisturbed").cases)
    for kill in range(KILLS):
        with started(path, ranks=1 if kill < KILLS / 2 else 2) as job:
            time.sleep(rng.uniform(0.3, 1.5) * seconds / KILLS)
            if job.poll() is None:
                os.killpg(job.pid, signal.SIGKILL)
        wait_until_unlocked(load(path))
        interrupted += not Path("out/summary.json").exists()
        for left in Path("out").rglob("*.*"):
            OPENERS[left.suffix](left)
    assert interrupted >= KILLS // 2
    assert "skipping" in execute(command("run", path, "--out", "out", ranks=2)).stderr
    assert_same_results("undisturbed", "out")


@pytest.mark.parametrize(
    ("stop", "ranks"), [(signal.SIGTERM, 1), (signal.SIGINT, 1), (signal.SIGTERM, 2)]
)
def test_a_signal_leaves_a_checkpoint(stop, ranks, tmp_path):
    endless = {
        "density": F_GAMMA,
        **RANDOM,
        "solver": {"iterations": 10**6},
        "parallel": {"ranks_per_mesh": "all"},
    }
    morrey.run(SMALL)  # compiled beforehand, so that the signal comes during the solve
    with started(write(tmp_path, endless), ranks) as job:
        time.sleep(1.5)
        job.send_signal(stop)
        message = job.communicate(timeout=TIMEOUT)[1]
    assert (job.returncode, message) == (1, f"stopped by {stop.name}; the same command resumes\n")
    assert len(CheckpointFiles(Path("out")).load("0/descent")["history"]) > 1


class Cut(BaseException):
    pass


def cut_short(monkeypatch, after, **keys):
    """Run until the given number of checkpoints have been saved."""
    save, saved = CheckpointFiles.save, []

    def saving(*arguments):
        saved.append(save(*arguments))
        if len(saved) == after:
            raise Cut

    with monkeypatch.context() as patch:
        patch.setattr(CheckpointFiles, "save", saving)
        with pytest.raises(Cut):
            morrey.run(out="out", **keys)


@pytest.mark.parametrize(
    "keys",
    [
        LONG,
        RANDOM | {"solver": {"iterations": 40}},
        RANDOM | {"solver": {"iterations": 40}, "scheme": "finite-difference"},
        {
            "study": "search",
            "parameters": {"gamma": 2.6},
            "mesh": {"n": 2},
            "search": {"starts": 3},
            "solver": {"iterations": 20},
        },
    ],
    ids=["lbfgs", "schedule", "paper", "free"],
)
def test_a_solve_resumes_from_its_checkpoint_to_the_last_bit(keys, monkeypatch):
    keys = {"density": F_GAMMA, **keys}
    morrey.run(out="undisturbed", output=NO_FIGURES, **keys)
    cut_short(monkeypatch, 25, output=NO_FIGURES | {"checkpoint_seconds": 1e-9}, **keys)
    found, read = [], CheckpointFiles.load
    monkeypatch.setattr(
        CheckpointFiles, "load", lambda *arguments: found.append(read(*arguments)) or found[-1]
    )
    morrey.run(out="out", output=NO_FIGURES, **keys)
    assert any(found)
    assert_same_results("undisturbed", "out")


def test_a_checkpoint_from_one_rank_resumes_on_a_shared_mesh(monkeypatch, tmp_path):
    experiment = {"density": F_GAMMA, **LONG, "solver": {"method": "lbfgs", "iterations": 25}}
    expected = morrey.run(experiment).cases[0].history["gap"]
    cut_short(monkeypatch, 15, output={"checkpoint_seconds": 1e-9}, **experiment)
    shared = write(tmp_path, experiment), "--out", "out", "--set", "parallel.ranks_per_mesh=all"
    execute(command("run", *shared, ranks=2))
    resumed = morrey.load("out").cases[0].history["gap"]
    assert (resumed[:15] == expected[:15]).all()
    assert resumed == pytest.approx(expected, abs=1e-9)


def test_a_folder_belongs_to_one_experiment_and_one_run():
    Path("out/checkpoints").mkdir(parents=True)
    with pytest.raises(morrey.InputError, match="'checkpoints' that morrey did not write"):
        morrey.run(SMALL, out="out")
    Path("out/checkpoints").rename("out/mine")
    morrey.run(SMALL, out="out")
    Path("out/checkpoints/0").mkdir(parents=True)
    Path("out/checkpoints/0/notes.txt").write_text("mine")
    before = Path("out/summary.json").read_bytes()
    with pytest.raises(morrey.InputError, match=r"different experiment \(see seed"):
        morrey.run(SMALL, seed=1, out="out")
    with (
        folder.acquire(load(SMALL), Path("out")).lock,
        pytest.raises(morrey.InputError, match="another run"),
    ):
        morrey.run(SMALL, out="out")
    morrey.run(SMALL, out="out")
    assert Path("out/summary.json").read_bytes() == before
    assert Path("out/mine").is_dir()
    assert Path("out/checkpoints/0/notes.txt").read_text() == "mine"


def test_with_no_folder_named_running_again_just_works(tmp_path):
    path = write(tmp_path, SMALL)
    first, again, other = (
        execute(command("run", path, "--set", f"seed={seed}")) for seed in (0, 0, 1)
    )
    assert first.stdout == again.stdout
    assert "skipping 1 of 1 cases" in again.stderr
    assert "Results: results/experiment-2\n" in other.stdout


def test_a_case_whose_file_is_gone_is_run_again():
    (case,) = morrey.run(SMALL, out="out").cases
    Path("out", case.summary["field"]).unlink()
    assert morrey.run(SMALL, out="out").cases[0].field.phi.any()


def test_a_full_disk_gets_a_message_and_leaves_earlier_results_whole(tmp_path):
    path = write(tmp_path, SMALL | {"mesh": {"n": [4, 64, 5]}})
    execute(command("run", path, "--out", "undisturbed"))

    # Writes past this limit fail as they do on a full disk. MPI needs larger files to start.
    script = "from mpi4py import MPI; import resource, sys; from morrey.app import cli; "
    script += "resource.setrlimit(resource.RLIMIT_FSIZE, (300_000, -1)); sys.exit(cli.main())"
    done = execute(python("-c", script, "run", path, "--out", "out"), status=1)
    assert "cannot write out/cases/0002/field.vtu: File too large" in done.stderr
    assert "Traceback" not in done.stderr
    assert list(Path("out/cases/0002").iterdir()) == []
    assert "skipping 1 of 3" in execute(command("run", path, "--out", "out")).stderr
    assert_same_results("undisturbed", "out")
