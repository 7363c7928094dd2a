from fractions import Fraction

import numpy as np
import pytest

import morrey
from morrey.app.studies.registry import load
from morrey.forms.febio_laws import COUPLED, UNCOUPLED

F = np.eye(3) + 0.25 * np.random.default_rng(0).normal(size=(3, 3))
L = np.linalg.svd(F, compute_uv=False)
J, LOG_J = L.prod(), np.log(L.prod())
I1, I2 = np.sum(L**2), np.sum((J / L) ** 2)
BAR = L / np.cbrt(J)
X, Y = np.sum(BAR**2) - 3, np.sum(BAR**-2) - 3
ELASTIC = {"E": 5.2, "v": 0.3}  # so μ = 2 and λ = 3
HENCKY = 2 * np.sum(np.log(L) ** 2) + 1.5 * LOG_J**2
U = 4 * LOG_J**2
FIBRE = 0.1 * X + 0.7 * (np.sum((F @ [[1, 1], [1, -1], [0, 0]]) ** 2, 0) / 2 / J ** (2 / 3) - 1)
SERIES = [1 / 2, 2 / 20, 33 / 1050, 76 / 7000, 2595 / 673750]
ENERGIES = {
    "neo-Hookean": (ELASTIC, I1 - 3 - 2 * LOG_J + 1.5 * LOG_J**2),
    "isotropic elastic": (ELASTIC, np.sum((L**2 - 1) ** 2) / 2 + 1.5 * ((I1 - 3) / 2) ** 2),
    "isotropic Hencky": (ELASTIC, HENCKY),
    "natural neo-Hookean": (ELASTIC, HENCKY),
    "coupled Mooney-Rivlin": (
        {"c1": 2, "c2": 3, "k": 8},
        2 * (I1 - 3) + 3 * (I2 - 3) - 16 * LOG_J + U,
    ),
    "Holmes-Mow": (
        ELASTIC | {"beta": 2},
        7 / 8 * (np.exp(2 * (I1 - 3 + 3 * (I2 - 3)) / 7) / J**4 - 1),
    ),
    "Ogden unconstrained": (
        {"c1": 2, "m1": 3, "c2": 5, "cp": 8},
        2 / 9 * (np.sum(L**3) - 3 - 3 * LOG_J) + 5 * (L.sum() - 3 - LOG_J) + 4 * (J - 1) ** 2,
    ),
    "Mooney-Rivlin": ({"c1": 2, "c2": 3, "k": 8}, 2 * X + 3 * Y + U),
    "incomp neo-Hookean": ({"G": 6, "k": 8, "pressure_model": 2}, 3 * X + 4 * (J - 1) ** 2),
    "Yeoh": (
        {"c1": 2, "c6": 3, "k": 8, "pressure_model": "NIKE3D"},
        2 * X + 3 * X**6 + 2 * (J**2 - 1 - 2 * LOG_J),
    ),
    "Ogden": (
        {"c1": 2, "m1": -3, "c2": 0, "m2": 0, "c3": 5, "k": 8},
        2 / 9 * (np.sum(BAR**-3) - 3) + 5 * (BAR.sum() - 3) + U,
    ),
    "Veronda-Westmann": ({"c1": 2, "c2": 3, "k": 8}, 2 * np.expm1(3 * X) - 3 * Y + U),
    "Gent": ({"G": 2, "Jm": 9, "k": 8}, -9 * np.log1p(-X / 9) + U),
    "Arruda-Boyce": (
        {"mu": 2, "N": 5, "k": 8},
        2 * sum(a * ((X + 3) ** i - 3**i) / 5 ** (i - 1) for i, a in enumerate(SERIES, 1)) + U,
    ),
    "Holzapfel-Gasser-Ogden": (
        {"c": 2, "k1": 6, "k2": 3, "kappa": 0.1, "gamma": 45, "k": 8},
        X + np.sum(np.expm1(3 * np.maximum(FIBRE, 0) ** 2)) + 2 * (J**2 - 1 - 2 * LOG_J),
    ),
}


def tags(**constants):
    return "".join(f"<{tag}>{value}</{tag}>" for tag, value in constants.items())


def material(kind, inside, name="A"):
    return f'<material id="1" name="{name}" type="{kind}">\n{inside}</material>\n'


def document(materials, after="", version="4.0"):
    start = f'<?xml version="1.0" encoding="ISO-8859-1"?>\n<febio_spec version="{version}">'
    return f"{start}<Material>{materials}</Material>{after}</febio_spec>\n"


GOOD = material(
    "Mooney-Rivlin", tags(density=1, c1=0.1, c2="\n 2E-2 ", k=10), "grün &amp; &lt;b&gt;"
)


@pytest.fixture
def read(tmp_path):
    def read(content):
        path = tmp_path / "model.FEB"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return load(path)

    return read


@pytest.mark.parametrize("kind", COUPLED | UNCOUPLED)
def test_each_type_has_its_energy(read, kind):
    constants, energy = ENERGIES[kind]
    (case,) = read(document(material(kind, tags(**constants)))).cases
    assert case.density(F, case.parameters) == pytest.approx(energy, rel=1e-12)


@pytest.mark.parametrize(
    "content",
    [
        *(document(GOOD, version=version) for version in ("2.0", "2.5", "3.0")),
        *(document(GOOD).encode(code) for code in ("latin-1", "utf-8-sig", "utf-16")),
        document(GOOD).replace("ISO-8859-1", "IBM850").encode("cp850"),
        "\n " + document(GOOD).replace("\n", "\r\n").replace("0.1<", "0.<!-- ten -->1<"),
        document(f"<!-- {GOOD} -->{GOOD}", f"<Output>{GOOD}</Output>"),
    ],
    ids=lambda content: str(len(content)),
)
def test_a_file_as_people_save_it(read, content):
    (case,) = read(content).cases
    assert case.name == "grün & <b>"
    assert case.parameters == {"c1": Fraction(1, 10), "c2": Fraction(1, 50), "k": 10}


@pytest.mark.parametrize(("outer", "inner"), [(tags(k=8), ""), ("", tags(k=8))])
def test_an_elastic_part_is_checked_and_named(read, outer, inner):
    elastic = f'<elastic type="Mooney-Rivlin">{tags(c1=2, c2=3)}{inner}</elastic>'
    solid = f'<solid type="uncoupled viscoelastic">{tags(g1=1, t1=2)}{outer}{elastic}</solid>'
    experiment = read(document(material("biphasic", solid) + material("rigid body", "", "Bone")))
    (case,) = experiment.cases
    assert case.density(F, case.parameters) == pytest.approx(ENERGIES["Mooney-Rivlin"][1])
    assert "A: of 'biphasic', only the part 'Mooney-Rivlin' is checked" in experiment.remarks[0]
    assert experiment.remarks[1] == "Skipped, since not hyperelastic: Bone"


@pytest.mark.parametrize("bulk", [{}, {"k": 5, "laugon": 1}])
def test_incompressibility_is_named(read, bulk):
    experiment = read(document(material("Yeoh", tags(c1=1, **bulk))))
    assert experiment.cases[0].density.incompressible
    assert "checked as incompressible" in experiment.remarks[0]


@pytest.mark.parametrize(
    ("kind", "inside", "line", "reason"),
    [
        ("solid mixture", '<solid type="neo-Hookean"/>', 2, "'solid mixture' is not supported"),
        ("viscoelastic", '<elastic type="Fung"/>', 3, "'Fung' is not supported"),
        ("Yeoh", '<c1 lc="1">1</c1>', 3, "load curve"),
        ("Yeoh", '<c1 type="map">1</c1>', 3, "not a constant"),
        ("Yeoh", '<c1 type="math">1 + X</c1>', 3, "not a plain number"),
        ("Yeoh", tags(c1="0,5"), 3, "not a plain number"),
        ("Yeoh", tags(c1=1) * 2, 3, "repeated"),
        ("Yeoh", tags(c1=1, active_contraction=""), 3, "<active_contraction> is not supported"),
        ("Yeoh", tags(c1=1, pressure_model=4), 3, "pressure_model"),
        ("neo-Hookean", tags(E=1, v=0.5), 3, "v must lie between"),
        ("neo-Hookean", tags(E=1), 2, "v needs a value"),
    ],
)
def test_a_febio_refusal_spares_the_rest(read, kind, inside, line, reason):
    experiment = read(document(material(kind, inside) + GOOD))
    (refusal,) = experiment.refused
    assert (refusal.name, refusal.place.rpartition(":")[2]) == ("A", str(line))
    assert reason in refusal.reason
    assert len(experiment.cases) == 1


def test_includes_and_a_broken_end(read, tmp_path):
    for name in "BC":
        inner = document(material("Yeoh", tags(c1=1, k=1), name), "<Include>model.FEB</Include>")
        (tmp_path / f"{name}.feb").write_text(inner if name == "B" else inner[:-40])
    after = '<Include> B.feb </Include><Material from="C.feb"/><Include>lost.feb</Include>'
    experiment = read(document(GOOD, after))
    assert [case.name for case in experiment.cases] == ["grün & <b>", "B", "C"]
    cycle, broken, lost = map(str, experiment.refused)
    assert "includes itself" in cycle
    assert "C.feb:4: not valid XML" in broken
    assert "is missing" in lost


@pytest.mark.parametrize(
    "doctype", ['[<!ENTITY e "1">]', '[<!ENTITY e SYSTEM "one.txt">]', 'SYSTEM "one.dtd"', ""]
)
def test_entities_are_never_expanded(read, tmp_path, doctype):
    (tmp_path / "one.txt").write_text("1")
    (tmp_path / "one.dtd").write_text('<!ENTITY e "1">')
    content = document(material("Yeoh", tags(c1="&e;", k=1)))
    with pytest.raises(morrey.InputError, match="entit"):
        read(content.replace("?>", f"?><!DOCTYPE febio_spec {doctype}>"))
