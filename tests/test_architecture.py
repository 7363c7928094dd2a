import ast
import re

import pytest

import morrey
from morrey.app.studies.registry import STUDIES
from support import ROOT

# Each layer may import itself and the layers that it names, and nothing else of ours.
_FORMS = {
    f"forms.{name}"
    for name in ["language", "backends", "features", "translation", "density", "numbers"]
}
_LAWS = {"forms.catalogue", "forms.law", "forms.laws", "forms.febio_laws"}
_BASE = _FORMS | _LAWS | {"meshes", "app.errors"}
_PROOFS = _BASE | {"app.config", "app.certify", "app.pointwise", "app.proving"}
_WORK = {"app.assembly", "app.parallel", "app.store", "app.progress", "app.stopwatch"}
_FIELDS = _PROOFS | _WORK | {"app.solvers", "app.worker"}
ALLOWED = {
    "forms.language": set(),
    "app.certify": {"forms.language", "app.errors"},
    "forms.backends": _FORMS,
    "forms.features": _FORMS,
    "forms.translation": _FORMS,
    "meshes": set(),
    "app.config": _BASE,
    "app.solvers": {"meshes"},
    "app.assembly": _BASE | {"forms.jensen", "app.stopwatch"},
    "app.store": {"app.errors", "app.config"},
    "app.parallel": {"meshes", "forms.backends", "app.errors", "app.store", "app.stopwatch"},
    "app.report": {"forms.language", "app.errors", "app.store", "app.progress"},
    "app.pointwise": _BASE | {"app.config", "app.solvers"},
    "app.proving": _PROOFS,
    "app.hunting": _PROOFS,
    "app.fields": _FIELDS,
    "app.studies": _FIELDS | {"app.fields", "app.hunting", "app.report"},
}


def trees(layer):
    path = ROOT / layer.replace(".", "/")
    sources = path.rglob("*.py") if path.is_dir() else [path.with_suffix(".py")]
    return [ast.parse(source.read_text()) for source in sources]


def imports(layer):
    for node in (node for tree in trees(layer) for node in ast.walk(tree)):
        if isinstance(node, ast.ImportFrom):
            assert node.level == 0
            yield from (f"{node.module}.{alias.name}" for alias in node.names)
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)


@pytest.mark.parametrize("layer", ALLOWED)
def test_imports_run_one_way(layer):
    names = list(imports(layer))
    ours = (re.match(r"morrey\.(meshes|(app|forms)\.\w+)", name) for name in names)
    assert {match[1] for match in ours if match} - {layer} <= ALLOWED[layer]
    assert not [name for name in names if name.split(".")[0] in ("app", "forms", "meshes")]
    assert layer == "app.config" or not any(name.startswith("ruamel") for name in names)


def test_every_package_has_a_rule_and_a_line_in_the_manual():
    manual = (ROOT / "docs" / "architecture.md").read_text()
    for path in (*ROOT.glob("app/*/__init__.py"), *ROOT.glob("forms/*/__init__.py")):
        folder = path.parent.relative_to(ROOT).as_posix()
        assert folder.replace("/", ".") in ALLOWED
        assert f"`{folder}/`" in manual


@pytest.mark.parametrize(
    "layer", [*(name for name in ALLOWED if name != "app.studies"), "app.runner", "app.worker"]
)
def test_nothing_outside_the_studies_names_one(layer):
    # These are also keys that every stored case has.
    names = set(STUDIES) - (
        {"threshold", "envelope"} if layer in ("app.store", "app.report") else set()
    )
    if layer == "app.pointwise":
        names.remove("ellipticity")  # which is also one of the criteria of stability
    nodes = (node for tree in trees(layer) for node in ast.walk(tree))
    assert not [
        node.value for node in nodes if isinstance(node, ast.Constant) and node.value in names
    ]


def test_the_public_api():
    public = (
        "CaseResult CertificateError Field InputError Results RunError __version__ load run verify"
    )
    assert morrey.__all__ == public.split()
