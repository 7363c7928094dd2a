import numpy as np
import pytest

from morrey.app.pointwise.stretching.acoustic import least_eigenvalue


@pytest.mark.parametrize("near", [(1, 0, 0), (1, 1, 0), (1, 1, 1), (-1, 0, 1), (0, 0, 0)])
def test_the_least_eigenvalue_is_right_to_rounding_error_however_close_the_others(near):
    rng = np.random.default_rng(0)
    eigenvalues = near + 10.0 ** rng.uniform(-20, 0, (5000, 1)) * rng.normal(size=(5000, 3))
    axes = np.linalg.qr(rng.normal(size=(5000, 3, 3)))[0]
    axes[:500] = np.eye(3)
    found = least_eigenvalue(axes * eigenvalues[:, None] @ axes.transpose(0, 2, 1))
    assert found == pytest.approx(eigenvalues.min(axis=1), abs=5e-15)
