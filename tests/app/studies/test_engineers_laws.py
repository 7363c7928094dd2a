"""`study: ellipticity` on fitted laws, typed as their manuals print them."""

import json

import numpy as np
import pytest

import morrey
from morrey.app.errors import InputError
from morrey.app.studies.registry import load
from support import paragraphs

BARRED = {"J": "det(F)", "C": "F.T @ F / J^(2/3)", "I1": "tr(C)", "I2": "(I1^2 - tr(C@C))/2"}
MOONEY = {"formula": "C10*(I1-3) + C01*(I2-3) + (J-1)^2/D1", "let": BARRED}
SOLID = {"shape": [3, 3]}
BAD_FIT = {"C10": 0.5, "C01": -0.05, "D1": 0.001}
YEOH = "0.5*(I1-3) + C20*(I1-3)^2 + 0.0125*(I1-3)^3"
UNIAXIAL = [["s", 0, 0], [0, "1/sqrt(s)", 0], [0, 0, "1/sqrt(s)"]]


def run(density, study="ellipticity", **keys):
    """The case, and what is said of it."""
    result = morrey.run(study=study, density=density, output={"figures": "none"}, **keys)
    return result.cases[0], " ".join(paragraphs(result.folder, result.summary))


@pytest.mark.parametrize(
    ("switch", "verdict"), [("I4 > 1", "certified-violation"), ("Ef > 0", "no-violation-found")]
)
def test_a_fibre_law_jumps_unless_its_own_strain_switches_it_on(switch, verdict):
    fibre = f"(996.6/(2*524.6)*(exp(524.6*Ef^2)-1) if {switch} else 0)"
    let = {
        "J": "det(F)",
        "I1": "norm(F)^2/J^(2/3)",
        "I4": "(F11^2+F21^2+F31^2)/J^(2/3)",
        "Ef": "0.226*(I1-3) + (1-3*0.226)*(I4-1)",
    }
    case, _ = run({"formula": f"3.82*(I1-3) + {fibre} + 5000*(J-1)^2", "let": let} | SOLID)
    assert case.verdict == verdict


@pytest.mark.parametrize("jump", ["1e-9", "-1e-9", "5"])
@pytest.mark.parametrize("comparison", ["<", ">="])
def test_a_jump_of_either_sign_on_either_side(jump, comparison):
    case, _ = run(
        {"formula": f"norm(F)^2 + (k if F11 {comparison} 2 else 0)"}, parameters={"k": jump}
    )
    assert case.verdict == "certified-violation"
    assert case.xi[0, 0] == pytest.approx(2, abs=1e-3)


def test_a_window_between_two_stable_ends():
    let = {"G": "F @ [[s, 0, 0], [0, 1, 0], [0, 0, 1/s]]", "J": "det(G)", "I1": "norm(G)^2/J^(2/3)"}
    density = {"formula": YEOH + " + (J-1)^2/0.0001", "let": let}
    case, said = run(density, parameters={"C20": -0.11, "s": {"from": 1, "to": 10}}, xi=np.eye(3))
    assert case.threshold == pytest.approx(1.6547985, abs=1e-6)
    assert "inside was sampled" in said


@pytest.mark.parametrize(
    "keys",
    [
        {"xi": np.eye(2)},
        {"xi": "free"},
        {"study": "threshold", "xi": np.eye(2), "mesh": {"n": 4}, "search": {"starts": 2}},
        {
            "study": "threshold",
            "xi": np.eye(2),
            "mesh": {"n": 4, "boundary": "dirichlet"},
            "search": {"starts": 2},
        },
    ],
)
def test_a_window_between_two_samples(keys):
    width = 0.05 if isinstance(keys["xi"], str) else 0.001
    density = {"formula": f"((s - 1.237)^2 - {width}^2) * norm(F)^2"}
    case, said = run(density, parameters={"s": {"from": 0, "to": 3}}, **keys)
    assert case.threshold == pytest.approx(1.237 - width, abs=1e-7)
    assert "inside was sampled" in said


def test_the_ends_speak_for_an_affine_bracket():
    density = {"formula": "s * norm(F)^2"}
    assert "sampled" not in run(density, parameters={"s": {"from": 1, "to": 3}})[1]


def test_a_default_shape_is_named_and_doubted():
    assert "looks three-dimensional" in run(MOONEY, parameters=BAD_FIT)[1]
    said = run({"formula": "norm(F)^2 - 2 - 2*log(det(F))"})[1]
    assert "taken to be 2×2" in said
    assert "three-dimensional" not in said
    for study in ("search", "descent"):
        experiment = {"study": study, "density": MOONEY, "parameters": BAD_FIT}
        assert "shape: [3, 3]" in load(experiment).notes[0]
        assert not load(experiment | {"density": MOONEY | {"shape": [2, 2]}}).notes
        assert not load(experiment | {"xi": np.eye(2)}).notes


def test_a_forgotten_constant_that_is_also_an_entry_of_c_is_pointed_out():
    density = {"formula": "C10*(I1 - 3) + C11*(I1 - 3)*(I2 - 3)"}
    experiment = {"study": "stability", "density": density, "parameters": {"C10": 1}}
    (note,) = load(experiment).notes
    assert note.startswith("C11 has no value")
    assert not load(experiment | {"parameters": {"C10": 1, "C11": 1}}).notes
    assert not load(experiment | {"density": "polynomial"}).notes


def test_a_sound_rubber_is_told_from_a_bad_fit():
    sound, said = run(MOONEY | SOLID, parameters={"C10": 0.25, "C01": 0.25, "D1": 0.0004})
    assert 0.01 < sound.summary["nearest_unstable"]["J"] < 0.05
    assert sound.xi == pytest.approx(np.array(sound.summary["nearest_unstable"]["F"]))
    assert "incompressible: true" in said
    bad, said = run(MOONEY | SOLID, parameters=BAD_FIT)
    state = bad.summary["nearest_unstable"]
    assert state["stretches"] == pytest.approx([10**0.5, 10**-0.25, 10**-0.25], rel=0.02)
    assert state["J"] == pytest.approx(np.linalg.det(state["F"]))
    assert "incompressible: true" not in said


def test_a_bulk_compliance_of_zero():
    experiment = {"study": "ellipticity", "density": MOONEY | SOLID}
    with pytest.raises(InputError, match=r"divides by zero \(D1 = 0\).*`incompressible: true`"):
        load(experiment | {"parameters": BAD_FIT | {"D1": 0}})


def test_a_failure_at_a_tiny_volume_is_found_however_stiff_the_law():
    density = {"formula": YEOH + " + (J-1)^2/0.0001", "let": BARRED} | SOLID
    case, _ = run(density, parameters={"C20": -0.09})
    assert case.verdict == "certified-violation"
    assert case.summary["nearest_unstable"]["J"] < 0.01


def test_the_threshold_along_a_path_is_proved_for_xi_as_written():
    case, _ = run(MOONEY, parameters=BAD_FIT | {"s": {"from": 1, "to": 5}}, xi=UNIAXIAL)
    assert case.threshold == pytest.approx(10**0.5, abs=1e-6)
    assert "sqrt" in json.loads(case.certificate.read_text())["written"]["xi"][1][1]


def test_xi_takes_listed_values_in_any_study():
    given = {"density": "neo-hookean", "xi": "[s 0; 0 1/s]", "parameters": {"s": [2, 4]}}
    experiment = load(given | {"study": "search"})
    assert [case.xi for case in experiment.cases] == [((2, 0), (0, 0.5)), ((4, 0), (0, 0.25))]
    assert load(experiment.filled).identity == experiment.identity


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"study": "threshold"}, "only ellipticity follows ξ"),
        ({"study": "classify"}, "only ellipticity follows ξ"),
        ({"parameters": {}}, "unknown name 's': give it a value"),
        ({"parameters": {"s": {"from": 1, "to": -1}}}, r"not defined \(s = 0\)"),
        ({"xi": [["s +", 0], [0, 1]]}, "a formula in parameters"),
    ],
)
def test_a_bad_path(keys, message):
    experiment = {"study": "ellipticity", "density": "neo-hookean", "xi": [["s", 0], [0, "1/s"]]}
    with pytest.raises(InputError, match=message):
        load(experiment | {"parameters": {"s": {"from": 1, "to": 2}}} | keys)


def test_a_hint_where_the_constraint_was_left_out():
    xi, let = [[1.4, 0, 0], [0, 1, 0], [0, 0, "1/1.4"]], {"I1": "norm(F)^2"}
    case, said = run({"formula": YEOH, "let": let}, parameters={"C20": -0.08}, xi=xi)
    assert case.verdict == "certified-violation"
    assert "changes the volume" in said
    case, said = run("saint-venant-kirchhoff", xi=np.eye(2) / 2)
    assert case.verdict == "certified-violation"
    assert "changes the volume" not in said
