"""Rationals that stand for other numbers: for doubles, and for irrational constants."""

from fractions import Fraction


class Rounded(Fraction):
    """The rational that stands in for an irrational number such as 4/√3."""

    formula: str


def decimal(value: float) -> Fraction:
    """The shortest decimal that reads back as this double."""
    return Fraction(repr(float(value)))
