"""A material law as a sum of terms, of which its constants choose some."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction

from morrey.forms.density import Density

# For each constant that is given, the closed ranges that it runs through. A number is (x, x).
type Constants = Mapping[str, Sequence[tuple[Fraction, Fraction]]]


class ConstantError(ValueError):
    """The constants make no law, for a reason that lies with the one that is named."""

    def __init__(self, name: str, reason: str) -> None:
        super().__init__(reason)
        self.name = name


@dataclass(frozen=True)
class Term:
    constants: tuple[str, ...]  # the term is left out if the first is zero or is not given
    text: str
    poles: Mapping[str, Fraction | int] = field(default_factory=dict)  # it divides by zero there
    limit: str | None = None  # what it tends to as its last constant tends to zero


@dataclass(frozen=True)
class Law:
    about: str
    terms: tuple[Term, ...]
    bulk: tuple[Term, ...] = ()  # if there are such terms and none is chosen, det F = 1
    let: Mapping[str, str] = field(default_factory=dict)
    defaults: Mapping[str, int] = field(default_factory=dict)
    required: tuple[str, ...] = ()
    compressible_needs: tuple[str, ...] = ()  # constants whose absence could mean 0 or ∞

    @property
    def constants(self) -> list[str]:
        terms = (*self.terms, *self.bulk)
        return list(dict.fromkeys(name for term in terms for name in term.constants))

    def density(self, given: Constants, incompressible: bool | None = None) -> Density:
        """With `incompressible` left open, the law is so if it has no volumetric term."""
        for name in self.required:
            if name not in given:
                raise ConstantError(name, f"{name} needs a value")
        parts = _chosen(self.terms, given)
        bulk = _chosen(self.bulk, given)
        if not parts:
            first = self.terms[0].constants[0]
            reason = "leaves no stiffness in shear" if first in given else "needs a value"
            raise ConstantError(first, f"{first}{' = 0' * (first in given)} {reason}")
        if self.bulk:
            first = self.bulk[0].constants[0]
            if _is_zero(given, first) and (bulk or incompressible is False):
                reason = f"{first} must be given, and not 0, for the law to be compressible"
                raise ConstantError(first, reason)
            incompressible = incompressible or not bulk
        for name in () if incompressible else self.compressible_needs:
            if name not in given:
                raise ConstantError(name, f"{name} needs a value, unless the law is incompressible")
        spell = _at_unit_volume if incompressible else str
        return Density(
            spell(" + ".join(parts if incompressible else parts + bulk)),
            (3, 3),
            tuple(given),
            tuple(
                (name, spell(text)) for name, text in self.let.items() if self._uses(name, parts)
            ),
            incompressible=bool(incompressible),
        )

    def _uses(self, name: str, texts: Sequence[str]) -> bool:
        """Whether the texts need a name under `let`, themselves or through another."""
        word = re.compile(rf"\b{name}\b")
        users = (other for other, text in self.let.items() if word.search(text))
        return any(map(word.search, texts)) or any(self._uses(other, texts) for other in users)


def _is_zero(given: Constants, name: str) -> bool:
    return not any(low or high for low, high in given.get(name, ()))


def _chosen(terms: Sequence[Term], given: Constants) -> list[str]:
    return [text for term in terms if (text := _text(term, given))]


def _text(term: Term, given: Constants) -> str | None:
    first, *others = term.constants
    if first not in given and (strays := [name for name in term.poles if name in given]):
        raise ConstantError(first, f"{first} needs a value, since {strays[0]} has one")
    if _is_zero(given, first):
        return None
    text = term.text
    if term.limit and _is_zero(given, others[-1]):
        text, others = term.limit, others[:-1]
    for name in (first, *others):
        if name not in given:
            raise ConstantError(name, f"{name} needs a value")
        if name in term.poles:
            _avoid(name, Fraction(term.poles[name]), given)
    if term.limit and text == term.text:
        _avoid(others[-1], Fraction(0), given)
    return text


def _avoid(name: str, pole: Fraction, given: Constants) -> None:
    if any(low <= pole <= high for low, high in given[name]):
        alone = set(given[name]) == {(pole, pole)}
        advice = "" if alone else ": keep that value out of a list or a range"
        raise ConstantError(name, f"the formula divides by zero at {name} = {pole}{advice}")


def _at_unit_volume(text: str) -> str:
    """The same on det F = 1, but with no roots of J, so that proofs can stay in rationals."""
    return re.sub(r"(?<=I[12])bar| / J\^\(\w+/3\)", "", text)
