"""What `morrey list` prints."""

import textwrap
from collections.abc import Iterator, Mapping

from morrey.app.config.load import examples
from morrey.forms.catalogue import CATALOGUE
from morrey.forms.law import Law, Term
from morrey.forms.laws import LAWS
from morrey.forms.translation.from_ufl import parameter_defaults

_INDENT = " " * 26


def lines() -> Iterator[str]:
    yield "Examples (morrey run NAME)"
    for name, path in examples().items():
        yield f"  {name:24}{path.read_text(encoding='utf-8').splitlines()[0].lstrip('# ')}"
    yield "\nDensities (density: NAME)"
    for name, entry in CATALOGUE.items():
        yield _heading(name, parameter_defaults(entry.function), entry.known)
        yield from _wrapped(f"f = {entry.formula}")
    yield "\nMaterial laws (density: NAME). F is 3×3. A term whose constant is 0 or is not given is"
    yield "left out, and a law that so loses its D or k is incompressible."
    for name, law in LAWS.items():
        yield _heading(name, law.defaults, law.about)
        yield from _formula(law)


def _heading(name: str, defaults: Mapping[str, object], about: str) -> str:
    values = ", ".join(f"{key} = {value}" for key, value in defaults.items())
    return f"  {name:24}{values + ': ' if values else ''}{about}"


def _formula(law: Law) -> Iterator[str]:
    yield from _wrapped("f = " + " + ".join([*_opening(law.terms), *_opening(law.bulk)]))
    for name, text in law.let.items():
        yield from _wrapped(f"{name} = {text}")


def _opening(terms: tuple[Term, ...]) -> list[str]:
    """All of a short sum, and enough of a long one to show how it goes on."""
    texts = [term.text for term in terms]
    return texts if len(texts) <= 3 else [*texts[: 5 if len(texts) > 6 else 1], "…"]


def _wrapped(text: str) -> list[str]:
    return textwrap.wrap(
        text,
        100,
        initial_indent=_INDENT,
        subsequent_indent=_INDENT + "    ",
        break_on_hyphens=False,
    )
