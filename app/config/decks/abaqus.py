"""The hyperelastic materials of an Abaqus or CalculiX deck."""

from collections.abc import Sequence
from pathlib import Path

from morrey.app.config.decks import cards
from morrey.app.config.decks.keywords import Keyword, Reader, completed, squeezed
from morrey.app.config.decks.model import Material, Model, Unreadable, density_of, printable
from morrey.forms.laws import LAWS

_CARDS = ("HYPERELASTIC", "HYPERFOAM")
_UNSUPPORTED = ("ANISOTROPICHYPERELASTIC", "LOWDENSITYFOAM", "USERMATERIAL")
_RIVALS = ("ELASTIC", "HYPOELASTIC", "POROUSELASTIC", "EOS")
# These change the response. Density, damping and thermal properties do not.
_ADDITIONS = (
    *(
        "VISCOELASTIC",
        "MULLINSEFFECT",
        "HYSTERESIS",
        "VISCOUS",
        "VISCOSITY",
        "NETWORKSTIFFNESSRATIO",
    ),
    *("PLASTIC", "CREEP", "SWELLING", "MOISTURESWELLING", "POROUSBULKMODULI", "USERDEFINEDFIELD"),
    *("DAMAGEINITIATION", "DAMAGEEVOLUTION", "NOCOMPRESSION", "NOTENSION"),
    *("UNIAXIALTESTDATA", "BIAXIALTESTDATA", "PLANARTESTDATA", "VOLUMETRICTESTDATA"),
)
_KEYWORDS = ("MATERIAL", "INCLUDE", "STEP", *_CARDS, *_UNSUPPORTED, *_RIVALS, *_ADDITIONS)


def read(path: Path) -> Model:
    model = Model()
    block: list[Keyword] = []  # a *MATERIAL, and what has been said of it
    for keyword in Reader(path, model, with_data=_CARDS):
        kind = _kind(keyword)
        if kind in ("MATERIAL", "STEP"):
            _add(model, block)
            block = [keyword] if kind == "MATERIAL" else []
        elif kind and (block or kind in (*_CARDS, *_UNSUPPORTED, "MISSPELT")):
            block.append(keyword)
    _add(model, block)
    return model


def _kind(keyword: Keyword) -> str | None:
    if kind := completed(keyword.name, _KEYWORDS):
        return kind
    # As when a comma is left out. To skip it would hide a material, or merge two.
    if keyword.name.startswith("MATERIALNAME"):
        return "MATERIAL"
    return "MISSPELT" if keyword.name.startswith("HYPER") else None


def _add(model: Model, block: Sequence[Keyword]) -> None:
    if not block:
        return
    given = block[0].option("NAME") if _kind(block[0]) == "MATERIAL" else None
    name = printable(given or "") or f"the material at line {block[0].place.line}"
    try:
        if card := _card(block):
            _add_card(model, name, card, block)
        else:
            model.others.append(name)
    except Unreadable as error:
        model.refuse(name, error)


def _card(block: Sequence[Keyword]) -> Keyword | None:
    for keyword in block:
        if _kind(keyword) in _UNSUPPORTED:
            raise Unreadable(keyword.place, f"*{keyword.written} is not supported")
        if _kind(keyword) == "MISSPELT":
            raise Unreadable(keyword.place, f"the keyword *{keyword.written[:60]} is not known")
    laws = [keyword for keyword in block if _kind(keyword) in (*_CARDS, *_RIVALS)]
    if not laws and (holes := [keyword for keyword in block if _kind(keyword) == "INCLUDE"]):
        raise Unreadable(holes[0].place, "its law may be in the file that was not read")
    if not any(_kind(keyword) in _CARDS for keyword in laws):
        return None
    if len(laws) > 1:
        reason = f"*{laws[1].written} is a second elastic law, after that of {laws[0].place}"
        raise Unreadable(laws[1].place, reason)
    return laws[0]


def _add_card(model: Model, name: str, card: Keyword, block: Sequence[Keyword]) -> None:
    layout = cards.layout(card)
    sets = cards.constants(card, layout.constants)
    for one in sets:
        label = f"{name} at temperature {one.temperature[:20].rstrip('.')}" if sets[1:] else name
        try:
            density_of(LAWS[layout.law], one.values, one.place)
        except Unreadable as error:
            model.refuse(label, error)
            continue
        model.materials.append(Material(label, one.place, layout.law, one.values))
        if one.missing:
            model.remark(one.place, label, f"read as 0, since not given: {', '.join(one.missing)}")
    if sets[1:]:
        model.remark(card.place, name, "each temperature is checked, but none between them")
    elif (temperature := sets[0].temperature) != "0":
        text = f"the last number, {temperature}, is read as a temperature"
        model.remark(sets[0].place, name, text)
    for keyword in block:
        if _kind(keyword) in _ADDITIONS:
            model.remark(keyword.place, name, _left_out(keyword, card))
        elif _kind(keyword) == "INCLUDE":
            model.remark(keyword.place, name, "the file that was not read may add to this material")


def _left_out(addition: Keyword, card: Keyword) -> str:
    checked = f"*{card.written}"
    if _kind(addition) == "VISCOELASTIC":
        at_once = squeezed(card.option("MODULI") or "").startswith("INST")
        checked = f"the {'instantaneous' if at_once else 'long-term'} response"
    return f"*{addition.written} is left out: only {checked} is checked"
