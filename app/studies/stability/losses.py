"""States at which a law is not elliptic, and their proofs."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from morrey.app.pointwise import legendre
from morrey.app.pointwise.legendre import Mode
from morrey.app.pointwise.nearest import described, distance
from morrey.app.pointwise.stretching import criteria, nearest, switches
from morrey.app.pointwise.stretching.curves import Curves
from morrey.app.pointwise.stretching.law import Law
from morrey.app.pointwise.stretching.paths import Box
from morrey.app.pointwise.stretching.ranges import Range
from morrey.app.proving import rank_one
from morrey.app.proving.rank_one import Failure
from morrey.app.proving.violations import Prover
from morrey.app.store import files
from morrey.app.store.files import File
from morrey.app.store.records import Record

# No rubber is squeezed or blown up by more than this factor, whatever its formula does there.
RUBBER_VOLUME = 1.5
RUBBER_BULK = 10.0  # the least bulk modulus of a rubber, in shear moduli


@dataclass(frozen=True, eq=False)
class Loss:
    F: np.ndarray
    failure: Failure | None = None  # a proof, there or just beyond
    remote: bool = False  # at a volume that the material cannot take

    @property
    def distance(self) -> float:
        return distance(self.F)

    def certificate(self, name: str) -> File | None:
        text = self.failure and self.failure.violation.proof.certificate
        return files.text(name, text) if text else None

    def record(self, name: str) -> Record:
        return {
            **described(self.F),
            "distance": self.distance,
            "remote": self.remote,
            "certificate": self.certificate(name),
        }


def of_range(curves: Curves, found: Range) -> Loss:
    """At the start of the range, with a proof as little inside it as will do."""
    width = (found.inside if found.last is None else found.last) - found.first
    depths = [*(depth for depth in (1e-4, 1e-3, 1e-2, 1e-1) if depth < width / 2), width / 2]
    r = found.first + np.array([0, *depths])
    first, *inside = criteria.diagonal(curves.strains(np.array(found.curve), r))
    F = first if np.isfinite(first).all() else inside[-1]
    return _on_a_path(curves.law, F, _at_any(curves.law, inside))


def on_switches(curves: Curves) -> Iterator[tuple[Range, Loss]]:
    """Ranges of no width. Only a proof tells one from rounding error."""
    for curve, r, mode in switches.on_curves(curves):
        if failure := _proved(curves.law, mode):
            loss = _on_a_path(curves.law, mode.xi, failure)
            yield Range(curve, criteria.ELLIPTICITY, r, r, r), loss


def _on_a_path(law: Law, F: np.ndarray, failure: Failure | None) -> Loss:
    return Loss(F, failure, bool(is_remote(law, np.linalg.det(F))))


def off_the_paths(
    law: Law, box: Box, on_paths: list[Loss], on_map: np.ndarray, seed: int
) -> tuple[Loss | None, Loss | None]:
    """The nearest loss of all, and the nearest that is not remote. `on_map` are failing strains."""
    rng = np.random.default_rng(seed)
    smooth = [one for one in on_paths if not (one.failure and one.failure.mode.step)]
    known = np.vstack([*(np.log(np.diagonal(one.F)) for one in smooth), on_map])
    found = []
    if (E := nearest.search(law, box, known, rng)) is not None:
        found.append(_unless_remote(law, nearest.stretch(E), nearest.past(E)))
    if found and found[0].remote:
        usual = on_map[~is_remote(law, np.exp(on_map.sum(axis=1)))]
        for F in criteria.diagonal(usual[np.argsort(np.linalg.norm(usual, axis=1))[:1]]):
            found.append(_unless_remote(law, F, [F]))
    within = min((one.distance for one in found + on_paths if not one.remote), default=np.inf)
    for mode in switches.outwards(law, box, within, rng):
        if failure := _proved(law, mode):
            found.append(Loss(mode.xi, failure))
            break
    # A path's own state is the plainer answer, where nothing is clearly nearer.
    ranked = sorted(on_paths + found, key=lambda one: one.distance + 1e-7 * (one in found))
    return next(iter(ranked), None), next((one for one in ranked if not one.remote), None)


def is_remote(law: Law, J: np.ndarray) -> np.ndarray:
    """Whether a nearly incompressible law is far from its own volume."""
    stiffness = law.jet(np.zeros((1, law.size))).tangent[0]
    bulk = stiffness.mean()
    shear = (np.trace(stiffness) - law.size * bulk) / (2 * (law.size - 1))
    return np.asarray(
        (bulk > RUBBER_BULK * shear > 0) & (np.abs(np.log(J)) > np.log(RUBBER_VOLUME))
    )


def _unless_remote(law: Law, F: np.ndarray, places: Iterable[np.ndarray]) -> Loss:
    if is_remote(law, np.linalg.det(F)):
        return Loss(F, remote=True)
    return Loss(F, _at_any(law, places))


def _at_any(law: Law, places: Iterable[np.ndarray]) -> Failure | None:
    for F in places:
        if np.isfinite(F).all() and np.isfinite(A := criteria.hessian(law, F)).all():
            mode = legendre.softest_of(A, F, law.incompressible)
            if not mode.stable and (failure := _proved(law, mode)):
                return failure
    return None


def _proved(law: Law, mode: Mode) -> Failure | None:
    violation = rank_one.prove_wave(Prover(law.density), law.parameters, mode)
    return Failure(mode, violation) if violation else None
