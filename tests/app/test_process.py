import json
import subprocess

import pytest

from support import command, environment, execute, python, write

SEARCH = {"study": "search", "density": "dacorogna-marcellini", "xi": "free", "mesh": {"n": 4}}


def test_a_quick_exit_loses_nothing():
    script = (
        "import atexit; from mpi4py import MPI; from petsc4py import PETSc; "
        "from morrey.app import process; PETSc.Options().setValue('options_left', True); "
        "atexit.register(print, 'tidied', end=''); print('buffered', end=' '); "
        "kept = type('Kept', (), {'__del__': lambda _, say=print: say('taken apart')})(); "
        "process.leave(3)"
    )
    said = execute(python("-c", script), status=3, PYTHONUNBUFFERED="").stdout
    assert said.startswith("buffered tidied")
    assert "unused options" in said
    assert "taken apart" not in said


def test_a_closed_pipe_ends_a_run_quietly_with_its_results_whole(tmp_path):
    arguments = command("run", write(tmp_path, SEARCH), "--out", tmp_path / "out")
    pipes = dict.fromkeys(["stdout", "stderr"], subprocess.PIPE)
    with subprocess.Popen(arguments, env=environment(), text=True, **pipes) as run:
        run.stdout.close()
        assert len(run.stderr.readlines()) == 1
    assert run.returncode == 1
    assert json.loads((tmp_path / "out/summary.json").read_text())["cases"][0]["error"] is None


def test_a_search_does_without_the_optimisers_that_are_slow_to_import(tmp_path):
    arguments = "-X", "importtime", "-m", "morrey", "run", write(tmp_path, SEARCH)
    imported = execute(python(*arguments), cwd=tmp_path).stderr
    assert "morrey.app.solvers.bfgs" in imported
    assert "scipy.optimize" not in imported


@pytest.mark.parametrize("module", ["morrey", "app.run"])
def test_a_program_that_runs_the_command_as_a_module_goes_on(module, tmp_path):
    execute(python("-m", "cProfile", "-o", "profile", "-m", module, "nowhere"), tmp_path, None)
    assert (tmp_path / "profile").stat().st_size
