"""Proofs that a density has a property: by the rules, or for a polynomial by sums of squares."""

from __future__ import annotations

import functools
import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import TYPE_CHECKING

import numpy as np

from morrey.app.certify.subject import Subject
from morrey.app.certify.theorem import EVERYWHERE, POSITIVE_DETERMINANT, UNIT_DETERMINANT
from morrey.app.pointwise import segments
from morrey.app.proving import rules, writing
from morrey.app.proving.given import Given, subject_of
from morrey.app.proving.squares import mixtures
from morrey.app.proving.writing import Attempt
from morrey.forms.density import Density
from morrey.forms.features import sampling

if TYPE_CHECKING:
    from morrey.app.proving.squares.identities import Effort

BY_RULES = ("convex", "polyconvex")

_mixture = functools.lru_cache(maxsize=4)(mixtures.mixture)


@dataclass(frozen=True)
class Affirmer:
    """It is rank-local. Its attempts are about the numbers as the user wrote them."""

    density: Density
    parameters: Mapping[str, Fraction]

    @functools.cached_property
    def _subjects(self) -> list[Subject]:
        """The one that a certificate states, and if its numbers are approximate, their balls."""
        given = Given(self.density, self.parameters, xi=())
        return [given.subject, *([given.widened.subject] if given.is_approximate else [])]

    def by_rules(self, name: str) -> Attempt:
        if name not in BY_RULES:
            return Attempt("")
        return self._either(name, lambda subject: rules.prove(subject, name))

    def by_squares(self, name: str, effort: Effort, dear: bool | None = None) -> Attempt:
        from morrey.app.proving.squares import certificates  # its solvers are slow to import

        def attempt(subject: Subject) -> Attempt:
            mixture = _mixture(subject)
            return certificates.prove(mixture, name, effort, dear) if mixture else Attempt("")

        if self.density.incompressible and self._fails_off_constraint:
            return Attempt("")
        return self._either(name, attempt)

    @functools.cached_property
    def _fails_off_constraint(self) -> bool:
        """As most rubbers do. A search shows that far sooner than a sum of squares fails."""
        if (extension := self.density.extension) is None:
            return False
        search = segments.Search(extension, self.parameters, 10.0, rank_one=True)
        with np.errstate(all="ignore"):
            return search.find(np.random.default_rng(0)) is not None

    def prove(self, name: str, effort: Effort, dear: bool | None = None) -> Attempt:
        """By whichever way holds wherever the density is finite."""
        by_rules = self.by_rules(name)
        if by_rules.certificate and self.covers(by_rules.domain):
            return by_rules
        by_squares = self.by_squares(name, effort, dear)
        if by_squares.certificate:
            return by_squares
        return Attempt(", ".join(filter(None, [by_rules.by, by_squares.by])))

    def covers(self, domain: str) -> bool:
        """Whether a proof on that domain leaves out no matrix that a search could visit."""
        if domain != POSITIVE_DETERMINANT:
            return True
        samples = sampling.scattered(np.random.default_rng(0), 2000, self.density.shape, 30.0)
        inverted = samples[np.linalg.det(samples) < 0]
        return not np.isfinite(self.density(inverted, self.parameters)).any()

    def _either(self, name: str, attempt: Callable[[Subject], Attempt]) -> Attempt:
        """For the law itself, or for its formula without the constraint det F = 1.

        The constraint is polyconvex, so adding it keeps every property but convexity.
        """
        if not self.density.incompressible:
            return self._for_all(attempt)
        if name == "convex":
            return Attempt("")
        found, extension = self._for_all(attempt), self.density.extension
        if extension and not found.certificate:
            found = Affirmer(extension, self.parameters)._for_all(attempt)
            if found.certificate:
                found = found._replace(by=f"{found.by} (for the formula without its constraint)")
        whole = found.domain in (EVERYWHERE, POSITIVE_DETERMINANT)
        return found._replace(domain=UNIT_DETERMINANT) if whole else found

    def _for_all(self, attempt: Callable[[Subject], Attempt]) -> Attempt:
        stated, *balls = self._subjects
        found = attempt(stated)
        for around in map(attempt, balls if found.certificate else ()):
            if not around.certificate or around.domain not in (EVERYWHERE, found.domain):
                return Attempt(f"{found.by}, which holds only for the rounded numbers")
        return found


def about_one_formula(first: Attempt, second: Attempt) -> bool:
    """Proofs for an incompressible law may be about it, or about its extension."""
    densities = [json.loads(one.certificate or "{}").get("density") for one in (first, second)]
    return bool(densities[0] == densities[1])


def interval(
    density: Density,
    parameters: Mapping[str, Fraction],
    varying: str,
    name: str,
    first: Attempt,
    last: Attempt,
) -> Attempt:
    """From proofs at two values of an affine parameter. `parameters` are those of the last."""
    assert first.certificate
    assert last.certificate
    ends = [json.loads(first.certificate), json.loads(last.certificate)]
    certificate = None
    for law in filter(None, [density, density.extension if density.incompressible else None]):
        subject = subject_of(law, parameters)
        certificate = certificate or writing.accepted(
            "interval", subject, property=name, parameter=varying, ends=ends
        )
    domain = last.domain if first.domain == EVERYWHERE else first.domain
    return Attempt(last.by, certificate, domain)
