"""What a study of the gap learns of the four properties, and a brief try at a proof."""

import functools
from fractions import Fraction

from morrey.app.fields.case import FieldCase
from morrey.app.proving import refuting
from morrey.app.proving.violations import Violation
from morrey.app.proving.writing import Attempt
from morrey.app.studies.shared.ladder import NAMES, VIOLATION_FILE, Ladder
from morrey.forms.density import Density
from morrey.forms.numbers import Approximate, formula_of

# A longer sweep would spend more time on proofs than on what it was asked for.
MOST_CASES = 200


def wants_proof(case: FieldCase, cases: int) -> bool:
    wish = case.settings["prove"]
    return cases <= MOST_CASES if wish == "auto" else bool(wish)


def refute(ladder: Ladder, density: Density, field: str | None, laminate: Violation | None) -> None:
    """From the certificate of the case's violation, and from a proved rank-one failure."""
    by_field = Attempt("a field with a negative Jensen gap", field)
    ladder.add("quasiconvex", False, by_field if field else Attempt(""), VIOLATION_FILE)
    if laminate is None:
        return
    ladder.add("rank_one_convex", False, refuting.rank_one_segment(density, laminate))
    if not field:
        ladder.add("quasiconvex", False, Attempt("a laminate", laminate.proof.certificate))


def try_briefly(ladder: Ladder, density: Density, parameters: dict[str, Fraction]) -> None:
    """The strongest property that about a second can prove."""
    spelt = tuple((formula_of(x), isinstance(x, Approximate)) for x in parameters.values())
    for name in filter(ladder.is_open, NAMES):
        ladder.add(name, True, _attempt(name, density, tuple(parameters.items()), spelt))


@functools.lru_cache(maxsize=64)
def _attempt(
    name: str, density: Density, parameters: tuple[tuple[str, Fraction], ...], _spelt: object
) -> Attempt:
    """Cases that differ in ξ or the mesh share it. Equal fractions may be spelt differently."""
    # These are slow to import, and a run that finds a plain violation never needs them.
    from morrey.app.proving.affirming import Affirmer
    from morrey.app.proving.squares.identities import QUICK

    return Affirmer(density, dict(parameters)).prove(name, QUICK)
