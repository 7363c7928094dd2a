"""The verifier. It takes nothing from a certificate but the claim, and checks all of that."""

import contextlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Protocol

from morrey.app.certify import reading, violation
from morrey.app.errors import CertificateError, InputError
from morrey.forms.language import budget

FORMAT = 1
MAX_BYTES = 2**31
READING_COST = 20  # for each byte: decoding, and all else that takes linear time


class Kind(Protocol):
    """The module for one kind of claim. Both functions raise `CertificateError`."""

    def decode(self, content: reading.Content, /) -> Any:
        """The certificate in exact numbers, well formed but not yet checked."""

    def check(self, certificate: Any, /) -> str:
        """The statement that it proves."""


KINDS: dict[str, Kind] = {
    "violation": violation,
}


def verify(path: Path) -> str:
    """The statement that the file proves. Raises `CertificateError` if it proves none."""
    text = _read(path)
    with _budget(len(text)):
        kind, certificate = _decode(text)
        del text  # a large file is freed before the check
        return kind.check(certificate)


def check(text: str) -> str:
    """The same, for a certificate in memory."""
    with _budget(len(text)):
        kind, certificate = _decode(text)
        return kind.check(certificate)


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


def _decode(text: str | bytes) -> tuple[Kind, Any]:
    """Apart from the check, so that the JSON of a large certificate is freed before it."""
    content = reading.parse(text)
    kind = _kind(content)
    return kind, kind.decode(content)


def _kind(content: Any) -> Kind:
    version = reading.get(content, "format", int)
    if version != FORMAT:
        raise CertificateError(f"unknown format {version}: this version reads format {FORMAT}")
    return KINDS["violation"]  # the only claim that format 1 can make
