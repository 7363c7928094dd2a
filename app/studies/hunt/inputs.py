"""The keys of a hunt, and its case."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, fields
from typing import Any

from morrey.app.config import keys, schema, values
from morrey.app.config.experiment import Case
from morrey.app.config.families import Family
from morrey.app.config.inputs import Conflict, Inputs, Settings
from morrey.app.config.keys import Key
from morrey.app.config.tree import Entry
from morrey.app.studies.shared.keys import KEYS as SHARED_KEYS
from morrey.forms.density import Density

MOST_EQUATIONS = 12_000  # the solver holds a few dense matrices of this size
LARGEST_SAMPLE = 1e8  # grid points times monomials
# Of the best starts' frequency, at each stage of their refinement, by the dimension.
REFINEMENTS = {2: (2.0, 4.0), 3: (1.5, 2.0)}


def _factor(entry: Entry) -> str:
    expected = "one of a, b, F"
    if (name := values.text(entry, expected).lower()) not in ("a", "b", "f"):
        raise values.wrong(entry, expected)
    return name.replace("f", "F")


def _multiplier(entry: Entry) -> tuple[str, ...]:
    return () if entry.value == [] else tuple(sorted(values.several(_factor)(entry)))


_FACTOR = {"enum": ["a", "b", "F"]}
KEYS = {
    "density": keys.DENSITY,  # so that the case is told the family
    "search.starts": SHARED_KEYS["search.starts"],
    "hunt.score": keys.choice("What each start lowers", "both", "plain", "relative"),
    "hunt.frequency": keys.whole("The largest wave number of a start's field", 1, 256),
    "hunt.multiplier": Key(
        _multiplier,
        "The norms that multiply the second derivative, in its sum of squares",
        schema.any_of(_FACTOR, {"type": "array", "items": _FACTOR}),
    ),
    "hunt.go_on": keys.flag("Run all starts, even after a counterexample"),
}


@dataclass(frozen=True)
class HuntCase(Case):
    family: Family
    starts: int
    score: str
    frequency: int
    multiplier: tuple[str, ...]
    go_on: bool

    def described(self) -> dict[str, Any]:
        return super().described() | {"density": str(self.family), "definition": None}


def _defaults(given: Settings, density: Density) -> Settings:
    rows, dimension = density.shape
    frequency = 4 if dimension == 3 else 8 if rows == 2 else 6
    return {
        "search.starts": 60,
        "hunt.score": "both",
        "hunt.frequency": 1 if given.get("hunt.score") == "plain" else frequency,
        "hunt.multiplier": (),
        "hunt.go_on": False,
    }


def _monomials(variables: int, degree: int, exactly: bool = True) -> int:
    return math.comb(variables + degree - exactly, degree)


def _conflicts(settings: Settings, density: Density) -> Iterator[Conflict]:
    family, multiplier = settings["density"].family, settings["hunt.multiplier"]
    (rows, dimension), half = family.shape, family.degree // 2

    def products(times: int) -> int:
        """Of that many monomials of the Gram matrix's basis."""
        in_F = times * (half - 1 + multiplier.count("F"))
        return (
            _monomials(rows * dimension, in_F, family.homogeneous)
            * _monomials(rows, times * (1 + multiplier.count("a")))
            * _monomials(dimension, times * (1 + multiplier.count("b")))
        )

    if products(2) > MOST_EQUATIONS:
        reason = (
            f"that is too large, with a Gram matrix of size {products(1):,} and {products(2):,} "
            "equations: take a lower degree, a homogeneous family, or fewer multipliers"
        )
        yield Conflict("hunt.multiplier" if multiplier else "density", reason)
        return
    side = family.degree * settings["hunt.frequency"] * REFINEMENTS[dimension][-1]
    if side**dimension * _monomials(rows * dimension, half, exactly=False) > LARGEST_SAMPLE:
        yield Conflict("hunt.frequency", "once refined, that needs too large a grid")


def _cases(bare: Case) -> Iterator[HuntCase]:
    common = {field.name: getattr(bare, field.name) for field in fields(bare)}
    own = {key.partition(".")[2]: bare.settings[key] for key in KEYS if "." in key}
    common["settings"] = {}
    yield HuntCase(**common, **own, family=bare.settings["density"].family)


INPUTS = Inputs(
    KEYS, _defaults, _conflicts, lambda settings: {"density"}, _cases, takes_family=True
)
