"""The left side of (H) against finite differences along a real flow, computed by NumPy alone."""

import itertools
import re
from fractions import Fraction

import numpy as np
import pytest
from proof_support import stored

from morrey.app.certify import flow, polynomials

POINTS = 10  # along each axis: the mean of a quartic in wave numbers up to 2 is exact
STEP = 1e-5


class Flow:
    """A random field with wave numbers up to 2, moving by ∂ₜφᵢ = Σ S[i,k,j,l] ∂ₖ∂ₗφⱼ."""

    def __init__(self, rng, S):
        m, d = S.shape[:2]
        self.waves = np.array(list(itertools.product(range(-2, 3), repeat=d)))
        self.start = (rng.normal(size=(len(self.waves), m, 2)) @ [1, 1j]) / len(self.waves)
        self.rates = np.einsum("ikjl,wk,wl->wij", S, self.waves, self.waves)
        grid = np.array(list(np.ndindex((POINTS,) * d))) * 2 * np.pi / POINTS
        self.phases = np.exp(1j * self.waves @ grid.T)
        self.X, self.xi = rng.normal(size=(2, m, d))

    def variables(self, t):
        term = c = self.start
        for order in range(1, 8):  # exp(−tA) c, for a small t
            term = -t / order * np.einsum("wij,wj->wi", self.rates, term)
            c = c + term
        G = np.einsum("wi,wj,wx->ijx", c, 1j * self.waves, self.phases).real
        H = -np.einsum("wi,wj,wk,wx->ijkx", c, self.waves, self.waves, self.phases).real
        return {"X": self.X, "G": self.xi[..., None] + G, "H": H}

    def loss(self, h):
        """−d/dt of the mean of h."""
        before, after = (np.mean(values(h, self.variables(t))) for t in (-STEP, STEP))
        return (before - after) / (2 * STEP)


def values(polynomial, variables):
    """Of a polynomial as a certificate writes it."""
    total = 0
    for monomial, coefficient in polynomial.items():
        term = float(Fraction(coefficient))
        for letter, digits, power in re.findall(r"([XGH])(\d+)\^?(\d*)", monomial):
            term = term * variables[letter][tuple(int(k) - 1 for k in digits)] ** int(power or 1)
        total = total + term
    return total


def as_written(ring, polynomial):
    return {
        "*".join(f"{name}^{n}" for name, n in zip(ring.names, powers, strict=True) if n): str(c)
        for powers, c in polynomial.terms()
    }


def some_polynomial(rng, ring, degree):
    names = [name for name in ring.names if name[0] == "G"] + ["X12"]
    monomials = (
        "*".join(sorted(rng.choice(names, rng.integers(1, degree + 1)))) for _ in range(30)
    )
    return {monomial: str(rng.integers(-9, 10)) for monomial in monomials}


@pytest.mark.parametrize("shape", [(2, 2), (3, 2), (2, 3)])
def test_the_checkers_dissipation_is_the_loss_of_energy_along_a_general_flow(shape):
    rng, ring, size = np.random.default_rng(0), polynomials.ring(shape), np.prod(shape)
    S = rng.integers(-3, 4, (size, size)) + 10 * np.eye(size, dtype=int)
    h = some_polynomial(rng, ring, 4)
    read = flow._flow_matrix(ring, {"S": S.astype(str).tolist()})
    dissipation = as_written(ring, ring.total(flow._powers(ring, ring.read(h, "h"), read)))
    real, transposed = (Flow(np.random.default_rng(1), A.reshape(shape * 2)) for A in (S, S.T))
    mean = np.mean(values(dissipation, real.variables(0)))
    assert mean == pytest.approx(real.loss(h), rel=1e-5)
    assert mean != pytest.approx(transposed.loss(h), rel=1e-3)


@pytest.mark.parametrize("shape", [(2, 2), (3, 2), (2, 3)])
def test_the_jacobians_have_mean_zero(shape):
    rng, ring, (m, d) = np.random.default_rng(0), polynomials.ring(shape), shape
    terms = [
        {"entry": [i + 1, j + 1], "axes": [k + 1, l + 1], "q": some_polynomial(rng, ring, 3)}
        for i, j, k, l in np.ndindex(m, d, d, d)
    ]
    N = as_written(ring, ring.total(flow._jacobians(ring, {"jacobians": terms})))
    samples = values(N, Flow(rng, np.zeros(shape * 2)).variables(0))
    assert abs(samples.mean()) < 1e-12 * samples.std()


def test_a_certificates_squares_are_the_loss_of_energy_along_its_flow():
    (falling,) = stored("flow")["parts"][0]["flows"]
    S = np.array([[float(Fraction(entry)) for entry in row] for row in falling["S"]])
    real = Flow(np.random.default_rng(0), S.reshape(2, 2, 2, 2))
    variables, total = real.variables(0), 0
    for block in falling["squares"]:
        z = [values(polynomial, variables) for polynomial in block["basis"]]
        for i, row in enumerate(block["gram"]):
            for j, entry in enumerate(row):
                total += (1 if i == j else 2) * float(Fraction(entry)) * np.mean(z[i] * z[j])
    assert total == pytest.approx(real.loss(falling["h"]), rel=1e-7)
