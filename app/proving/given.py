"""A verdict is about what the user wrote. Every prover gets its subject and its ξ from here.

`Given.subject` and `Given.written_xi` put back the formulas of rounded numbers, which the verifier
checks too. No certificate can state a number that is only known approximately, so a prover must
itself check its claim on `Given.widened`, or make none if `Given.is_approximate`.
"""

import itertools
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np
from flint import arb, ctx, fmpq

from morrey.app.certify.subject import Subject, WrittenMatrix, constant
from morrey.app.certify.violation import ACCURACY, PRECISIONS
from morrey.app.config.experiment import Matrix
from morrey.app.proving import spelling
from morrey.forms.density import Density
from morrey.forms.language import exact, graph, matrices
from morrey.forms.language.dependence import is_affine
from morrey.forms.numbers import Approximate, Rounded, any_approximate, decimal, formula_of

MAX_AFFINE = 4  # numbers that are taken at both ends, each of which doubles the work


def subject_of(density: Density, parameters: Mapping[str, Fraction]) -> Subject:
    """The density as the user wrote it, and as the verifier will read it."""
    written = {name: x.formula for name, x in parameters.items() if isinstance(x, Rounded)}
    subject = Subject(density.stated, density.let, density.shape, parameters, written)
    return spelling.respelled(subject)


def exact_matrix(xi: np.ndarray) -> Matrix:
    """A double that a search has chosen is exactly its shortest decimal."""
    return tuple(tuple(x if isinstance(x, Fraction) else decimal(x) for x in row) for row in xi)


def rationals(values: np.ndarray | Matrix) -> np.ndarray:
    """An array of `fmpq`, in which a double is its shortest decimal too."""

    def convert(x: float | Fraction) -> fmpq:
        return exact.rational(x if isinstance(x, Fraction) else decimal(x))

    return np.asarray(np.frompyfunc(convert, 1, 1)(np.asarray(values)))


@dataclass(frozen=True)
class Given:
    """A density, its parameters and a matrix, each with all that is known of it."""

    density: Density
    parameters: Mapping[str, Fraction]
    xi: Matrix

    @property
    def subject(self) -> Subject:
        return subject_of(self.density, self.parameters)

    @property
    def written_xi(self) -> WrittenMatrix | None:
        if not any(isinstance(x, Rounded) for row in self.xi for x in row):
            return None
        return tuple(tuple(spelling.constant(formula_of(x)) for x in row) for row in self.xi)

    @property
    def is_approximate(self) -> bool:
        numbers = itertools.chain(self.parameters.values(), *self.xi)
        return self.density.approximation is not None or any_approximate(numbers)

    @property
    def widened(self) -> "Given":
        """With its whole ball in place of each approximate number."""
        named = self._named()
        parameters = {name: _ball(x) for name, x in named.parameters.items()}
        return Given(named.density, parameters, tuple(tuple(map(_ball, row)) for row in self.xi))

    def extremes(self) -> Iterator["Given"]:
        """Sharper than `widened`, for a mean of values of f: it is largest at one of these.

        That is a theorem for the parameters, since only affine ones are taken at their ends. ξ is
        moved to the ends of one entry at a time, which finds an edge unless it is tangential.
        """
        named = self._named()
        affine = {
            name: x.ends
            for name, x in named.parameters.items()
            if isinstance(x, Approximate) and is_affine(named.density.graph, name)
        }
        names = list(affine)[:MAX_AFFINE]
        for ends in itertools.product(*(affine[name] for name in names)):
            parameters = {**named.parameters, **dict(zip(names, ends, strict=True))}
            for xi in _moved(self.xi):
                yield Given(named.density, parameters, xi).widened

    def _named(self) -> "Given":
        """With the density's approximate constants as further parameters."""
        if self.density.approximation is None:
            return self
        formula, let, constants = self.density.approximation
        parameters = {**self.parameters, **dict(constants)}
        density = Density(formula, self.density.shape, tuple(parameters), let)
        density = replace(
            density,
            orientation=self.density.orientation,
            incompressible=self.density.incompressible,
        )
        return Given(density, parameters, self.xi)

    def energy(self) -> exact.Number:
        """f(ξ), as a rational or in a ball."""
        names = matrices.entry_names(self.density.shape)
        numbers = {**self.parameters, **dict(zip(names, itertools.chain(*self.xi), strict=True))}
        # Substituting is slow, so it is kept for the formulas, whose powers may simplify.
        formulas = {
            name: constant(x.formula) for name, x in numbers.items() if isinstance(x, Rounded)
        }
        node = self.subject.general_graph
        node = graph.substitute(node, formulas) if formulas else node
        inputs = {name: np.array(exact.rational(x), dtype=object) for name, x in numbers.items()}
        for precision in PRECISIONS:
            with ctx.workprec(precision):
                value: exact.Number = exact.evaluate(node, inputs)
            if isinstance(value, fmpq) or value.rel_accuracy_bits() >= ACCURACY:
                break
        return value


def _ball(x: Fraction) -> Fraction:
    return x.ball if isinstance(x, Approximate) else x


def _moved(xi: Matrix) -> list[Matrix]:
    centre = np.array([[Fraction(x) if isinstance(x, Approximate) else x for x in r] for r in xi])
    moved = []
    for index, entry in np.ndenumerate(np.array(xi)):
        for end in entry.ends if isinstance(entry, Approximate) else ():
            moved.append(centre.copy())
            moved[-1][index] = end
    return [exact_matrix(one) for one in moved] or [xi]


def nearest_double(value: exact.Number) -> float | None:
    """None if the value is undefined, too large, or in a ball too wide to tell."""
    if not _fits(value):
        return None
    if isinstance(value, fmpq):
        return float(exact.fraction(value))
    if value.rel_accuracy_bits() >= ACCURACY:
        return float(value)
    return 0.0 if float(value.rad()) == 0 else None


def ceiling(value: exact.Number) -> Fraction | None:
    """A rational that is at least the value, or None if no double is."""
    if not _fits(value):
        return None
    if isinstance(value, fmpq):
        return exact.fraction(value)
    if abs(value) < math.ulp(0.0):  # its exponent may be too long to write out
        return Fraction(0 if value <= 0 else math.ulp(0.0))
    with ctx.workprec(PRECISIONS[-1]):
        return exact.fraction(value.upper())


def rounded_up(value: Fraction) -> float:
    nearest = float(value)
    return nearest if nearest >= value else math.nextafter(nearest, math.inf)


def _fits(value: exact.Number) -> bool:
    return exact.is_defined(value) and bool(abs(arb(value)) < 1e308)
