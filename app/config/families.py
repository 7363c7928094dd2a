"""`density: {family: polynomial, …}`: a class of densities to search, in place of one density."""

import re
from dataclasses import dataclass
from typing import Any

from morrey.app.config import schema, values
from morrey.app.config.tree import Entry, Invalid
from morrey.forms.language.tokens import plain

NAMED_SYMMETRIES = ("even", "signs", "cyclic", "permutations", "isotropic", "objective")

type Rearrangement = tuple[tuple[str, ...], ...]  # a matrix of F's entries, such as "-F21"
type Symmetry = str | Rearrangement


@dataclass(frozen=True)
class Family:
    """The polynomials with no term of degree below 2, or if homogeneous, below `degree`."""

    shape: tuple[int, int]
    degree: int = 4
    homogeneous: bool = False
    symmetry: tuple[Symmetry, ...] = ()

    @property
    def lowest(self) -> int:
        return self.degree if self.homogeneous else 2

    @property
    def member(self) -> str:
        """A formula that is convex, and has every symmetry."""
        return " + ".join(f"norm(F)^{power}" for power in range(self.lowest, self.degree + 1, 2))

    def written(self) -> dict[str, Any]:
        return {
            "family": "polynomial",
            "shape": list(self.shape),
            "degree": self.degree,
            "homogeneous": self.homogeneous,
            **({"symmetry": list(map(_written, self.symmetry))} if self.symmetry else {}),
        }

    def __str__(self) -> str:
        kind = "homogeneous " * self.homogeneous
        words = "{}{}×{} polynomials of degree {}".format(kind, *self.shape, self.degree)
        names = (str(_written(one)).replace("'", "") for one in self.symmetry)
        return f"{words} ({', '.join(names)})" if self.symmetry else words


def _written(symmetry: Symmetry) -> Any:
    return symmetry if isinstance(symmetry, str) else list(map(list, symmetry))


def is_family(entry: Entry) -> bool:
    return isinstance(entry.value, dict) and "family" in map(values.folded, entry.value)


def read(entry: Entry, read_shape: values.Reader[tuple[int, int]]) -> Family:
    keys = values.fields(entry, ("family",), ("shape", "degree", "homogeneous", "symmetry"))

    def given[T](key: str, reader: values.Reader[T], default: T) -> T:
        try:
            return reader(keys[key]) if key in keys else default
        except Invalid as error:
            raise Invalid(error.entry, error.message, key) from None

    given("family", values.choice("polynomial"), "")
    shape = given("shape", read_shape, (2, 2))
    if shape[0] == 1:
        raise Invalid(keys["shape"], "with one row, rank-one convex means convex", "shape")
    degree = given("degree", values.whole(4, 12), 4)
    if degree % 2:
        reason = "expected an even degree, as a sum of squares has"
        raise Invalid(keys["degree"], reason, "degree")
    homogeneous = given("homogeneous", values.flag, False)
    symmetry = given("symmetry", lambda one: _symmetries(one, shape), tuple[Symmetry, ...]())
    return Family(shape, degree, homogeneous, symmetry)


def _symmetries(entry: Entry, shape: tuple[int, int]) -> tuple[Symmetry, ...]:
    listed = entry.value if isinstance(entry.value, list) else [entry]
    first = listed[0].value if listed else None
    if isinstance(first, list) and first and isinstance(first[0].value, str):
        listed = [entry]  # a lone matrix
    return tuple(dict.fromkeys(_symmetry(one, shape) for one in listed))


def _symmetry(entry: Entry, shape: tuple[int, int]) -> Symmetry:
    if not isinstance(entry.value, list):
        return values.choice(*NAMED_SYMMETRIES)(entry)
    rows = [row.value if isinstance(row.value, list) else [] for row in entry.value]
    matrix = tuple(tuple(map(_signed_entry, row)) for row in rows)
    found = sorted(name.removeprefix("-") for row in matrix for name in row)
    expected = [f"F{i + 1}{j + 1}" for i in range(shape[0]) for j in range(shape[1])]
    if found != expected or any(len(row) != shape[1] for row in matrix):
        reason = "expected a {}×{} matrix that has each entry of F once, with either sign"
        raise Invalid(entry, reason.format(*shape))
    return matrix


def _signed_entry(entry: Entry) -> str:
    return re.sub(r"^\+| ", "", plain(values.text(entry, "an entry such as -F21"))).upper()


_SYMMETRY = schema.any_of(
    {"enum": list(NAMED_SYMMETRIES)}, schema.list_of(schema.list_of(schema.TEXT))
)
SCHEMA = schema.mapping(
    "family",
    family={"enum": ["polynomial"]},
    shape=schema.SHAPE,
    degree=schema.WHOLE,
    homogeneous=schema.FLAG,
    symmetry=schema.any_of(_SYMMETRY, schema.list_of(_SYMMETRY)),
)
