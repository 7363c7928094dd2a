import json
from dataclasses import replace

import numpy as np
import pytest

from morrey.app.certify import verify
from morrey.app.config.families import Family
from morrey.app.hunting import alternation, formulas, rounding, starts
from morrey.app.hunting.alternation import Pair
from morrey.app.hunting.terms import Terms
from morrey.app.hunting.waves import Waves
from morrey.app.studies.registry import load
from morrey.forms.density import Density

FLAT = Family((2, 2))
TRANSPOSE = (("F11", "F21"), ("F12", "F22"))
ROTATIONS = ("isotropic", "objective")


def some_pair(ground, kind="plain", frequency=2):
    c = ground.waves(frequency).noise(np.random.default_rng(0), ground.family.shape[0])
    convex = ground.cone.repaired(ground.cone.identity.R)
    pair = Pair(convex, c, frequency, kind, np.inf)
    return replace(pair, density=ground.cone.lowest(ground.read(pair, "plain").objective))


def value(terms, f, F):
    return (F.reshape(*F.shape[:-2], 1, -1) ** terms.exponents(terms.monomials)).prod(-1) @ f


@pytest.mark.parametrize("dimension", [2, 3])
def test_waves_are_the_gradient_of_their_field(dimension):
    waves = Waves(dimension, 2, 4)
    c = waves.noise(np.random.default_rng(0), 2)
    assert len({tuple(k) for k in np.vstack([waves.k, -waves.k])}) == 2 * len(waves.k)
    spectrum = np.fft.fftn(waves.on_grid(c, 9), axes=range(1, dimension + 1))
    k = np.meshgrid(*[np.fft.fftfreq(9, 1 / 9)] * dimension, indexing="ij")
    slopes = np.fft.ifftn(
        2j * np.pi * np.array(k) * spectrum[:, None], axes=range(2, 2 + dimension)
    )
    assert waves.gradients(c) == pytest.approx(slopes.real.reshape(2 * dimension, -1), abs=1e-12)
    assert np.mean(waves.gradients(c) ** 2) == pytest.approx(1)


@pytest.mark.parametrize("family", [FLAT, Family((3, 2), 4, True), Family((2, 2), 6, True)])
def test_the_plain_score_is_the_gap_and_more_waves_and_a_shift_keep_it(family):
    ground = alternation.ground(family)
    pair, finer = some_pair(ground), ground.waves(5)
    F = finer.gradients(finer.centred(finer.padded(pair.c))).T.reshape(-1, *family.shape)
    gap = value(ground.moments.terms, pair.density.f, F).mean()
    assert ground.read(pair, "plain").score == pytest.approx(gap, rel=1e-9)


@pytest.mark.parametrize("kind", ["plain", "relative"])
@pytest.mark.parametrize("family", [FLAT, Family((2, 3), 4, True)])
def test_a_scores_slope_is_its_derivative(family, kind):
    ground = alternation.ground(family)
    pair = some_pair(ground, kind)
    step = 1e-5 * ground.waves(2).noise(np.random.default_rng(1), 2)
    (above, _), (below, _), (_, slope) = (
        alternation.score_and_slope(ground, pair, 2 * pair.c + t * step) for t in (1, -1, 0)
    )
    assert np.vdot(slope, step).real == pytest.approx((above - below) / 2, rel=1e-5)


def test_the_relative_score_ignores_scale_and_minors_and_is_at_least_1_for_squares():
    ground = alternation.ground(FLAT)
    moments, terms = ground.moments, ground.moments.terms
    Y = moments.sample(ground.waves(2).gradients(some_pair(ground).c)).Y
    squares = terms.norms @ [1, 3]
    score = moments.relative(squares, Y).score
    assert score >= 1
    assert moments.relative(7 * squares + 5 * terms.minors[:, 0], Y).score == pytest.approx(score)


@pytest.mark.parametrize(
    ("symmetry", "count", "move"),
    [
        (("even",), 10 + 35, lambda F: -F),
        (("signs",), 4 + 10 + 1, lambda F: F * [1, -1] * [[-1], [1]]),
        (("cyclic",), 6 + 10 + 19, lambda F: F[::-1, ::-1]),
        (("permutations",), 4 + 5 + 11, lambda F: F[::-1]),
        ((TRANSPOSE,), 7 + 13 + 22, lambda F: F.T),
        (("isotropic",), 4 + 9, lambda F: F @ [[0.6, -0.8], [0.8, 0.6]]),
        (ROTATIONS, 2 + 3, lambda F: [[0.6, -0.8], [0.8, 0.6]] @ F),
    ],
)
def test_symmetries_leave_all_of_their_invariants_and_nothing_else(symmetry, count, move):
    """The counts are Burnside's by degree, and those of polynomials in FFᵀ and det F."""
    terms, rng = Terms(replace(FLAT, symmetry=symmetry)), np.random.default_rng(0)
    assert np.linalg.matrix_rank(terms.invariants.toarray()) == count
    f, F = terms.invariants @ rng.normal(size=count), rng.normal(size=(2, 2))
    assert value(terms, f, move(F)) == pytest.approx(value(terms, f, F))


@pytest.mark.parametrize(
    ("family", "multiplier"),
    [
        (FLAT, ()),
        (FLAT, ("a", "b")),
        (Family((2, 2), 6, True), ()),
        (Family((2, 2), 4, False, ("even",)), ("F",)),
        (Family((2, 3), 4, True, ("signs",)), ("F",)),
        (Family((3, 3), 4, False, ROTATIONS), ()),
    ],
)
def test_the_best_density_for_a_field_is_proved_and_keeps_its_score(family, multiplier):
    ground = alternation.ground(family, multiplier)
    pair = some_pair(ground)
    found = rounding.proved(ground, pair)
    theorem = verify.check(found.certificate)
    assert "is rank-one convex" in theorem.statement
    assert (json.loads(found.certificate)["parts"][0]["weight"] != {"1": "1"}) == bool(multiplier)
    assert found.score == pytest.approx(ground.read(pair, "relative").score, abs=5e-3)


def test_a_higher_degree_leaves_the_plateau_where_a_quartic_does(monkeypatch):
    monkeypatch.setattr(starts, "RELATIVE_ROUNDS", 4)
    quartic, sextic = (
        starts.relative(alternation.ground(Family((2, 2), degree)), np.random.default_rng(9), 3)
        for degree in (4, 6)
    )
    assert 0 < sextic.score < quartic.score < 0.9


def test_a_field_too_sharp_for_doubles_still_has_a_score():
    moments = alternation.ground(FLAT).moments
    F = np.outer([1, 2, 3, 4], [30, -30])
    assert 0 < moments.relative(moments.terms.norms @ [1, 1], moments.sample(F).Y).score < np.inf


def test_a_long_formula_says_what_its_weights_do():
    cone, rng = alternation.ground(Family((3, 3))).cone, np.random.default_rng(0)
    weights, F = rng.integers(-9, 10, cone.columns.shape[1]), rng.normal(size=(3, 3))
    written = Density(formulas.written(cone, weights).formula, (3, 3))
    assert written(F, {}) == pytest.approx(value(cone.identity.terms, cone.columns @ weights, F))


def test_latex():
    cone = alternation.ground(FLAT).cone
    weights = np.zeros(cone.columns.shape[1])
    weights[[1, 2, 3]] = 1, -1, 12
    assert formulas.written(cone, weights) == (
        "-F11^2 + 12*F11*F12 + norm(F)^4",
        "-F_{11}^{2} + 12 F_{11} F_{12} + |F|^{4}",
        3,
    )


@pytest.mark.parametrize("t", [2 / 21, 1])
def test_the_gap_of_conti_dolzmann_and_dondl(t):
    (case,) = load("conti-dolzmann-dondl").cases
    x, y = 2 * np.pi * np.indices((8, 8)).reshape(2, -1) / 8
    F = np.zeros((64, 3, 3))  # of (sin x, sin y, −sin(x + y))
    F[:, 0, 0], F[:, 1, 1] = np.cos(x), np.cos(y)
    F[:, 2, 0] = F[:, 2, 1] = -np.cos(x + y)
    assert case.density(t * F, {}).mean() == pytest.approx(-(t**3) / 4 + 63 * t**4 / 32)
