import numpy as np
import pytest
from scipy.optimize import rosen, rosen_der

from morrey.app.solvers.bfgs import minimise


def test_it_follows_rosenbrocks_valley_to_the_end():
    x, value = minimise(lambda x: (rosen(x), rosen_der(x)), np.array([-1.2, 1, -1.2, 1]), 1e-9, 200)
    assert x == pytest.approx(np.ones(4), abs=1e-7)
    assert value == rosen(x)


def test_it_stays_inside_the_domain():
    def barrier(x):
        return (np.sum(100 * x - np.log(x)), 100 - 1 / x) if x.min() > 0 else (np.inf, 0 * x)

    assert minimise(barrier, np.array([0.5, 0.1]), 1e-9, 200)[0] == pytest.approx([0.01, 0.01])
    x, value = minimise(barrier, np.array([-1.0, 1.0]), 1e-9, 200)
    assert (list(x), value) == ([-1, 1], np.inf)


def test_it_stops_soon_once_only_rounding_is_left():
    calls = []

    def noisy(x):
        calls.append(x)
        return 1 + x @ x, 2 * x + 1e-8 * np.cos(1e12 * x)

    assert minimise(noisy, np.array([0.3, -0.8, 0.1]), 0.0, 1000)[1] == pytest.approx(1, abs=1e-14)
    assert len(calls) < 15
