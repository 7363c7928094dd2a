"""That a polynomial p is nowhere negative, from an identity w · p = Σ zᵀQz.

The weight w is a positive sum of even monomials, so it is positive on a dense set. Each Q is
positive semidefinite, so p ≥ 0 on that set, and by continuity everywhere.
"""

from flint import fmpq_mat

from morrey.app.certify import reading
from morrey.app.certify.polynomials import Polynomial, Ring, common_bits, times
from morrey.app.errors import CertificateError
from morrey.forms.language import budget


def check_nonnegative(ring: Ring, p: Polynomial, proof: reading.Content, what: str) -> None:
    """`proof` has the keys `weight` and `squares`. `what` names p in messages."""
    weight = ring.read(proof.get("weight"), "weight")
    odd = any(power % 2 for powers in weight.monoms() for power in powers)
    if weight.is_zero() or odd or any(coefficient < 0 for coefficient in weight.coeffs()):
        raise CertificateError("a weight is not a positive sum of even monomials")
    squares = ring.total(_square(ring, block) for block in reading.objects(proof, "squares"))
    if times(weight, p) != squares:
        raise CertificateError(f"{what} is not the stated sum of squares")


def _square(ring: Ring, block: reading.Content) -> Polynomial:
    basis = [ring.read(terms, "basis") for terms in reading.get(block, "basis", list)]
    rows, size = reading.get(block, "gram", list), len(basis)
    if [len(row) if type(row) is list else None for row in rows] != list(range(1, size + 1)):
        raise CertificateError("'gram' must be a lower triangle, with a row for each of 'basis'")
    lower = [[reading.rational(entry, "gram") for entry in row] for row in rows]
    Q = fmpq_mat(
        size, size, [lower[max(i, j)][min(i, j)] for i in range(size) for j in range(size)]
    )
    if not is_semidefinite(Q):
        raise CertificateError("a Gram matrix is not positive semidefinite")
    budget.spend(size * sum(map(len, basis)) * _entry_price(Q, basis))
    Qz = (ring.total(Q[i, j] * basis[j] for j in range(size)) for i in range(size))
    return ring.total(map(times, basis, Qz))


def _entry_price(Q: fmpq_mat, basis: list[Polynomial]) -> int:
    bits = common_bits([c for polynomial in basis for c in polynomial.coeffs()])
    return budget.rational_cost(common_bits(Q.entries()), bits)


def is_semidefinite(Q: fmpq_mat) -> bool:
    """For a symmetric Q: det(tI + Q) has no positive root just if no coefficient is negative."""
    size = Q.nrows()
    primes = 1 + size * (common_bits(Q.entries()) + size.bit_length()) // 60
    budget.spend(primes * (size**3 // 4 + size * primes))
    return all(coefficient >= 0 for coefficient in (-Q).charpoly().coeffs())
