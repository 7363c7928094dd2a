"""Balls that hold the singular values of a 3×3 matrix, however close together they are."""

from flint import arb, ctx, fmpq, fmpq_mat

from morrey.forms.language import budget

_IDENTITY = fmpq_mat([[1, 0, 0], [0, 1, 0], [0, 0, 1]])
_MAX_EXPONENT = 2**16


def enclose(*entries: fmpq | arb) -> tuple[arb, ...]:
    """In descending order, from the entries row by row. They are not finite if an entry is not."""
    balls = [arb(entry) for entry in entries]
    if not all(ball.is_finite() for ball in balls):
        return (arb.nan(),) * 3
    centres = [ball.mid().man_exp() for ball in balls]
    reach = max(abs(int(exponent)) for _, exponent in centres)
    if reach > _MAX_EXPONENT:
        return (arb.nan(),) * 3
    length = 2 * (ctx.prec + 2 * reach)
    budget.spend(20_000 + 4 * budget.rational_cost(length, length))
    F = fmpq_mat(3, 3, [mantissa * fmpq(2) ** exponent for mantissa, exponent in centres])
    # Weyl: no singular value moves by more than the norm of a change to the matrix.
    slack = arb(0, sum((ball.rad() for ball in balls), arb(0)).upper())
    return tuple(_root(square) + slack for square in _eigenvalues(F.transpose() * F))


def _eigenvalues(C: fmpq_mat) -> list[arb]:
    """Viète's solution. Its discriminant is exact, so repeated roots lose no digits."""
    mean = (C[0, 0] + C[1, 1] + C[2, 2]) / 3
    deviator = C - _IDENTITY * mean
    spread = sum(entry * entry for entry in deviator.entries()) / 6
    if spread == 0:
        return [arb(mean)] * 3
    skew = deviator.det() / 2
    angle = arb.atan2(arb(spread**3 - skew**2).sqrt(), arb(skew))  # from 0 to π
    amplitude = 2 * arb(spread).sqrt()
    return [mean + amplitude * ((angle + turns * arb.pi()) / 3).cos() for turns in (0, -2, 2)]


def _root(square: arb) -> arb:
    """Of a number that is known to be at least 0."""
    return square.sqrt() if square > 0 else arb(0, square.upper().sqrt().upper())
