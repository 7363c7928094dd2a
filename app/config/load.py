"""An experiment from a file, an example's name or Python data, with all its faults at once."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from morrey.app.config import expansion, layers, plan, text, tree, values
from morrey.app.config.experiment import Case, Experiment, Output
from morrey.app.config.tree import Entry
from morrey.app.errors import InputError
from morrey.forms.language.parser import suggestion
from morrey.meshes.mesh import MeshFile

EXAMPLES = Path(__file__).parents[1] / "examples"
DEFAULT = "tour"
MAX_PROBLEMS = 50

type ExperimentSource = str | os.PathLike[str] | Mapping[str, Any]


def examples() -> dict[str, Path]:
    return {path.stem: path for path in sorted(EXAMPLES.glob("*.yaml"))}


def load(
    source: ExperimentSource = DEFAULT,
    settings: Sequence[str] = (),
    overrides: Mapping[str, Any] | None = None,
) -> Experiment:
    """`settings` are `KEY=VALUE` texts, and `overrides` the same as Python data."""
    problems: list[str] = []
    name, root = _root(source, problems)
    changes = [change for s in settings if (change := layers.setting(s, problems))]
    changes += [
        ([key], tree.from_python(value, "argument")) for key, value in (overrides or {}).items()
    ]
    base = layers.flatten(root, problems)
    top = layers.apply(base, changes, problems)
    run = plan.RUN_DEFAULTS | plan.read_keys(top, problems)
    plans = []
    for own in layers.case_layers(top, problems):
        layer = layers.apply(layers.merge(base, own), changes, problems)
        inherited = base.keys() - own.keys() if "density" in own else set()
        if "density" not in layer and isinstance(root.value, dict):
            problems.append(root.problem("density", "this key is required: see `morrey list`"))
        if made := plan.plan(layer, inherited, problems):
            plans.append(made)
    if (total := sum(map(expansion.count, plans))) > values.MAX_CASES:
        reason = f"that makes {total:,} cases: an experiment is limited to {values.MAX_CASES:,}"
        raise InputError(root.problem("", reason))
    cases: list[Case] = []
    for made in plans:
        cases.extend(list(expansion.expand(made, len(cases), problems)))
    if problems:
        raise InputError(*_tidy(problems))
    return _experiment(name, plans, cases, run)


def _root(source: ExperimentSource, problems: list[str]) -> tuple[str, Entry]:
    if isinstance(source, Mapping):
        return "experiment", tree.from_python(source, "experiment")
    path = Path(source)
    if not os.path.exists(path) or os.path.isdir(path):  # a folder of results may share the name
        path = examples().get(values.folded(str(source)), path)
    if not os.path.exists(path):
        hint = suggestion(str(source), examples()) or ": see `morrey list`"
        raise InputError(f"{source}: there is no such file or example{hint}")
    origin = Entry(None, path.name if path.parent == EXAMPLES else str(path), 1, path.parent)
    root = tree.from_yaml(text.read_text(path), origin, problems)
    if root.value is None:
        raise InputError(root.problem("", "the file is empty: it needs at least a density"))
    return path.stem, root


def _tidy(problems: list[str]) -> list[str]:
    def place(problem: str) -> tuple[bool, int]:
        line = next((part for part in problem.split(":")[1:3] if part.isdecimal()), "0")
        return problem.startswith("--set"), int(line[:9])

    ordered = sorted(dict.fromkeys(problems), key=place)
    more = len(ordered) - MAX_PROBLEMS
    return ordered[:MAX_PROBLEMS] + ([f"and {more} more"] if more > 0 else [])


def _experiment(
    name: str, plans: list[plan.Plan], cases: list[Case], run: dict[str, Any]
) -> Experiment:
    entries = [plan.written(made) for made in plans]
    shared = {key: v for key, v in entries[0].items() if all(e.get(key) == v for e in entries)}
    own = [{key: v for key, v in entry.items() if key not in shared} for entry in entries]

    def document(*leave_out: str) -> dict[str, Any]:
        listed = {"cases": [_nested(entry, leave_out) for entry in own]} if len(own) > 1 else {}
        return _nested(shared, leave_out) | listed

    # A mesh file is known by its content, so that a folder can move, and a changed mesh is noticed.
    digests = [case.mesh.digest for case in cases if isinstance(case.mesh, MeshFile)]
    identity = document("mesh.file") | {"mesh_files": list(dict.fromkeys(digests))}
    whole_run = _nested({key: run[key] for key in plan.RUN_DEFAULTS})
    ranks = run["parallel.ranks_per_mesh"]
    ranks = {"auto": None, "all": 10**9}.get(ranks, ranks)
    return Experiment(
        name, tuple(cases), Output(**whole_run["output"]), ranks, document() | whole_run, identity
    )


def _nested(dotted: Mapping[str, Any], leave_out: Sequence[str] = ()) -> dict[str, Any]:
    nested: dict[str, Any] = {}
    for key, value in dotted.items():
        section, _, inner = key.partition(".")
        if key not in leave_out:
            nested[section] = nested.get(section, {}) | {inner: value} if inner else value
    return nested
