import functools
import json
import re
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
import sceptic
import sceptic_formulas
from flint import fmpq

import morrey
from morrey.app.certify.tiling import boundary_facets, check_tiling
from morrey.app.certify.triangulation import Triangulation
from morrey.app.certify.verify import MAX_BYTES, check
from morrey.app.certify.violation import jensen_gap
from morrey.app.errors import CertificateError
from morrey.app.proving.rounding import Proof, claim_of, prove
from morrey.app.proving.violations import Prover
from morrey.app.studies.registry import load
from morrey.forms.density import Density
from morrey.forms.language import scaled
from morrey.forms.numbers import Rounded
from morrey.meshes import box
from morrey.meshes.mesh import Box
from support import CRITICAL, EVALUATE, F_GAMMA, MESHES, XI, command, execute, one, python

LBFGS = {"method": "lbfgs", "iterations": 60}
WELL = {"density": "double-well", "solver": LBFGS}
KINDS = {
    "dirichlet": {"density": F_GAMMA, "parameters": {"gamma": 2.5}, "xi": XI, "solver": LBFGS},
    "periodic": WELL
    | {"xi": np.zeros((2, 2)), "mesh": {"n": 4, "boundary": "periodic", "diagonal": "crossed"}},
    "3x2": WELL | {"xi": np.zeros((3, 2))},
    "3D": WELL | {"xi": np.zeros((1, 3)), "mesh": {"n": 3, "boundary": "periodic"}},
    "file": WELL | {"xi": np.zeros((2, 2)), "mesh": {"file": MESHES / "l-22-text.msh"}},
    "3D file": WELL
    | {"xi": np.zeros((1, 3)), "mesh": {"file": MESHES / "notched-ball.msh"}, "start": ["0.1"]},
    "balls": {
        "density": {"formula": "log(1 + norm(F)^2) if F11 > 0 else sqrt(2) * sqrt(norm(F))"},
        "xi": [[3, 0], [0, 0]],
        "solver": LBFGS,
    },
    "quotient": {"density": {"formula": "norm(F)^2 / (1 + norm(F)^2)"}, "solver": LBFGS},
}


@functools.cache
def made(kind):
    return one(**KINDS[kind])


def content(kind):
    return json.loads(made(kind).certificate.read_text())


def verified(certificate):
    return check(json.dumps(certificate))


@pytest.mark.parametrize("kind", KINDS)
def test_certificates_verify(kind):
    case = made(kind)
    statement = morrey.verify(case.certificate)
    assert case.verdict == "certified-violation"
    assert "is not quasiconvex" in statement
    # Quotients and irregular cells have unrelated denominators, so their sum ends in balls.
    irrational = kind in ("dirichlet", "balls", "quotient", "file", "3D file")
    assert ("ball arithmetic" in statement) == irrational
    assert float(Fraction(content(kind)["bound"])) == pytest.approx(case.gap, rel=1e-12)
    assert case.summary["dolfinx_gap"] == pytest.approx(case.gap, rel=1e-10)


@pytest.mark.parametrize("kind", [kind for kind in KINDS if kind not in ("balls", "3D file")])
def test_a_sceptic_gets_the_same_gap_from_the_documented_format(kind):
    gap, bound = sceptic.gap(made(kind).certificate.read_text()), Fraction(content(kind)["bound"])
    assert gap == (pytest.approx(bound, rel=1e-14) if kind in ("quotient", "file") else bound)


def test_the_first_exact_gap_is_that_very_fraction():
    (case,) = load({"density": F_GAMMA, "xi": [[1, 0], [0, 2]]}).cases
    mesh = box.build(case.mesh)
    x, y = mesh.points.T
    phi = np.column_stack([x * (x - 1) * y * (y - 1), 0 * x])
    claim = claim_of(case.density, case.parameters, np.array(case.xi), mesh, phi)
    assert jensen_gap(claim) == fmpq(3332951873163, 50000000000000)


def setting(*path):
    *keys, last, value = path

    def change(certificate):
        functools.reduce(lambda part, key: part[key], keys, certificate)[last] = value

    return change


def _doubled_box(certificate):
    count = len(certificate["points"])
    certificate["cells"] += [[node + count for node in cell] for cell in certificate["cells"]]
    certificate["points"] *= 2
    certificate["field"] *= 2


def _hanging_node(certificate):
    a, b, c = certificate["cells"].pop(55)
    new = len(certificate["points"])
    for key in ("points", "field"):
        pairs = zip(certificate[key][a], certificate[key][b], strict=True)
        certificate[key].append([str((Fraction(x) + Fraction(y)) / 2) for x, y in pairs])
    certificate["cells"] += [[a, new, c], [new, b, c]]


@pytest.mark.parametrize(
    ("kind", "change", "cause"),
    [
        ("dirichlet", setting("parameters", "gamma", "9/4"), "which is not negative"),
        ("dirichlet", setting("field", 3, 0, "1/1000000000000"), "not zero at the boundary node 3"),
        ("dirichlet", lambda c: c["cells"].pop(55), "hole"),
        ("dirichlet", lambda c: c["cells"].pop(0), "hole"),
        ("dirichlet", lambda c: c["cells"].append(c["cells"][55]), "doubled"),
        ("dirichlet", lambda c: c["cells"][55].reverse(), "folded over"),
        ("dirichlet", setting("points", 60, ["9/10", "9/10"]), "folded over"),
        ("dirichlet", _doubled_box, "more than once"),
        ("dirichlet", _hanging_node, "hanging node"),
        ("dirichlet", setting("domain", "edges", 0, 0, "2"), "hole"),
        ("dirichlet", setting("bound", "-1"), "bound .* is false"),
        ("dirichlet", setting("bound", "0"), "bound is not negative"),
        ("dirichlet", setting("format", 3), "unknown format 3"),
        ("dirichlet", setting("xi", 0, 0, "1/0"), "rationals"),
        ("dirichlet", setting("xi", 0, 0, "9" * 3000), "limit of 2500 digits"),
        ("dirichlet", setting("cells", 0, 0, -1), "node numbers"),
        ("dirichlet", setting("parameters", "F11", "0"), "reserved"),
        ("dirichlet", setting("density", "formula", "__import__('os')"), "cannot be read"),
        ("dirichlet", setting("density", "formula", "-norm(F)^2 + 0 * log(F12)"), "not defined"),
        ("dirichlet", setting("density", "formula", "-norm(F)^2 + 0 * (1/0)"), "not defined"),
        ("dirichlet", setting("density", "formula", "-norm(F)^2 + log(-1)"), "not defined"),
        ("dirichlet", setting("density", "formula", "-norm(F)^2 * 9^9^9^9^9"), "not defined"),
        ("balls", setting("bound", "-100"), "is false"),
        ("periodic", setting("field", 24, 0, "1/7"), "field is not periodic"),
        ("periodic", setting("points", 1, 0, "1/5"), "mesh is not periodic"),
        ("periodic", setting("boundary", "dirichlet"), "not zero at the boundary"),
        ("3D", setting("field", 63, 0, "1/7"), "field is not periodic"),
        ("file", lambda c: c["cells"].pop(30), "hole"),
        ("file", _doubled_box, "hole"),
        ("file", setting("boundary", "periodic"), "needs a box"),
    ],
)
def test_tampering_is_rejected_by_cause(kind, change, cause):
    certificate = content(kind)
    change(certificate)
    with pytest.raises(CertificateError, match=cause):
        verified(certificate)
    # The sceptic has no balls, and no limit on digits.
    if kind != "balls" and not re.search(r"log|9\^9|9{3000}", text := json.dumps(certificate)):
        with pytest.raises(sceptic_formulas.RefusedError):
            sceptic.gap(text)


def polytope(points, cells):
    exact = np.array([[fmpq(x) for x in point] for point in points], dtype=object)
    cells = np.array(cells)
    return Triangulation(scaled.of(exact), cells, facets=boundary_facets(cells)[0])


def test_a_fan_that_winds_twice_is_rejected():
    ring = [(2, 0), (-1, 2), (-1, -2), (3, 0), (-2, 3), (-2, -3)]
    cells = [[0, 1 + k, 1 + (k + 1) % 6] for k in range(6)]
    with pytest.raises(CertificateError, match="overlap"):
        check_tiling(polytope([(0, 0), *ring], cells))
    points = np.array([[Fraction(x) for x in point] for point in [(0, 0), *ring]])
    with pytest.raises(sceptic_formulas.RefusedError):
        sceptic.check_polytope(points, cells, cells)


def test_tetrahedra_whose_edges_cross():
    def pair(lift):
        lower = [(-4, 0, 0), (4, 0, 0), (0, 4, -4), (0, -4, -4)]
        upper = [(0, -4, lift), (0, 4, lift), (4, 0, 4 + lift), (-4, 0, 4 + lift)]
        return polytope(lower + upper, [[0, 1, 3, 2], [4, 5, 7, 6]])

    assert len(check_tiling(pair(0))) == 8  # they touch, and no facet's plane parts them
    with pytest.raises(CertificateError, match="overlap"):
        check_tiling(pair(-1))


def test_the_command_and_its_imports(tmp_path):
    path = made("dirichlet").certificate
    script = (
        "import sys, morrey.app.cli; status = morrey.app.cli.main(); "
        "assert not {'dolfinx', 'petsc4py', 'mpi4py', 'ufl'} & set(sys.modules); sys.exit(status)"
    )
    assert "gamma = 5/2 is not quasiconvex" in execute(python("-c", script, "verify", path)).stdout
    Path("cut.json").write_text(path.read_text()[:5000])
    assert "truncated" in execute(command("verify", "cut.json"), status=1).stderr
    assert "No such file" in execute(command("verify", "none.json"), status=2).stderr


def test_a_repeated_key_and_a_huge_file_are_rejected(tmp_path):
    with pytest.raises(CertificateError, match="repeated"):
        check(made("dirichlet").certificate.read_text().replace("{", '{"bound": "-9",', 1))
    with open("huge.json", "wb") as file:
        file.truncate(MAX_BYTES + 1)
    with pytest.raises(CertificateError, match="limit"):
        morrey.verify("huge.json")


def test_no_violation_is_ever_reported_where_there_is_none():
    rng, cases = np.random.default_rng(0), []
    for k in range(120):
        size = 10 ** rng.uniform(-3, 3)
        xi = size * (np.diag([1, 3**0.5]) if k % 2 else rng.normal(size=(2, 2)))
        waves = rng.normal(size=(2, 3)) * [size * 10 ** rng.uniform(-10, 0), 9, 9]
        cases.append(
            {
                "parameters": {"gamma": rng.uniform(-CRITICAL, CRITICAL) if k % 3 else "4/sqrt(3)"},
                "xi": xi,
                "start": [f"{a} * sin({b} * x + {c} * y * {k % 4})" for a, b, c in waves],
                "mesh": {"n": 4, "boundary": rng.choice(["dirichlet", "periodic"])},
                "solver": {"method": "lbfgs", "iterations": rng.choice([0, 200])},
            }
        )
    results = morrey.run(
        density=F_GAMMA, cases=cases, output={"snapshots": False, "figures": "none"}
    )
    assert {case.verdict for case in results.cases} == {"no-violation-found"}
    assert min(case.gap for case in results.cases) >= 0
    assert min(case.history["gap"].min() for case in results.cases) < 0  # the noise was there


def test_rounding_a_parameter_never_makes_a_violation():
    (case,) = load({"density": F_GAMMA}).cases
    mesh, above = box.build(Box(2, 2, "right", True)), Fraction("2.3094010767585033")
    assert 3 * above**2 > 16
    phi = np.outer(mesh.points[:, 0] == 0.5, [1e-12, 0])
    xi = np.array([[above / 4, Fraction(0)], [Fraction(0), Fraction(1)]])
    assert prove(claim_of(case.density, {"gamma": above}, xi, mesh, phi)).certificate
    assert (
        prove(
            claim_of(case.density, {"gamma": Rounded(above, "4/sqrt(3)")}, xi, mesh, phi)
        ).certificate
        is None
    )


def test_an_irrational_parameter_is_stated_as_the_rational_that_was_proved():
    case = one(**KINDS["dirichlet"] | {"parameters": {"gamma": "sqrt(7)"}})
    assert Fraction(json.loads(case.certificate.read_text())["parameters"]["gamma"]) == Fraction(
        repr(7**0.5)
    )


def test_a_negative_gap_with_no_proof_says_so(monkeypatch):
    monkeypatch.setattr(Prover, "exactly", lambda prover, state: Proof(None))
    case = one(**KINDS["dirichlet"])
    assert (case.verdict, case.certificate) == ("unproved-violation", None)


def test_a_gap_that_dolfinx_disputes_is_not_reported(monkeypatch):
    from morrey.app.assembly.fused import FusedAssembler

    honest = FusedAssembler.__call__
    monkeypatch.setattr(FusedAssembler, "__call__", lambda *arguments: honest(*arguments) - 1)
    settled = one(density=F_GAMMA, solver=EVALUATE)
    assert (
        settled.history["gap"][0] < 0 < settled.gap == pytest.approx(settled.summary["dolfinx_gap"])
    )
    assert settled.verdict == "no-violation-found"
    monkeypatch.setattr(Prover, "exactly", lambda prover, state: Proof(None))
    (case,) = morrey.run(density=F_GAMMA, solver=EVALUATE).cases
    assert case.verdict is None
    assert "DOLFINx" in case.error


def test_no_proof_steps_across_a_hidden_pole():
    density = Density("-norm(F)^2 / smin(F)", (2, 2))
    mesh = box.build(Box(2, 2, "right", True))
    phi = np.outer(mesh.points[:, 0] == 0.5, [1.0, 0])  # F11 is 3 or -1
    assert prove(claim_of(density, {}, np.eye(2), mesh, phi)).certificate
    confined = density.confined_to(np.eye(2), {})
    assert prove(claim_of(confined, {}, np.eye(2), mesh, phi)) == Proof(None)
    assert (
        "is not quasiconvex"
        in check(prove(claim_of(confined, {}, np.eye(2), mesh, phi / 4)).certificate).statement
    )
