import numpy as np

from morrey.forms.density import Density
from morrey.forms.features.sampling import scales


def test_kept_scales_follow_the_parameters_and_xi():
    # The domain is a ball, so f changes character at the distance of its edge.
    density, xi = Density("norm(F)^2 if norm(F) < r else inf", (2, 2), ("r",)), np.zeros((2, 2))

    def nearest(r):
        distances, weights = scales(density, {"r": r}, xi)
        return distances[weights > 0].min()

    assert 0.5 < nearest(1.5) < 2
    assert 50 < nearest(150) < 200
    xi[0, 0] = 1.49
    assert nearest(1.5) < 0.1
