"""The package as pip installs it, beside a user's files that share the names of our folders."""

import json
import os
import re
import shutil
import subprocess
import sys
import sysconfig
import venv
import zipfile
from pathlib import Path

import pytest

from support import ROOT, TIMEOUT, write

FOLDERS = ("app", "forms", "meshes")
LAYOUTS = {
    "modules": ["app.py", "forms.py", "meshes.py"],
    "packages": ["app/__init__.py", "forms/__init__.py", "meshes/__init__.py"],
    "plain folders": ["app/run.py", "forms/density.py", "meshes/box.py"],
}
# Python must find morrey where pip put it, and nowhere else.
ENVIRONMENT = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
OFFLINE = ("--no-deps", "--no-index", "--no-build-isolation", "--no-cache-dir")


def call(*words, cwd=None):
    done = subprocess.run(
        words, cwd=cwd, env=ENVIRONMENT, text=True, capture_output=True, timeout=TIMEOUT
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def build(target, source, out):
    call(sys.executable, "-m", "hatchling", "build", "-t", target, "-d", out, cwd=source)
    (built,) = out.iterdir()
    return built


def contents(wheel):
    with zipfile.ZipFile(wheel) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def install(folder, *source):
    """A new environment that borrows our dependencies, but not their .pth files."""
    venv.create(folder, symlinks=True)
    packages = Path(sysconfig.get_path("purelib", vars={"base": folder}))
    (packages / "dependencies.pth").write_text(sysconfig.get_path("purelib"))
    for library in Path(sys.prefix, "lib").glob("*mpi*"):  # mpi4py looks for MPI under the prefix
        (folder / "lib" / library.name).symlink_to(library)
    python = folder / "bin" / "python"
    call(python, "-m", "pip", "install", "--ignore-installed", "--no-compile", *OFFLINE, *source)
    return python


@pytest.fixture(scope="module")
def checkout(tmp_path_factory):
    copy = tmp_path_factory.mktemp("checkout")
    for name in (*FOLDERS, "morrey"):
        caches = shutil.ignore_patterns("__pycache__")
        shutil.copytree(ROOT / name, copy / name, symlinks=True, ignore=caches)
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, copy)
    return copy


@pytest.fixture(scope="module")
def wheel(checkout, tmp_path_factory):
    return build("wheel", checkout, tmp_path_factory.mktemp("wheel"))


@pytest.fixture(scope="module", params=["wheel", "editable"])
def python(request, checkout, wheel, tmp_path_factory):
    source = [wheel] if request.param == "wheel" else ["--editable", checkout]
    return install(tmp_path_factory.mktemp("environment"), *source)


def test_the_wheel_holds_morrey_and_a_lone_script(checkout, wheel):
    expected = {"app/run.py", "morrey/__init__.py", "morrey/__main__.py", "morrey/py.typed"}
    for name in FOLDERS:
        paths = (checkout / name).rglob("*")
        files = (path for path in paths if path.is_file() and path.suffix != ".pyc")
        expected |= {f"morrey/{path.relative_to(checkout)}" for path in files}
    expected.remove("morrey/app/run.py")  # it is moved, not copied
    assert {name for name in contents(wheel) if ".dist-info/" not in name} == expected


def test_the_sdist_gives_the_same_wheel(checkout, wheel, tmp_path):
    sdist = build("sdist", checkout, tmp_path / "sdist")
    shutil.unpack_archive(sdist, tmp_path / "unpacked", filter="data")
    (source,) = (tmp_path / "unpacked").iterdir()
    assert contents(build("wheel", source, tmp_path / "wheel")) == contents(wheel)


@pytest.mark.skipif(not shutil.which("git"), reason="git is not installed")
def test_a_git_url_gives_the_same_wheel(checkout, wheel, tmp_path):
    repository = shutil.copytree(checkout, tmp_path / "repository", symlinks=True)
    author = ("-c", "user.name=test", "-c", "user.email=test@example.org")
    call("git", "init", cwd=repository)
    call("git", "add", ".", cwd=repository)
    call("git", *author, "commit", "--no-gpg-sign", "--message", "All", cwd=repository)
    call(sys.executable, "-m", "pip", "wheel", *OFFLINE, f"git+{repository.as_uri()}")
    assert contents(wheel.name) == contents(wheel)


def test_the_dolfinx_wheel_is_required_unless_it_would_overwrite_fenicsx(checkout, wheel, tmp_path):
    def required(built):
        (text,) = (text for name, text in contents(built).items() if name.endswith("/METADATA"))
        return set(re.findall(r"^Requires-Dist: ([\w.-]+)", text.decode(), re.MULTILINE))

    venv.create("own", symlinks=True)
    packages = Path(sysconfig.get_path("purelib", vars={"base": "own"}))
    (packages / "dependencies.pth").write_text(sysconfig.get_path("purelib"))
    record = packages / "fenics_dolfinx-0.11.0.dist-info"
    record.mkdir()
    (record / "METADATA").write_text("Name: fenics-dolfinx\nVersion: 0.11.0\n")
    call(tmp_path / "own/bin/python", "-m", "pip", "wheel", *OFFLINE, checkout)
    assert required(wheel) - required(wheel.name) == {"dolfinx-solver-real"}
    assert "python-flint" in required(wheel.name)


def add_users_files(layout):
    """Write them in the working folder, and return the names that import them."""
    paths = [Path(name) for name in LAYOUTS[layout]]
    for path in paths:
        path.parent.mkdir(exist_ok=True)
        path.write_text("OWNER = 'user'")
    return [".".join(path.with_suffix("").parts).removesuffix(".__init__") for path in paths]


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("morrey_first", [True, False])
def test_a_users_own_names_win(python, layout, morrey_first):
    theirs = add_users_files(layout)
    ours = ["morrey.app.cli", "morrey.meshes.box"]
    order = ours + theirs if morrey_first else theirs + ours
    owners = ", ".join(f"{name}.OWNER" for name in theirs)
    program = f"import {', '.join(order)}; print({owners})"
    assert call(python, "-c", program).split() == ["user"] * 3


def test_an_experiment_runs_beside_a_users_files(python, tmp_path):
    experiment = {"density": "double-well", "xi": [[0, 0]], "solver": {"iterations": 5}}
    path = write(tmp_path, experiment)
    assert "Results: " in call(python, "-m", "app.run", path, "--out", "alone")
    add_users_files("modules")
    call(python, "-m", "morrey", "run", path, "--out", "beside")
    (case,) = json.loads(Path("beside/summary.json").read_text())["cases"]
    assert case["verdict"] == "certified-violation"
    certificate = "beside/cases/0001/certificate.json"
    assert call(python.with_name("morrey"), "verify", certificate).startswith("Proved")
