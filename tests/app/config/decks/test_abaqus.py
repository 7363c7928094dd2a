import csv
import tracemalloc
from fractions import Fraction

import numpy as np
import pytest
from calculix import HERE, F

import morrey
from morrey.app.studies.registry import load

RUBBER = "*MATERIAL, NAME=RUBBER\n*HYPERELASTIC, MOONEY-RIVLIN\n0.5, -0.05, 0.001\n"
CONSTANTS = {"C10": Fraction(1, 2), "C01": Fraction(-1, 20), "D1": Fraction(1, 1000)}
STRESSES = {row[0]: row[1:] for row in csv.reader((HERE / "calculix.csv").read_text().split()[1:])}


@pytest.fixture
def read(tmp_path):
    def read(content, *settings, name="model.inp"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return load(tmp_path / name, settings)

    return read


def names(experiment):
    return [case.name for case in experiment.cases]


@pytest.mark.parametrize("name", STRESSES)
def test_each_card_has_the_stress_of_calculix(name):
    (case,) = (case for case in load(HERE / "cards.inp").cases if case.name == name)
    steps = 1e-6 * np.eye(9).reshape(3, 3, 3, 3)
    rise = case.density(F + steps, case.parameters) - case.density(F - steps, case.parameters)
    cauchy = rise / 2e-6 @ F.T / np.linalg.det(F)
    expected = np.array(STRESSES[name], float)  # to seven digits
    assert cauchy[[0, 1, 2, 0, 0, 1], [0, 1, 2, 1, 2, 2]] == pytest.approx(expected, 1e-6, 1e-8)


@pytest.mark.parametrize(
    "content",
    [
        RUBBER,
        RUBBER.lower().replace("rubber", "RUBBER").replace(",", " ,\t").strip(),
        RUBBER.replace("\n", ",\r\n\r\n** a comment, *MATERIAL\r\n  "),
        RUBBER.replace("\n", "\r") + "\x1a",
        RUBBER.replace(", N", ",\n** between\n N").replace(", M", ",\nM"),
        RUBBER.replace("=RUBBER", ' = "RUBBER"').replace("HYPERE", " Hyper e"),
        RUBBER.replace("-RIVLIN", "").replace("HYPERELASTIC", "HYPEREL"),
        RUBBER.replace("0.5, -0.05, 0.001", "+.5,-5.d-2,1.D-03,0.,,,"),
        RUBBER.replace("*HYPER", "*DENSITY\n1e-9,\n*HYPER") + "*EXPANSION\n1e-5\n*NODE\n1, 0, 0",
        "** " + "x" * 29_997 + "*MATERIAL, NAME=NO\n" + RUBBER,
        *(RUBBER.encode(code) for code in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")),
        ("** 20 °C\n" + RUBBER).encode("cp1252"),
    ],
    ids=lambda content: str(len(content)),
)
def test_a_card_as_people_type_it(read, content):
    experiment = read(content, name="Model.INP")
    (case,) = experiment.cases
    assert (case.name, case.study, case.density.name) == ("RUBBER", "stability", "mooney-rivlin")
    assert case.parameters == CONSTANTS
    assert (experiment.name, experiment.refused, experiment.remarks) == ("Model", (), ())


def test_names(read):
    content = RUBBER.replace("RUBBER", '"Weich, grün\x1b"') + RUBBER.replace("RUBBER", "null")
    assert names(read(content.encode("cp1252"))) == ["Weich, grün", "null"]


def test_zeros_and_empty_fields_follow_abaqus(read):
    card = "*MATERIAL, NAME=A\n*HYPERELASTIC, YEOH\n"
    experiment = read(f"{card}1, , 2, 0., 0., 0.\n{card}1, 0, 0, 2e-11, 0, 3\n{card}1, 2")
    rigid, soft, short = (case.density for case in experiment.cases)
    assert (rigid.incompressible, rigid.formula) == (True, "C10*(I1 - 3) + C30*(I1 - 3)^3")
    assert soft.formula == "C10*(I1bar - 3) + (J - 1)^2/D1 + (J - 1)^6/D3"
    assert experiment.cases[1].parameters["D1"] == Fraction(2, 10**11)
    assert short.incompressible
    assert experiment.remarks[1].endswith(":9: A: read as 0, since not given: C30, D1, D2, D3")


def test_a_foam_has_one_term_by_default(read):
    (case,) = read("*MATERIAL, NAME=A\n*HYPERFOAM\n0.2, 4., 0.25").cases
    assert case.parameters == {"mu1": Fraction(1, 5), "alpha1": 4, "nu1": Fraction(1, 4)}


def test_a_lone_temperature_is_named_since_it_may_be_a_stray_constant(read):
    (remark,) = read(RUBBER.replace("MOONEY-RIVLIN", "NEO HOOKE")).remarks
    assert remark.endswith("RUBBER: the last number, 0.001, is read as a temperature")


def test_each_temperature_is_a_case(read):
    sets = "1,2,3,4,5,6,7,8\n-20.\n2,2,3,4,5,6,7,8\n80.\n"
    experiment = read("*MATERIAL, NAME=A\n*HYPERELASTIC, REDUCED POLYNOMIAL, N=4\n" + sets)
    assert names(experiment) == ["A at temperature -20", "A at temperature 80"]
    assert [(c.parameters["C10"], c.parameters["D4"]) for c in experiment.cases] == [(1, 8), (2, 8)]


@pytest.mark.parametrize(
    ("card", "line", "reason"),
    [
        ("*HYPERELASTIC, MARLOW", 2, "MARLOW is not supported"),
        ("*HYPERELASTIC, VAN DER WAALS\n1, 2, 3, 4, 5", 2, "VAN DER WAALS"),
        ("*HYPERELASTIC, N=2, TEST DATA INPUT\n*UNIAXIAL TEST DATA\n1, 2", 2, "TEST DATA INPUT"),
        ("*HYPERELASTIC, NEO HOOKE, POISSON=0.4\n1, 0", 2, "POISSON"),
        ("*HYPERELASTIC, NEO HOOKEAN\n1, 0", 2, "NEOHOOKEAN is not known"),
        ("*HYPERELASTIC NEO HOOKE\n1, 0", 2, "is not known"),
        ("*HYPERELASTIC, YEOH, N=2\n1, 0", 2, "must be 3"),
        ("*HYPERELASTIC, OGDEN, N=7\n1, 2", 2, "from 1 to 6"),
        ("*HYPERELASTIC, OGDEN, YEOH\n1, 2", 2, "more than one form"),
        ("*ANISOTROPIC HYPERELASTIC, HOLZAPFEL\n1, 0, 1, 1, 0", 2, "ANISOTROPIC"),
        ("*USER MATERIAL, CONSTANTS=1\n1", 2, "USER MATERIAL"),
        ("*HYPERELASTIC", 2, "no data"),
        ("*HYPERELASTIC\n1, 2, 0\n*ELASTIC\n1, 0.3", 4, "second elastic law"),
        ("*HYPERELASTIC\n<c10>, 2, 0", 3, "<c10> is not supported"),
        ("*HYPERELASTIC\n0.5 0.1 0.", 3, "not a plain number"),
        ("*HYPERELASTIC\n0.5-1, 1", 3, "not a plain number"),
        ("*HYPERELASTIC\n1e999, 1", 3, "out of range"),
        ("*HYPERELASTIC\n0,5, 0,1", 3, "decimal comma"),
        ("*HYPERELASTIC\n1, 2, 3, 4, 5", 3, "too many numbers"),
        ("*HYPERELASTIC\n0.5,\n0.1,\n0.", 4, "not at a higher temperature"),
        ("*HYPERELASTIC, OGDEN, N=3\n1, 2, 3, 4, 5, 6\n0.1, 0, 0", 3, "D1 must be given"),
        ("*HYPERELASTIC, OGDEN, N=3\n1, 2, 3, 4, 5, 6, 7, 8, 9", 3, "too many numbers"),
        ("*HYPERELASTIC, OGDEN\n1, 0", 3, "divides by zero at alpha1"),
    ],
)
def test_a_refusal_has_a_name_and_a_line_and_spares_the_rest(read, card, line, reason):
    experiment = read(f"*MATERIAL, NAME=ODD\n{card}\n{RUBBER}")
    (refusal,) = experiment.refused
    assert (refusal.name, refusal.place.rpartition("/")[2]) == ("ODD", f"model.inp:{line}")
    assert reason in refusal.reason
    assert [case.parameters for case in experiment.cases] == [CONSTANTS]


def test_what_is_left_out_is_named(read):
    content = RUBBER.replace("RIVLIN", "RIVLIN, MODULI=INSTANTANEOUS")
    content += "*VISCOELASTIC, TIME=PRONY\n0.3, 0, 1\n*Mullins Effect\n2, 1, 0\n"
    viscous, mullins, steel = read(content + "*MATERIAL, NAME=STEEL\n*ELASTIC\n*PLASTIC").remarks
    assert ":4: RUBBER: *VISCOELASTIC is left out: only the instantaneous response" in viscous
    assert ":6: RUBBER: *MULLINS EFFECT is left out" in mullins
    assert steel == "Skipped, since not hyperelastic: STEEL"


def test_includes(read, tmp_path):
    (tmp_path / "Sub dir").mkdir()
    inner = "*MATERIAL, NAME=INNER\n*HYPERELASTIC\n*INCLUDE, INPUT=data\n*INCLUDE, INPUT=model.inp"
    (tmp_path / "Sub dir" / "Inner.inp").write_text(inner)
    (tmp_path / "Sub dir" / "data").write_text("0.5, -0.05, 0.001")
    includes = '*include, input=lost.inp\n*Include,\n input="sub dir\\INNER.INP"\n'
    experiment = read(RUBBER + includes + RUBBER)
    assert names(experiment) == ["RUBBER", "INNER", "RUBBER"]
    assert all(case.parameters == CONSTANTS for case in experiment.cases)
    lost, cycle = map(str, experiment.refused)
    assert "model.inp:4: the included file 'lost.inp' is missing" in lost
    assert "Inner.inp:4: the file 'model.inp' includes itself" in cycle


@pytest.mark.parametrize(
    ("content", "reason"),
    [
        ("", "no hyperelastic material was found"),
        (bytes(range(256)), "no hyperelastic material was found"),
        ("*MATERIAL, NAME=STEEL\n*ELASTIC\n1, 0.3", "not hyperelastic: STEEL"),
        ("*MATERIAL, NAME=A\n*INCLUDE, INPUT=lost", "model.inp:2: A: its law may be in"),
        ("*MATERIAL, NAME=A\n*HYPERELASTIC, USER", "model.inp:2: A: the form USER"),
    ],
)
def test_a_deck_with_nothing_to_check_is_bad_input(read, content, reason):
    with pytest.raises(morrey.InputError, match=reason):
        read(content)


def test_settings_go_on_top(read):
    (case,) = read(RUBBER, "parameters.D1=0", "study=ellipticity").cases
    assert (case.study, case.density.incompressible) == ("ellipticity", True)


def test_nodes_take_no_memory(tmp_path):
    (tmp_path / "large.inp").write_text("*NODE\n" + "1, 0.25, 0.25, 0.25\n" * 100_000 + RUBBER)
    load(HERE / "cards.inp")
    tracemalloc.start()
    assert names(load(tmp_path / "large.inp")) == ["RUBBER"]
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1_000_000  # half of the file


def test_the_report_shows_refusals_and_keeps_names_as_text(tmp_path, capfd):
    markup = "<script>alert(1)</script>"
    odd = f"*MATERIAL, NAME={markup}\n*HYPERELASTIC, MARLOW\n"
    (tmp_path / "a.inp").write_text(odd + RUBBER.replace("RUBBER", markup + "$^$"))
    results = morrey.run(tmp_path / "a.inp")
    assert [case.name for case in results.cases] == [markup + "$^$"]
    assert [one["name"] for one in results.summary["refused"]] == [markup]
    assert "not checked: " in capfd.readouterr().err
    page = (results.folder / "report.html").read_text()
    assert "the form MARLOW is not supported" in page
    assert markup not in page
