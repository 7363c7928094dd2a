"""What several test files share."""

import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np

import morrey
from morrey.app.studies.registry import showing

ROOT = Path(__file__).parents[1]
MESHES = ROOT / "tests" / "meshes"
MPIRUN = str(Path(sys.executable).with_name("mpirun"))
TIMEOUT = 180  # a hang fails the test

F_GAMMA = "dacorogna-marcellini"
XI = [[1, 0], [0, "sqrt(3)"]]
CRITICAL = 4 / np.sqrt(3)
EVALUATE = {"iterations": 0}
BUBBLE = "x*(x-1)*y*(y-1)"
NO_FIGURES = {"figures": "none"}
SHARED = {"ranks_per_mesh": "all"}


def one(**keys):
    (case,) = morrey.run(**keys).cases
    assert case.error is None, case.summary["traceback"]
    return case


def paragraphs(folder, summary):
    """All that a run found, in plain words."""
    shown = showing(folder, summary)
    answers = (answer for said in shown.answers().values() for answer in said)
    return [*answers, *shown.omissions(), *shown.remarks()]


def python(*arguments, ranks=1):
    return [*[MPIRUN, "-n", str(ranks)] * (ranks > 1), sys.executable, *map(str, arguments)]


def environment(**changes):
    # Tests run side by side, so even two ranks should not spin while they wait.
    usual = {
        "PYTHONPATH": f"{ROOT}{os.pathsep}{ROOT / 'tests'}",
        "MPIR_CVAR_CH4_PROGRESS_THROTTLE": "1",
    }
    return os.environ | usual | changes


def execute(command, cwd=None, status=0, **variables):
    done = subprocess.run(
        command,
        cwd=cwd,
        env=environment(**variables),
        text=True,
        capture_output=True,
        stdin=subprocess.DEVNULL,
        timeout=TIMEOUT,
    )
    assert status is None or done.returncode == status, done.stdout + done.stderr
    return done


def command(*arguments, ranks=1):
    return python("-m", "morrey", *arguments, ranks=ranks)


def write(folder, experiment, name="experiment.yaml"):
    path = folder / name
    path.write_text(json.dumps({"output": NO_FIGURES} | experiment, default=str))
    return path


def run_on_ranks(folder, experiment, ranks, **variables):
    out = folder / f"out-{ranks}"
    execute(
        python("-m", "app.run", write(folder, experiment), "--out", out, ranks=ranks), **variables
    )
    return morrey.load(out)


def gradients(points, cells, phi):
    """∇φ in each cell and the cells' weights, written apart from the product's own."""
    edges = points[cells[:, 1:]] - points[cells[:, :1]]
    rises = phi[cells[:, 1:]] - phi[cells[:, :1]]
    volumes = np.abs(np.linalg.det(edges))
    return np.linalg.solve(edges, rises).swapaxes(1, 2), volumes / volumes.sum()


def gap_of(f, xi, points, cells, phi):
    G, weights = gradients(points, cells, phi)
    return weights @ np.array([f(xi + g) for g in G]) - f(xi)


def f_gamma(F, gamma):
    return np.sum(F**2) ** 2 - gamma * np.sum(F**2) * np.linalg.det(F)
