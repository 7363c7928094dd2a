"""The file, its cases and `--set` as layers of dotted keys, merged in that order."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from morrey.app.config import text, tree, values
from morrey.app.config.keys import KEYS, SECTIONS, WHOLE_RUN
from morrey.app.config.tree import Entry
from morrey.app.errors import InputError
from morrey.forms.language.parser import suggestion
from morrey.forms.language.tokens import plain

type Layer = dict[str, Entry]
type Setting = tuple[list[str], Entry]  # the parts of a dotted key, and its value

_BY_FOLDED = {values.folded(key): key for key in (*KEYS, *SECTIONS, "cases")}


def _canonical(section: str, name: str) -> str | None:
    head, dot, rest = name.partition(".")
    if not section and dot and values.folded(head) == "parameters":
        section, name = "parameters", rest
    if section == "parameters":
        return f"parameters.{plain(name)}"
    return _BY_FOLDED.get(values.folded(f"{section}.{name}" if section else name))


def _unknown(section: str, name: str) -> str:
    beside = [k.rpartition(".")[2] for k in _BY_FOLDED.values() if k.rpartition(".")[0] == section]
    elsewhere = [
        key for key in _BY_FOLDED.values() if values.folded(key).endswith("." + values.folded(name))
    ]
    hint = f": did you mean {elsewhere[0]!r}?" if elsewhere else suggestion(name, beside)
    return "unknown key" + (hint or ": expected one of " + ", ".join(beside))


def flatten(root: Entry, problems: list[str]) -> Layer:
    layer: Layer = {}

    def walk(mapping: Entry, section: str) -> None:
        if not isinstance(mapping.value, dict):
            example = f"a mapping of {section} keys" if section else "keys such as density: …"
            problems.append(values.wrong(mapping, example).problem(section))
            return
        for name, entry in mapping.value.items():
            if (key := _canonical(section, name)) in SECTIONS:
                walk(entry, key)
            elif key is None and not name.lower().startswith(("x-", "$schema")):
                shown = f"{section}.{name}" if section else name
                problems.append(entry.problem(shown[:80], _unknown(section, name)))
            elif key in layer:
                problems.append(entry.problem(key, tree.repeated(layer[key])))
            elif key:
                layer[key] = entry

    walk(root, "")
    return layer


def merge(below: Layer, above: Layer) -> Layer:
    # A lone letter keeps its case, since a formula may well have both a and A.
    replaced = {values.folded(key) for key in above if len(key) > len("parameters.a")}
    if "mesh.file" in above:
        replaced |= {"mesh.n", "mesh.diagonal", "mesh.boundary"}
    if above.keys() & {"mesh.n", "mesh.diagonal"}:
        replaced.add("mesh.file")
    return {
        key: entry for key, entry in below.items() if values.folded(key) not in replaced
    } | above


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
    return key.strip().split("."), entry


def apply(layer: Layer, settings: Sequence[Setting], problems: list[str]) -> Layer:
    for path, entry in settings:
        depth = 2 if len(path) > 1 and values.folded(path[0]) in SECTIONS else 1
        root = _nested(None, path[:depth], entry)
        above = flatten(root, problems)
        if path[depth:]:
            known = {values.folded(key): value for key, value in layer.items()}
            above = {k: _nested(known.get(values.folded(k)), path[depth:], entry) for k in above}
        layer = merge(layer, above)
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


def case_layers(top: Layer, problems: list[str]) -> Iterator[Layer]:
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
        layer = flatten(entry, problems)
        for key in (key for key in layer if key.startswith(WHOLE_RUN)):
            problems.append(layer[key].problem(key, "this holds for the whole run, not for a case"))
        yield {key: value for key, value in layer.items() if not key.startswith(WHOLE_RUN)}
