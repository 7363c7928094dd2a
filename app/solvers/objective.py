"""What a minimiser needs to know of the function that it minimises."""

from dataclasses import dataclass
from enum import StrEnum
from typing import Protocol

from petsc4py import PETSc


class Objective(Protocol):
    """All methods are collective, and return the same numbers on every rank."""

    reach: float  # a value that still falls where |u|∞ passes this is taken to be unbounded

    @property
    def noise(self) -> float:
        """The rounding error of a value near zero."""

    def __call__(self, u: PETSc.Vec, gradient: PETSc.Vec) -> float:
        """The value, which is +∞ outside the domain. Fills `gradient`."""

    def riesz(self, gradient: PETSc.Vec, out: PETSc.Vec) -> None:
        """The gradient's representative in the metric."""


@dataclass
class Point:
    u: PETSc.Vec
    gradient: PETSc.Vec
    value: float


class Stop(StrEnum):
    CONVERGED = "converged"
    STALLED = "stalled"
    UNBOUNDED = "unbounded"
    TARGET = "target-reached"
    ITERATIONS = "iteration-limit"
    NO_UNKNOWNS = "no-unknowns"
    DIVERGED = "diverged"
