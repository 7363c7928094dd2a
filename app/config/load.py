"""An experiment from a file, a deck, an example's name or Python data, with all its faults."""

import os
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from morrey.app.config import decks, expansion, layers, plan, text, tree, values
from morrey.app.config.experiment import Case, Experiment, Output
from morrey.app.config.inputs import Settings, Vocabulary
from morrey.app.config.keys import WHOLE_RUN_DEFAULTS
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
    words: Vocabulary,
    source: ExperimentSource = DEFAULT,
    settings: Sequence[str] = (),
    overrides: Mapping[str, Any] | None = None,
) -> Experiment:
    """`settings` are `KEY=VALUE` texts, and `overrides` the same as Python data."""
    problems: list[str] = []
    notes: list[str] = []
    deck = None
    if not isinstance(source, Mapping) and decks.is_deck(Path(source)):
        deck = decks.read(Path(source), words.for_decks)
    name, root = (deck.name, deck.root) if deck else _root(source, problems, notes)
    changes = [change for one in settings if (change := layers.setting(one, problems))]
    for key, value in (overrides or {}).items():
        changes.append(layers.Setting([key], tree.from_python(value, "argument")))
    base = layers.flatten(words, root, problems)
    top = layers.apply(words, base, changes, problems)
    whole_run = WHOLE_RUN_DEFAULTS | plan.read_keys(words, top, problems)
    plans = []
    for own in layers.case_layers(words, top, problems):
        layer = layers.apply(words, layers.merge(words, base, own), changes, problems)
        inherited = base.keys() - own.keys() if "density" in own else set()
        if "density" not in layer and isinstance(root.value, dict):
            problems.append(root.problem("density", "this key is required: see `morrey list`"))
        if made := plan.plan(words, layer, inherited, problems):
            plans.append(made)
    if (total := sum(map(expansion.count, plans))) > values.MAX_CASES:
        reason = f"that makes {total:,} cases: an experiment is limited to {values.MAX_CASES:,}"
        raise InputError(root.problem("", reason))
    cases: list[Case] = []
    for made in plans:
        cases += list(expansion.expand(made, len(cases), problems))
    if problems:
        raise InputError(*_tidy(problems))
    if any(case.looks_3d for case in cases):
        notes.append(expansion.LOOKS_3D)
    notes += dict.fromkeys(note for made in plans for note in expansion.doubtful_entries(made))
    experiment = _experiment(words, name, plans, cases, whole_run, notes)
    return replace(experiment, refused=deck.refused, remarks=deck.remarks) if deck else experiment


def _root(source: ExperimentSource, problems: list[str], notes: list[str]) -> tuple[str, Entry]:
    if isinstance(source, Mapping):
        return "experiment", tree.from_python(source, "experiment")
    path = Path(source)
    if not os.path.exists(path) or os.path.isdir(path):  # a folder of results may share the name
        path = examples().get(values.folded(str(source)), path)
    if not os.path.exists(path):
        hint = suggestion(str(source), examples()) or ": see `morrey list`"
        raise InputError(f"{source}: there is no such file or example{hint}")
    origin = Entry(None, path.name if path.parent == EXAMPLES else str(path), 1, path.parent)
    content, warnings = text.read_text(path)
    notes += warnings
    root = tree.from_yaml(content, origin, problems)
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
    words: Vocabulary,
    name: str,
    plans: list[plan.Plan],
    cases: list[Case],
    run: Settings,
    notes: list[str],
) -> Experiment:
    entries = [plan.written(words, made) for made in plans]
    # A mesh file is known by its content, so that a folder can move, and a changed mesh is noticed.
    files = [
        (key, made.settings[key])
        for made in plans
        for key in made.used
        if isinstance(made.settings[key], MeshFile)
    ]
    identity = _document(entries, leave_out={key for key, _ in files})
    identity["mesh_files"] = list(dict.fromkeys(mesh.digest for _, mesh in files))
    welds = [
        f"{mesh.path.name}: welded {mesh.welded:,} repeated node{'s' * (mesh.welded > 1)}"
        for mesh in dict.fromkeys(mesh for _, mesh in files)
        if mesh.welded
    ]
    whole_run = _nested({key: run[key] for key in WHOLE_RUN_DEFAULTS})
    ranks = run["parallel.ranks_per_mesh"]
    return Experiment(
        name=name,
        cases=tuple(cases),
        output=Output(**whole_run["output"]),
        ranks_per_mesh={"auto": None, "all": 10**9}.get(ranks, ranks),
        filled=_document(entries) | whole_run,
        identity=identity,
        notes=(*notes, *welds),
    )


def _document(entries: list[dict[str, Any]], leave_out: Collection[str] = ()) -> dict[str, Any]:
    """What all entries agree on, and under `cases` the rest of each."""
    shared = {
        key: value
        for key, value in entries[0].items()
        if all(entry.get(key) == value for entry in entries)
    }
    document = _nested(shared, leave_out)
    if len(entries) > 1:
        document["cases"] = [_nested(entry, {*shared, *leave_out}) for entry in entries]
    return document


def _nested(dotted: Mapping[str, Any], leave_out: Collection[str] = ()) -> dict[str, Any]:
    nested: dict[str, Any] = {}
    for key, value in dotted.items():
        section, _, inner = key.partition(".")
        if key not in leave_out:
            nested[section] = nested.get(section, {}) | {inner: value} if inner else value
    return nested
