"""The trusted code stands alone, and the manual says truly what it is."""

import ast
import re

import pytest

from support import ROOT, execute, python

FILES = [
    *ROOT.glob("app/certify/**/*.py"),
    *ROOT.glob("forms/language/**/*.py"),
    ROOT / "app/errors.py",
]
SHELL = {"morrey", *(f"morrey.app.{x}" for x in ("cli", "api", "threads", "mpi_first", "process"))}
PACKAGES = {"morrey.app", "morrey.forms"}


def module(path):
    parts = path.relative_to(ROOT).with_suffix("").parts
    return ".".join(["morrey", *parts]).removesuffix(".__init__")


def has_code(path):
    tree = ast.parse(path.read_text())
    return len(tree.body) > (ast.get_docstring(tree) is not None)


TRUSTED = set(map(module, FILES))


@pytest.mark.parametrize("path", FILES, ids=module)
def test_a_trusted_file_imports_only_trusted_files(path):
    imported = set()
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.ImportFrom):
            assert node.level == 0
            imported.add(node.module)
        elif isinstance(node, ast.Import):
            imported.update(alias.name for alias in node.names)
    assert {name for name in imported if name.split(".")[0] == "morrey"} <= TRUSTED


def test_verifying_loads_only_the_trusted_code_and_the_shell():
    script = (
        "import atexit, runpy, sys; "
        "atexit.register(lambda: print(*sys.modules, file=sys.stderr)); "
        "runpy.run_module('morrey', run_name='__main__')"
    )
    certificate = ROOT / "tests/format-1/polytope-certificate.json"
    done = execute(python("-c", script, "verify", certificate))
    loaded = {name for name in done.stderr.split() if name.split(".")[0] == "morrey"}
    assert done.stdout.startswith("Proved")
    assert "morrey.app.certify.verify" in loaded
    assert loaded <= TRUSTED | SHELL | PACKAGES
    assert not any(map(has_code, [*ROOT.glob("app/__init__.py"), *ROOT.glob("forms/__init__.py")]))


def test_the_manual_lists_the_trusted_files_and_their_lengths():
    page = (ROOT / "docs/certificates.md").read_text()
    rows = re.findall(r"^\| `(\S+\.py)` \| (\d+) \| (.*) \|$", page, re.MULTILINE)
    listed = {name: int(length) for name, length, _ in rows}
    jobs = {name: job for name, _, job in rows}
    lengths = {
        str(path.relative_to(ROOT)): len(path.read_text().splitlines())
        for path in FILES
        if has_code(path)
    }
    names = [name for name in listed | lengths if name in lengths]
    table = "\n".join(f"| `{name}` | {lengths[name]} | {jobs.get(name, '…')} |" for name in names)
    assert listed == pytest.approx(lengths, rel=0.15), f"docs/certificates.md should say:\n{table}"
