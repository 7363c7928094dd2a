import json
import math
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

import morrey
from morrey.app.pointwise.stretching import curves, paths, ranges
from morrey.app.pointwise.stretching.law import Law
from morrey.forms.density import Density
from support import paragraphs


def examined(density, parameters=(), figures="none", **keys):
    given = {"density": density, "parameters": dict(parameters), "output": {"figures": figures}}
    morrey.run(study="stability", out="out", **given, **keys)
    summary = json.loads(Path("out/summary.json").read_text())
    return summary["cases"][0], paragraphs(Path("out"), summary)


def losses(case):
    return [limit for limit in case["limits"] if limit["criterion"] == "ellipticity"]


def test_each_loss_has_its_proof_just_inside_and_nothing_is_compiled(monkeypatch):
    monkeypatch.setenv("CC", "false")
    case, said = examined("mooney-rivlin", {"C10": 0.7, "C01": -0.07})
    assert case["verdict"] == "certified-violation"
    assert said[0].startswith("Keep the stretch below 3.162 (nominal strain +216%)")
    assert len(losses(case)) == 5
    for limit in losses(case):
        file = Path("out", limit["certificate"])
        assert "Proved" in morrey.verify(file)
        driven = Fraction(json.loads(file.read_text())["xi"][0][0])
        assert 1 < math.log(driven) / math.log(limit["from"]) < 1.01
    assert case["nearest_unstable"]["stretches"] == pytest.approx([10**0.5, *[10**-0.25] * 2], 1e-3)
    assert "Morrey" not in Path("out/report.html").read_text()


def test_the_nearest_state_of_blatz_ko_is_off_the_paths():
    """Knowles and Sternberg: it fails where the stretches have the ratio 2 + √3."""
    found = examined("blatz-ko")[0]["nearest_unstable"]
    largest = math.sqrt(2 + math.sqrt(3))
    assert found["stretches"] == pytest.approx([largest, 1, 1 / largest], abs=2e-3)
    assert found["certificate"]


def test_a_stiff_polyconvex_rubber_is_not_condemned():
    case, said = examined("neo-hooke", {"C10": 0.5, "D1": 1e-9})
    assert (case["verdict"], losses(case)) == ("no-violation-found", [])
    assert "proved polyconvex" in said[0]
    assert "fails at J = 1/2" in Path("out/report.html").read_text()


def test_a_rubber_is_not_condemned_for_a_volume_that_it_cannot_take():
    constants = {"C10": 0.5, "C20": -0.09, "C30": 0.0125, "D1": 0.002}
    case, _ = examined("yeoh", constants, stretches={"from": 0.15, "to": 3})
    assert case["nearest_unstable"]["remote"]
    assert case["nearest_unstable"]["J"] < 0.1
    assert (case["verdict"], case["certificate"]) == ("no-violation-found", None)


def test_a_path_ends_where_gents_law_locks():
    case, said = examined("gent", {"mu": 1, "Jm": 30})
    assert "but biaxial compression ends at a stretch of 0.4183" in said[0]  # 2s² + s⁻⁴ = 33
    s = case["paths"][0]["reached"]
    assert s**2 + 2 / s - 3 == pytest.approx(30, abs=1e-3)
    assert (case["paths"][0]["ending"], case["limits"]) == (curves.NO_ENERGY, [])


def test_a_law_that_is_unstable_at_rest():
    case, said = examined("neo-hooke", {"C10": -1})
    assert said[0].startswith("Do not use")
    assert case["nearest_unstable"]["stretches"] == [1, 1, 1]


@pytest.mark.parametrize("volume_term", ["0", "-(J - 1)^2"])
def test_a_law_with_no_bulk_modulus_is_of_no_use_although_elliptic_at_rest(volume_term):
    _, said = examined({"formula": f"I1bar + {volume_term}"}, stretches={"from": 0.9, "to": 1.1})
    assert said[0].startswith("Do not use")
    assert "bulk modulus" in said[0]


def test_a_bound_very_near_one_keeps_its_digits():
    _, said = examined("mooney-rivlin", {"C10": 1, "C01": -0.9999})
    assert "below 1.00005 (nominal strain +0.0050%)" in said[0]


def test_a_loss_at_a_remote_volume_hides_no_other():
    """Such a volume term fails near J = e, at a stretch of 1.396. The rubber fails at √10."""
    rubber = {"formula": "I1bar/2 + C01*I2bar + 1e6*log(J)^2"}
    case, said = examined(rubber, {"C01": -0.05}, stretches={"from": 0.9, "to": 4})
    assert said[0].startswith("Keep the stretch below 3.162")
    (remote,) = (one for one in losses(case) if one["remote"])
    assert (remote["path"], remote["J"]) == ("volumetric", pytest.approx(math.e, 1e-5))


def test_a_proof_of_polyconvexity_outlasts_rounding_error():
    case, _ = examined("ogden-abaqus", {"mu1": 1430, "alpha1": -19})
    assert not any(path["ending"] for path in case["paths"])


def test_an_overflow_is_not_called_an_infinite_energy():
    case, _ = examined({"formula": "exp(500*(I1 - 3))", "incompressible": True})
    assert {path["ending"] for path in case["paths"]} == {curves.OVERFLOW}


def test_a_fibre_off_the_axes_is_named_by_its_direction():
    fibre = {"formula": "I1/2 + 2*(a.T @ C @ a - 1)^2", "let": {"a": "[1, 1, 1]/sqrt(3)"}}
    _, said = examined(fibre | {"incompressible": True}, stretches={"from": 0.9, "to": 1.1})
    assert "with 0.9354 along (0.58, 0.58, 0.58)" in said[0]  # √(7/8)


def test_plane_strain():
    case, _ = examined({"formula": "log(l1)^2 + log(l2)^2", "shape": [2, 2]})
    assert losses(case)[0]["from"] == pytest.approx(math.e, abs=1e-7)


def test_a_fibre_buckles_along_its_own_axis():
    """The shear stiffness across the fibre is 1 + 8 (s² − 1)."""
    density = {"formula": "(I1 - 3)/2 + 2*(C22 - 1)^2", "incompressible": True}
    case, _ = examined(density, figures="png", stretches={"from": 0.7, "to": 1.5})
    (limit,) = (one for one in losses(case) if one["path"] == "uniaxial" and one["from"] < 1)
    assert (limit["driven"], limit["from"]) == ([2], pytest.approx(math.sqrt(7 / 8), abs=1e-6))
    assert Path("out/figures/map-1.png").exists()


def test_a_jump_on_a_path_is_a_range_of_no_width():
    density = {"formula": "I1 + (0.1 if I1 > 4.25 else 0)", "incompressible": True}
    case, _ = examined(density, stretches={"from": 1, "to": 3})
    (limit,) = (one for one in losses(case) if one["path"] == "planar")
    assert limit["from"] == limit["to"] == pytest.approx(math.sqrt((3.25 + 6.5625**0.5) / 2))
    assert limit["certificate"]


def test_a_window_between_two_samples_is_found():
    C20 = -math.sqrt(5 * 0.5 * 0.0125 / 3) - 1e-9
    text = f"(I1 - 3)/2 + {C20!r}*(I1 - 3)^2 + 0.0125*(I1 - 3)^3"
    law = Law(Density(text, (3, 3), incompressible=True), {})
    followed = curves.follow(law, [paths.Path("planar", "shf", 10).loading], 1e-7)
    (window,) = (x for x in ranges.scan(followed, 400).ranges if x.criterion == "ellipticity")
    assert 0 < window.last - window.first < np.log(10) / 4000


@pytest.mark.parametrize(
    ("keys", "complaint"),
    [
        ({"parameters": {"mu": {"from": 1, "to": 2}}}, "takes a number or a list"),
        ({"stretches": {"from": 2, "to": 5}}, "between 0.01 and 1"),
        ({"density": "sverak"}, "3×3 or 2×2"),
    ],
)
def test_what_is_refused(keys, complaint):
    with pytest.raises(morrey.InputError, match=complaint):
        morrey.run(**{"study": "stability", "density": "blatz-ko"} | keys)
