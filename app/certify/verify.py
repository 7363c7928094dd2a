"""The verifier. It takes nothing from a certificate but the claim, and checks all of that."""

import contextlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from morrey.app.certify import (
    curvature,
    flow,
    interval,
    laminate,
    lower_bound,
    reading,
    violation,
    weights,
)
from morrey.app.certify.rules import claim
from morrey.app.certify.theorem import Theorem
from morrey.app.errors import CertificateError, InputError
from morrey.forms.language import budget

MAX_BYTES = 2**31
READING_COST = 20  # for each byte: decoding, and all else that takes linear time

# The kinds of format 2. Each check raises `CertificateError` unless the claim holds.
KINDS: dict[str, Callable[[reading.Content], Theorem]] = {
    "curvature": curvature.check,
    "flow": flow.check,
    "interval": lambda content: interval.check(content, _check),
    "laminate": laminate.check,
    "lower-bound": lower_bound.check,
    "rules": claim.check,
    "violation": violation.theorem,
    "weights": weights.check,
}


def verify(path: Path) -> Theorem:
    """What the file proves. Raises `CertificateError` if it proves nothing."""
    text = _read(path)
    with _budget(len(text)):
        content = reading.parse(text)
        del text  # a large file is freed before the check
        return _check(content)


def check(text: str) -> Theorem:
    """The same, for a certificate in memory."""
    with _budget(len(text)):
        return _check(reading.parse(text))


def _check(content: Any) -> Theorem:
    version = reading.get(content, "format", int)
    if version == 1:  # which has only one kind
        return violation.theorem(content)
    if version != 2:
        raise CertificateError(f"unknown format {version}: this version reads formats 1 and 2")
    kind = reading.get(content, "kind", str)
    if kind not in KINDS:
        raise CertificateError(f"unknown kind {kind[:40]!r}: this version reads {', '.join(KINDS)}")
    return KINDS[kind](content)


@contextlib.contextmanager
def _budget(size: int) -> Iterator[None]:
    try:
        with budget.allowing(size):
            budget.spend(READING_COST * size)
            yield
    except budget.ExhaustedError:
        raise CertificateError(
            f"checking it takes more work than the budget for a file of {size:,} bytes. "
            "To allow more, add spaces to the end of the file"
        ) from None


def _read(path: Path) -> bytes:
    try:
        if path.stat().st_size > MAX_BYTES:
            raise CertificateError(f"the file is past the limit of {MAX_BYTES // 2**30} GiB")
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
