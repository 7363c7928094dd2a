"""All that is learnt of one material, as its record in the summary."""

import numpy as np

from morrey.app.config.experiment import Case
from morrey.app.pointwise.stretching import criteria, curves, paths, ranges
from morrey.app.pointwise.stretching.curves import Curves
from morrey.app.pointwise.stretching.law import Law
from morrey.app.pointwise.stretching.paths import Path
from morrey.app.pointwise.stretching.ranges import Range
from morrey.app.proving import rank_one
from morrey.app.proving.affirming import Affirmer
from morrey.app.proving.writing import Attempt
from morrey.app.store import files
from morrey.app.store.files import File
from morrey.app.store.records import Record
from morrey.app.studies.shared import properties
from morrey.app.studies.shared.ladder import VIOLATION_FILE, Evidence, Ladder
from morrey.app.studies.stability import losses, plane
from morrey.app.studies.stability.losses import Loss

HIDDEN = "ellipticity is within rounding error of neutral"
PLOTTED = 120  # points on each curve of stress


def examine(case: Case) -> Record:
    law, span = Law(case.density, case.parameters_at()), case.settings["stretches"]
    _check(law)
    least, most = float(span.first), float(span.last)
    tests, box = paths.paths(law, least, most), paths.Box.around(least, most)
    followed = curves.follow(law, [path.loading for path in tests], shortest_step=1e-7)
    scan = ranges.scan(followed, 400 if law.isotropic else 120)
    found = {
        one: losses.of_range(followed, one) if one.criterion == criteria.ELLIPTICITY else None
        for one in scan.ranges
    }
    found |= dict(losses.on_switches(followed))
    on_paths = [loss for loss in found.values() if loss]
    surveyed = plane.survey(law, box)
    affirmer = Affirmer(law.density, law.parameters)
    unharmed = not any(loss.failure for loss in on_paths)
    polyconvex = affirmer.by_rules("polyconvex") if unharmed else Attempt("")
    nearest = usable = None
    if not polyconvex.certificate or on_paths or len(surveyed.unstable):
        nearest, usable = losses.off_the_paths(law, box, on_paths, surveyed.unstable, case.seed)
    apart = None if usable in on_paths else usable
    apart_file = "nearest.json" if apart is nearest else "off-the-paths.json"
    return {
        **_verdict(affirmer, polyconvex, [*on_paths, *filter(None, [apart])]),
        "stretches": {"from": least, "to": most},
        "dimension": law.size,
        "isotropic": law.isotropic,
        "incompressible": law.incompressible,
        "stress_free": _is_stress_free(law),
        "resists_pressure": law.incompressible or _has_bulk_modulus(law),
        "limits": _limits(tests, followed, found),
        "nearest_unstable": nearest and nearest.record("nearest.json"),
        "off_the_paths": apart and apart.record(apart_file),
        "paths": [
            _described(path) | _extent(path, r, ending, None if polyconvex.certificate else hidden)
            for path, r, ending, hidden in zip(
                tests, followed.reached, followed.endings, scan.undecided, strict=True
            )
        ],
        "curves": _stresses(tests, followed),
        "map": surveyed.file,
    }


def _check(law: Law) -> None:
    if not law.has_energy(np.zeros((1, law.size))).all():
        raise ValueError(
            "the energy is not finite at F = I. Check for a division by zero: a law with no "
            "volume term takes incompressible: true, and principal stretches are l1, l2 and l3"
        )


def _is_stress_free(law: Law) -> bool:
    jet = law.jet(np.zeros((1, law.size)))
    stress = jet.first - law.incompressible * jet.first.mean()
    return not np.abs(stress).max() > 1e-9 * np.abs(jet.second).max()


def _has_bulk_modulus(law: Law) -> bool:
    stiffness = law.jet(np.zeros((1, law.size))).tangent
    return not stiffness.mean() < 1e-12 * np.abs(stiffness).max()


def _verdict(affirmer: Affirmer, polyconvex: Attempt, found: list[Loss]) -> Record:
    """From the proved loss that is nearest to I, and from the rules of polyconvexity."""
    proved = min((one for one in found if one.failure), key=lambda one: one.distance, default=None)
    ladder = Ladder()
    record: Record = {"verdict": "unproved-violation" if found else "no-violation-found"}
    ladder.add("polyconvex", True, polyconvex)
    if proved and proved.failure:
        mode, violation = proved.failure
        properties.refute(ladder, affirmer.density, violation.proof.certificate, violation)
        record |= {
            "verdict": "certified-violation",
            "certificate": proved.certificate(VIOLATION_FILE),
            "xi": violation.state.xi.tolist(),
            "gap": violation.proof.gap,
            "rank_one_violation": rank_one.witness(mode),
        }
    record["restricted"] = None
    if polyconvex.certificate and not affirmer.covers(polyconvex.domain):
        # The four properties are about all F, and this formula has values where det F < 0 too.
        record["restricted"] = Evidence("polyconvex", True, polyconvex).as_restricted()
        ladder = Ladder(tried={"polyconvex": [polyconvex.by]})
    ladder.add("rank_one_convex", False, Attempt("a search over stretches"))
    return record | {"properties": ladder.record()}


def _described(path: Path) -> Record:
    return {
        "path": path.name,
        "sense": "tension" if path.towards > 1 else "compression",
        "driven": [k + 1 for k in path.axes("s")],
        "held": [k + 1 for k in path.axes("h")],
    }


def _extent(path: Path, r: float, ending: str | None, hidden: float | None) -> Record:
    if hidden is not None:
        return {"reached": path.stretch(hidden), "ending": HIDDEN}
    return {"reached": path.stretch(r) if ending else path.towards, "ending": ending}


def _limits(tests: list[Path], followed: Curves, found: dict[Range, Loss | None]) -> list[Record]:
    limits: list[Record] = []
    for one in sorted(
        found, key=lambda x: (criteria.CRITERIA.index(x.criterion), x.curve, x.first)
    ):
        path, loss = tests[one.curve], found[one]
        J = float(np.linalg.det(loss.F)) if loss else _volume(followed, one)
        limits.append(
            _described(path)
            | {
                "criterion": one.criterion,
                "from": path.stretch(one.first),
                "to": None if one.last is None else path.stretch(one.last),
                "J": J,
                "remote": bool(J and losses.is_remote(followed.law, np.array(J))),
                "certificate": loss and loss.certificate(f"limit-{len(limits) + 1}.json"),
            }
        )
    return limits


def _volume(followed: Curves, found: Range) -> float | None:
    strains = followed.strains(np.array([found.curve]), np.array([found.first]))
    return float(np.exp(strains.sum())) if np.isfinite(strains).all() else None


def _stresses(tests: list[Path], followed: Curves) -> File:
    """The nominal stress along the first driven axis. `path` counts the record's paths from 0."""
    law, grid = followed.law, followed.reached[:, None] * np.linspace(0, 1, PLOTTED) ** 1.5
    curve = np.arange(len(tests))
    jet = law.jet(followed.strains(curve[:, None], grid))
    driven = [path.axes("s")[0] for path in tests]
    pressure = law.incompressible * jet.kirchhoff[curve, :, followed.free_face]
    stretch = jet.stretches[curve, :, driven]
    columns = {
        "path": np.repeat(curve, PLOTTED),
        "stretch": stretch.astype(float),
        "nominal_stress": ((jet.kirchhoff[curve, :, driven] - pressure) / stretch).astype(float),
        **{f"stretch_{k + 1}": jet.stretches[..., k].astype(float) for k in range(law.size)},
    }
    return files.table("curves.csv", {name: column.ravel() for name, column in columns.items()})
