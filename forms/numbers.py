"""Rationals that stand for other numbers, and what they stand for.

A plain `Fraction` is exactly the user's number. A `Rounded` has the user's formula beside it. An
`Approximate` came from a double, so the user's number is only known to lie near it. Arithmetic on
either gives a plain `Fraction` and forgets this, so combine them with `between`.
"""

import math
from collections.abc import Iterable, Mapping
from decimal import Decimal
from fractions import Fraction
from typing import Any, NamedTuple, Self

ULPS = 4  # how far a double may be from the number that it was computed for
SHORT = 12  # digits; about one double in 10,000 is this short by chance
_LITERAL = 300  # digits that a formula's literal is sure to hold


class _Marked(Fraction):
    """`Fraction` copies and pickles only its two integers, which would drop the mark."""

    def __copy__(self) -> Self:
        return self

    def __deepcopy__(self, memo: Any) -> Self:
        return self


class Rounded(_Marked):
    """The rational that stands in for a constant formula such as 4/√3."""

    formula: str

    def __new__(cls, value: Fraction, formula: str) -> Self:
        self = super().__new__(cls, value)
        self.formula = formula
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return Rounded, (Fraction(self), self.formula)


class Approximate(_Marked):
    """The centre of a ball that holds the user's number."""

    radius: Fraction

    def __new__(cls, value: Fraction, radius: Fraction) -> Self:
        self = super().__new__(cls, value)
        self.radius = radius
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return Approximate, (Fraction(self), self.radius)

    @property
    def ends(self) -> tuple[Fraction, Fraction]:
        return self - self.radius, self + self.radius

    @property
    def ball(self) -> Rounded:
        """With a formula whose value in ball arithmetic is the whole ball.

        No precision decides the sign of sin π, so the branch takes the hull of its sides.
        """
        low, high = map(formula_of, self.ends)
        return Rounded(self, f"{low} if sin(pi) < 0 else {high}")


class Approximation(NamedTuple):
    """A density's formula again, with a name in place of each constant that is approximate."""

    formula: str
    let: tuple[tuple[str, str], ...]
    constants: tuple[tuple[str, Approximate], ...]


def decimal(value: float) -> Fraction:
    """The shortest decimal that reads back as this double."""
    return Fraction(repr(float(value)))


def doubles(numbers: Mapping[str, Any]) -> dict[str, float]:
    return {name: float(value) for name, value in numbers.items()}


def from_double(value: float) -> Fraction:
    """A parameter or an entry of ξ: its shortest decimal, which is approximate unless short."""
    return decimal(value) if _is_short(value) else Approximate(decimal(value), _doubt(value))


def from_folded(value: float) -> Fraction:
    """A constant in a Python function. UFL itself writes 1/3 as a double, as in `dev`."""
    simple = Fraction(value).limit_denominator(10_000)
    if float(simple) == value and abs(simple.numerator) * simple.denominator < 10**SHORT:
        return simple
    if _is_short(value):
        return decimal(value)
    close = simple and abs(simple - Fraction(value)) <= 2 * math.ulp(value)
    centre = simple if close else decimal(value)
    lost = 2 * abs(centre) if _is_residue(value) else 0  # even its sign is unknown
    return Approximate(centre, _doubt(value) + abs(centre - Fraction(value)) + lost)


def _is_short(value: float) -> bool:
    return len(Decimal(repr(float(value))).normalize().as_tuple().digits) <= SHORT


def _doubt(value: float) -> Fraction:
    # A small number is often a difference of numbers near 1, as cos(π/2) is, and has their error.
    return Fraction(ULPS * math.ulp(max(abs(value), 1.0)))


def _is_residue(value: float) -> bool:
    """Whether it looks like a multiple of what cancellation leaves: tiny, or with few bits."""
    bits = Fraction(value).numerator.bit_length()
    return abs(value) < 1e-10 or (abs(value) < 1e-3 and bits <= 32)


def any_approximate(numbers: Iterable[object]) -> bool:
    return any(isinstance(number, Approximate) for number in numbers)


def formula_of(value: Fraction) -> str:
    """The number as it was written, as a constant formula."""
    if isinstance(value, Rounded):
        return value.formula
    sign, top = "-" * (value < 0), _whole(abs(value.numerator))
    return sign + (top if value.denominator == 1 else f"{top}/{_whole(value.denominator)}")


def _whole(n: int) -> str:
    high, low = divmod(n, 10**_LITERAL)
    return f"({_whole(high)}*10^{_LITERAL} + {low})" if high else str(low)


def between(first: Fraction, last: Fraction, share: Fraction) -> Fraction:
    """The number that lies this share of the way, with all that is known of its ends."""
    if share in (0, 1):
        return last if share else first
    value, ends = first + (last - first) * share, (first, last)
    if not any(isinstance(end, Rounded) for end in ends):
        radii = [end.radius for end in ends if isinstance(end, Approximate)]
        return Approximate(value, max(radii)) if radii else value
    start, stop = (formula_of(end.ball if isinstance(end, Approximate) else end) for end in ends)
    if start == stop:
        return first
    return Rounded(value, f"{1 - share}*({start}) + {share}*({stop})")
