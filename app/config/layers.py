"""The file, its cases and `--set` as layers of dotted keys, merged in that order."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from morrey.app.config import text, tree, values
from morrey.app.config.inputs import Vocabulary
from morrey.app.config.keys import WHOLE_RUN
from morrey.app.config.tree import Entry
from morrey.app.errors import InputError
from morrey.forms.language.parser import suggestion
from morrey.forms.language.tokens import plain

type Layer = dict[str, Entry]


class Setting(NamedTuple):
    path: list[str]  # the parts of a dotted key
    entry: Entry


def _canonical(words: Vocabulary, section: str, name: str) -> str | None:
    head, dot, rest = name.partition(".")
    if not section and dot and values.folded(head) == "parameters":
        section, name = "parameters", rest
    if section == "parameters":
        return f"parameters.{plain(name)}"
    return words.spellings.get(values.folded(f"{section}.{name}" if section else name))


def _unknown(words: Vocabulary, section: str, name: str) -> str:
    known = words.spellings.values()
    beside = [key.rpartition(".")[2] for key in known if key.rpartition(".")[0] == section]
    elsewhere = [key for key in known if values.folded(key).endswith("." + values.folded(name))]
    hint = f": did you mean {elsewhere[0]!r}?" if elsewhere else suggestion(name, beside)
    return "unknown key" + (hint or ": expected one of " + ", ".join(beside))


def flatten(words: Vocabulary, root: Entry, problems: list[str]) -> Layer:
    layer: Layer = {}

    def walk(mapping: Entry, section: str) -> None:
        if not isinstance(mapping.value, dict):
            example = f"a mapping of {section} keys" if section else "keys such as density: …"
            problems.append(values.wrong(mapping, example).problem(section))
            return
        for name, entry in mapping.value.items():
            key = _canonical(words, section, name)
            if key in words.sections:
                walk(entry, key)
            elif key is None and not name.lower().startswith(("x-", "$schema")):
                shown = f"{section}.{name}" if section else name
                problems.append(entry.problem(shown[:80], _unknown(words, section, name)))
            elif key in layer:
                problems.append(entry.problem(key, tree.repeated(layer[key])))
            elif key:
                layer[key] = entry

    walk(root, "")
    return layer


def merge(words: Vocabulary, below: Layer, above: Layer) -> Layer:
    # A lone letter keeps its case, since a formula may well have both a and A.
    replaced = {values.folded(key) for key in above if len(key) > len("parameters.a")}
    replaced |= {values.folded(other) for key in above for other in words.key(key).replaces}
    kept = {key: entry for key, entry in below.items() if values.folded(key) not in replaced}
    return kept | above


def setting(argument: str, problems: list[str]) -> Setting | None:
    key, equals, value = argument.partition("=")
    source = "--set " + (argument if len(argument) < 60 else argument[:57] + "...")
    if not equals or not key.strip():
        problems.append(f"{source}: expected KEY=VALUE, such as mesh.n=32")
        return None
    try:
        entry = tree.from_yaml(text.clean(value, source), Entry(None, source), problems)
    except InputError as error:
        problems.extend(error.problems)
        return None
    return Setting(key.strip().split("."), entry)


def apply(
    words: Vocabulary, layer: Layer, settings: Sequence[Setting], problems: list[str]
) -> Layer:
    for path, entry in settings:
        depth = 2 if len(path) > 1 and values.folded(path[0]) in words.sections else 1
        above = flatten(words, _nested(None, path[:depth], entry), problems)
        if within := path[depth:]:
            known = {values.folded(key): value for key, value in layer.items()}
            above = {key: _nested(known.get(values.folded(key)), within, entry) for key in above}
        layer = merge(words, layer, above)
    return layer


def _nested(old: Entry | None, path: list[str], entry: Entry) -> Entry:
    """`old` with the value at a path replaced."""
    if not path:
        return entry
    children = dict(old.value) if old and isinstance(old.value, dict) else {}
    name = next((n for n in children if values.folded(n) == values.folded(path[0])), path[0])
    name = path[0] if path[0] in children else name
    children[name] = _nested(children.get(name), path[1:], entry)
    return replace(entry, value=children)


def case_layers(words: Vocabulary, top: Layer, problems: list[str]) -> Iterator[Layer]:
    """The keys that each entry of `cases` sets, or one empty layer if there are no cases."""
    cases = top.get("cases")
    if cases is not None and not (isinstance(cases.value, list) and cases.value):
        problems.append(values.wrong(cases, "a list of one or more mappings").problem("cases"))
    if cases is None or not isinstance(cases.value, list) or not cases.value:
        yield {}
        return
    if len(cases.value) > values.MAX_CASES:
        raise InputError(
            cases.problem("cases", f"an experiment is limited to {values.MAX_CASES:,} cases")
        )
    for entry in cases.value:
        layer = flatten(words, entry, problems)
        for key in (*WHOLE_RUN, "cases"):
            if misplaced := layer.pop(key, None):
                problems.append(
                    misplaced.problem(key, "this holds for the whole run, not for a case")
                )
        yield layer
