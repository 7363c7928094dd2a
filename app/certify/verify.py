"""The verifier. It takes nothing from a certificate but the claim, and checks all of that."""

from pathlib import Path

from flint import arb, ctx, fmpq

from morrey.app.certify import document
from morrey.app.certify.claim import Claim, jensen_gap
from morrey.app.certify.tiling import check_admissible
from morrey.app.errors import CertificateError, InputError
from morrey.forms.language import exact


def verify(path: Path) -> str:
    """The statement that the file proves. Raises `CertificateError` if it proves none."""
    try:
        return check(*document.read(path))
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None


def check(claim: Claim, bound: fmpq) -> str:
    if bound >= 0:
        raise CertificateError("the bound is not negative, so it claims no violation")
    check_admissible(claim)
    gap = jensen_gap(claim)
    if not exact.is_defined(gap):
        raise CertificateError("the density is not defined at ξ, or not in every cell")
    if gap >= 0:
        raise CertificateError(f"the gap is {_short(gap)}, which is not negative")
    if not (gap if isinstance(gap, fmpq) else _upper(gap)) <= bound:
        raise CertificateError(f"the bound {_short(bound)} is false: the gap is {_short(gap)}")
    return _statement(claim, gap)


def _upper(ball: arb) -> fmpq:
    try:
        return exact.rational(exact.fraction(ball) + exact.fraction(ball.rad()))
    except OverflowError as error:
        raise CertificateError(f"the gap cannot be compared with the bound: {error}") from None


def _short(number: exact.Number) -> str:
    with ctx.workprec(128):
        return str(arb(number).str(12, radius=False))


def _statement(claim: Claim, gap: exact.Number) -> str:
    given = ", ".join(f"{name} = {value}" for name, value in claim.parameters.items())
    xi = ", ".join(f"[{', '.join(map(str, row))}]" for row in claim.xi)
    kind = "is periodic" if claim.periodic else "vanishes on the boundary"
    how = "exact rational arithmetic" if isinstance(gap, fmpq) else "rigorous ball arithmetic"
    density = " ".join(str(claim.density).split())
    return (
        f"Proved in {how}: f(F) = {density}{' with ' + given if given else ''} is not quasiconvex "
        f"at ξ = [{xi}], since a piecewise affine field on {len(claim.mesh.cells)} cells that "
        f"{kind} has the negative Jensen gap {_short(gap)}."
    )
