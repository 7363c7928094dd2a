"""One point of an envelope: the best tree against the best P1 field, and a bound from below."""

from typing import NamedTuple

import numpy as np

from morrey.app.fields import multistart
from morrey.app.fields.relaxation import Field
from morrey.app.pointwise.trees import stress
from morrey.app.pointwise.trees.tree import Packed, Tree, leaves, pack, unpack
from morrey.app.proving.given import nearest_double
from morrey.app.proving.upper_bounds import UpperBound
from morrey.app.proving.violations import State
from morrey.app.proving.writing import Attempt
from morrey.app.store import files
from morrey.app.store.checkpoints import Saved
from morrey.app.store.records import Record
from morrey.app.studies.envelope.bounds import Below, Point
from morrey.app.studies.envelope.inputs import EnvelopeCase
from morrey.app.studies.shared.exploring import explore
from morrey.app.studies.shared.ladder import VIOLATION_FILE, Ladder
from morrey.app.studies.shared.verdict import Judgement, judge, with_properties
from morrey.app.worker import Worker
from morrey.forms.catalogue import CATALOGUE
from morrey.meshes.specs import build_mesh

# An envelope is wanted for its value, not for its field, so any laminate that is lower wins.
CLEAR_GAIN = 1 + 1e-6
LAMINATE_FILE, LOWER_FILE = "laminate.json", "lower-bound.json"


class _Fielded(NamedTuple):
    judgement: Judgement
    state: State | None


def run(case: EnvelopeCase, worker: Worker) -> Record:
    point, on_root = Point(case), worker.team.on_root
    own, neighbour = _first_trees(point, case, worker)
    bound, derivative = on_root(lambda: point.above(own, neighbour))
    judgement, state = _by_fields(point, case, worker) if case.with_fields else _no_field(point)
    record, tree = judgement.record, bound.tree if bound else None
    record |= _upper_keys(point, bound)
    if state and _field_wins(record):
        record["upper_bound"], record["upper_by"] = record["envelope"], "a field"
        record["upper_certificate"] = record["certificate"]
        # At a tie the tree has the better stress, as its layers have no mesh to fit.
        if not (bound and bound.value - record["envelope"] < -1e-7 * record["gap"]):
            derivative = on_root(lambda: _stress_of_field(point, state))
    record["stress"] = derivative.tolist() if np.isfinite(derivative).all() else None
    worker.team.stop_if_asked()
    upper = record["upper_bound"]
    record |= _lower_keys(on_root(lambda: point.below(upper, tree)))
    if bound and bound.gains:
        _refute(point, worker, judgement, bound)
    known = CATALOGUE[case.density.name].envelope if case.density.name in CATALOGUE else None
    record["known_envelope"] = known(point.xi, **point.values) if known else None
    return with_properties(case, worker, judgement, point.given.parameters)


def _first_trees(point: Point, case: EnvelopeCase, worker: Worker) -> tuple[Tree, Tree]:
    """The trees that this point and the one before it find with no help.

    They depend on no other point. So a team that needs one before its owner has saved it can find
    the very same tree itself, and the points of a path can run in any order.
    """

    def first(of: Point) -> Saved:
        key = f"path/tree{of.case.index}"
        saved = worker.checkpoints.load(key) if case.on_a_path else None
        if saved is None:
            saved = worker.team.on_root(lambda: pack(of.search().afresh())._asdict())
            if case.on_a_path and of is point:
                worker.checkpoints.save(key, saved)
        return saved

    own = unpack(Packed(**first(point)), len(point.xi))
    return own, unpack(Packed(**first(Point(case.before))), len(point.xi)) if case.before else None


def _by_fields(point: Point, case: EnvelopeCase, worker: Worker) -> _Fielded:
    meshes = multistart.alternatives(case.mesh)
    before = None if case.follows is None else worker.checkpoints.load(f"path/{case.follows}")
    warm = [Field(meshes[before["mesh"]], point.xi, before["phi"])] if before else []
    finding, best_start = explore(case, worker, warm, CLEAR_GAIN)
    if best_start.mesh in meshes and best_start.phi.any():
        saved = {"mesh": meshes.index(best_start.mesh), "phi": best_start.phi}
        worker.checkpoints.save(f"path/{case.index}", saved)
    judgement = judge(case, worker, finding)
    judgement.record["envelope"] = case.prover.envelope(finding.state, finding.proof)
    return _Fielded(judgement, finding.state)


def _no_field(point: Point) -> _Fielded:
    at_xi = nearest_double(point.given.energy())
    record = {
        "xi": point.xi.tolist(),
        "f_xi": float(point.case.density(point.xi, point.values)) if at_xi is None else at_xi,
        "verdict": "no-violation-found",
        "dolfinx_gap": None,
        "rounding_error": None,
    }
    return _Fielded(Judgement(record, Ladder()), None)


def _field_wins(record: Record) -> bool:
    if not record.get("certificate") or record["envelope"] is None:
        return False
    return record["upper_bound"] is None or bool(record["envelope"] < record["upper_bound"])


def _stress_of_field(point: Point, state: State) -> np.ndarray:
    mesh = build_mesh(state.mesh)
    return stress.mean(point.search(), mesh.weights, point.xi + mesh.gradients(state.phi))


def _upper_keys(point: Point, bound: UpperBound | None) -> Record:
    from_tree = bound and bound.bounds_qf
    on_qf = bound if from_tree else point.above(None, None).bound
    name = LAMINATE_FILE if from_tree else "unsplit.json"
    tree = bound.tree if bound else None
    weights, F = leaves(tree, point.xi)
    return {
        "upper_bound": on_qf and on_qf.value,
        "upper_certificate": on_qf and files.text(name, on_qf.certificate),
        "upper_by": on_qf and ("a tree" if on_qf.tree else "f itself"),
        "laminate": [
            {"weight": weight, "F": leaf}
            for weight, leaf in zip(weights.tolist(), F.tolist(), strict=True)
        ],
        "laminate_bound": bound and bound.value,
        "laminate_certificate": bound and files.text(LAMINATE_FILE, bound.certificate),
        "tree": _described(tree, point.xi, 1.0),
    }


def _described(tree: Tree, F: np.ndarray, share: float) -> Record:
    layer: Record = {"share": share, "F": F.tolist()}
    if tree:
        (first, second), jump = tree.shares, np.outer(tree.a, tree.b)
        sign = np.sign(tree.b[np.abs(tree.b).argmax()])
        layer["a"], layer["normal"] = (sign * tree.a).tolist(), (sign * tree.b).tolist()
        layer["layers"] = [
            _described(tree.layers[0], F + second * jump, first),
            _described(tree.layers[1], F - first * jump, second),
        ]
    return layer


def _lower_keys(below: Below) -> Record:
    bound = below.bound
    return {
        "lower_bound": bound and bound.value,
        "lower_certificate": bound and files.text(LOWER_FILE, bound.certificate),
        "lower_by": bound and bound.by,
        "lower_estimate": below.estimate,
    }


def _refute(point: Point, worker: Worker, judgement: Judgement, bound: UpperBound) -> None:
    """What a tree that gains adds to the verdict and the properties."""
    record, ladder = judgement
    by_tree = Attempt("a laminate", bound.certificate)
    if ladder.is_open("rank_one_convex"):
        ladder.add("rank_one_convex", False, by_tree, LAMINATE_FILE)
    if record.get("certificate"):
        return
    if field := worker.team.on_root(point.two_layers):
        attempt, name = Attempt("a laminate", field), VIOLATION_FILE
    elif bound.bounds_qf:
        attempt, name = by_tree, LAMINATE_FILE
    else:
        return
    ladder.add("quasiconvex", False, attempt, name)
    record["verdict"], record["certificate"] = "certified-violation", ladder.evidence[-1].file
