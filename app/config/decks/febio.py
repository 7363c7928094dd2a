"""The hyperelastic materials of a FEBio file."""

from collections.abc import Collection
from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from typing import Any

from morrey.app.config.decks import elements
from morrey.app.config.decks.elements import Element
from morrey.app.config.decks.model import Material, Model, Unreadable, density_of, number, printable
from morrey.forms.febio_laws import COUPLED, PRESSURE_MODELS, UNCOUPLED, USUAL_PRESSURE_MODEL
from morrey.forms.language.tokens import words
from morrey.forms.law import Law
from morrey.forms.laws import FIBRES

_NOT_SOLIDS = ("rigid body", "fluid")
_POROUS = ("biphasic", "biphasic-solute", "triphasic", "multiphasic")
_BULK = ("k", "pressure_model", "laugon")
_AXES = ("mat_axis", "fiber")  # they turn a material, which keeps its limits in its own axes
_IDLE = ("density", "atol", "minaug", "maxaug", *_AXES)
_PRESSURE_NAMES = {"default": "0", "nike3d": "1", "abaqus": "2", "abaqus (goh)": "3"}


def read(path: Path) -> Model:
    model = Model()
    try:
        for element in elements.materials(path, model):
            _add(model, element)
    except Unreadable as error:
        model.refuse(None, error)
    return model


def _type(element: Element) -> str:
    return " ".join(element.attributes.get("type", "").split())


def _add(model: Model, element: Element) -> None:
    label = element.attributes.get("id", f"at line {element.place.line}")
    name = printable(element.attributes.get("name", "")) or printable(f"material {label}")
    if _type(element).lower() in _NOT_SOLIDS:
        model.others.append(name)
        return
    try:
        *wrappers, core = _nested(element)
        material, remarks = _material(name, core, wrappers)
    except Unreadable as error:
        model.refuse(name, error)
        return
    model.materials.append(material)
    if wrappers:
        remarks.insert(0, f"of {_type(element)!r}, only the part {_type(core)!r} is checked")
    for remark in remarks:
        model.remark(element.place, name, remark)


def _nested(element: Element) -> list[Element]:
    """From a material down to its elastic part, through viscosity, damage or pores."""
    tag = "solid" if _type(element).lower() in _POROUS else "elastic"
    inner = [child for child in element.children if child.tag == tag]
    if len(inner) != 1 or _known(element):
        return [element]
    return [element, *_nested(inner[0])]


def _known(element: Element) -> str | None:
    return next((t for t in (*COUPLED, *UNCOUPLED) if t.lower() == _type(element).lower()), None)


def _material(name: str, core: Element, wrappers: list[Element]) -> tuple[Material, list[str]]:
    kind = _known(core)
    if kind is None:
        raise Unreadable(core.place, f"the type {_type(core)[:60]!r} is not supported")
    law = (COUPLED | UNCOUPLED)[kind]
    own = {constant.lower(): constant for constant in law.constants}
    tags = _tags(core, [*own, *(_BULK if kind in UNCOUPLED else ())])
    constants = {own[tag]: _number(child) for tag, child in tags.items() if tag in own}
    constants |= {key: str(value) for key, value in law.defaults.items() if key not in constants}
    if "v" in constants and not -1 < Fraction(constants["v"]) < Fraction(1, 2):
        raise Unreadable(tags["v"].place, "v must lie between -1 and 0.5")
    remarks = []
    incompressible = None
    if kind in UNCOUPLED:
        holders = [core, *(one for one in wrappers if "uncoupled" in _type(one).lower())]
        law = replace(law, bulk=(PRESSURE_MODELS[_pressure_model(kind, holders)],))
        constants["k"] = _bulk_modulus(holders)
        if any(map(_is_on, _children(holders, "laugon"))):
            incompressible = True
            remarks.append("laugon is on, so it is checked as incompressible")
        elif constants["k"] == "0":
            remarks.append("it has no bulk modulus k, so it is checked as incompressible")
    if FIBRES in law.terms and any(_children([core, *wrappers], tag) for tag in _AXES):
        remarks.append("it is checked in its own axes, and not in those of the model")
    return _written(name, core, law, constants, incompressible), remarks


def _written(
    name: str, core: Element, law: Law, constants: dict[str, str], incompressible: bool | None
) -> Material:
    density = density_of(law, constants, core.place, incompressible)
    keys: dict[str, Any] = {"formula": density.formula, "let": dict(density.let), "shape": [3, 3]}
    if density.incompressible:
        keys["incompressible"] = True
    used = words(" ".join([density.formula, *keys["let"].values()]))
    return Material(name, core.place, keys, {k: v for k, v in constants.items() if k in used})


def _tags(element: Element, known: Collection[str]) -> dict[str, Element]:
    if element.text.strip():
        raise Unreadable(element.place, f"the text {element.text[:40]!r} is outside any constant")
    tags: dict[str, Element] = {}
    for child in element.children:
        if child.tag not in (*known, *_IDLE):
            reason = f"<{child.tag[:40]}> is not supported in {_type(element)!r}"
            raise Unreadable(child.place, reason)
        if tags.setdefault(child.tag, child) is not child:
            raise Unreadable(child.place, f"<{child.tag}> is repeated")
    return tags


def _children(parents: list[Element], tag: str) -> list[Element]:
    return [child for parent in parents for child in parent.children if child.tag == tag]


def _text(element: Element) -> str:
    if "lc" in element.attributes:
        reason = f"<{element.tag}> follows a load curve, which is not supported"
        raise Unreadable(element.place, reason)
    if element.children or _type(element).lower() not in ("", "const", "math"):
        raise Unreadable(element.place, f"<{element.tag}> is not a constant, which it must be")
    return element.text.strip()


def _number(element: Element) -> str:
    return number(_text(element), element.place, f"<{element.tag}>")


def _is_on(element: Element) -> bool:
    word = _text(element).lower()
    if word not in ("0", "1", "false", "true", "penalty", "auglag"):
        raise Unreadable(element.place, f"<{element.tag}> must be 0 or 1")
    return word in ("1", "true", "auglag")


def _bulk_modulus(holders: list[Element]) -> str:
    """FEBio's versions differ in where they want k, and in what they do with two."""
    given = [child for child in _children(holders, "k") if _number(child) != "0"]
    if given[1:]:
        raise Unreadable(given[0].place, "<k> is given at two levels: keep one")
    return _number(given[0]) if given else "0"


def _pressure_model(kind: str, holders: list[Element]) -> int:
    """The outermost uncoupled material supplies the pressure."""
    outermost = holders[1:2] or holders
    usual = 0 if holders[1:] else USUAL_PRESSURE_MODEL.get(kind, 0)
    models = {_pressure_number(child) for child in _children(outermost, "pressure_model")}
    chosen = min(models, default=usual)
    for child in _children(holders, "pressure_model"):
        if _pressure_number(child) != chosen:
            raise Unreadable(
                child.place, "<pressure_model> differs from that of the outer material"
            )
    return chosen


def _pressure_number(element: Element) -> int:
    word = _PRESSURE_NAMES.get(_text(element).lower(), _text(element))
    if word not in _PRESSURE_NAMES.values():
        raise Unreadable(element.place, f"the pressure_model {word[:20]!r} is not known")
    return int(word)
