import ast

import pytest

import morrey
from support import ROOT

# A layer may import only the layers that it names, and itself.
_BASE = {"forms", "meshes", "app.errors"}
_CONFIG = _BASE | {"app.certify", "app.config"}
_SEARCHING = _CONFIG | {"app.assembly", "app.solvers", "app.parallel", "app.searching"}
ALLOWED = {
    "forms": set(),
    "meshes": set(),
    "app.certify": _BASE,
    "app.solvers": {"meshes"},
    "app.assembly": {"forms", "meshes"},
    "app.config": _CONFIG,
    "app.parallel": {"app.errors", "app.config"},
    "app.searching": _SEARCHING,
    "app.studies": _SEARCHING,
    "app.results": {"app", "app.errors", "app.config", "app.studies", "forms"},
}


def imports(layer):
    for path in (ROOT / layer.replace(".", "/")).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.ImportFrom):
                yield node.module
            elif isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)


@pytest.mark.parametrize("layer", ALLOWED)
def test_imports_run_one_way(layer):
    ours = [
        name.split(".")
        for name in imports(layer)
        if name.split(".")[0] in ("app", "forms", "meshes", "morrey")
    ]
    used = {".".join(parts[: 2 if parts[0] == "app" else 1]) for parts in ours}
    assert used - {layer} <= ALLOWED[layer]
    assert layer == "app.config" or not any(name.startswith("ruamel") for name in imports(layer))


def test_every_package_has_a_rule():
    assert {f"app.{path.parent.name}" for path in ROOT.glob("app/*/__init__.py")} <= ALLOWED.keys()


def test_the_public_api():
    public = (
        "CaseResult CertificateError Field InputError Results RunError __version__ load run verify"
    )
    assert morrey.__all__ == public.split()
