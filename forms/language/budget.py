"""One bound on the work that a file can ask for.

Work is counted, never timed, so a file gets the same answer on every machine. A unit is about
10 ns. Code that can take more than linear time calls `spend` before it does the work. The counts
only decide whether the verifier gives up, so no proof depends on their values.
"""

import contextlib
import functools
from collections.abc import Callable, Hashable, Iterator
from contextvars import ContextVar
from dataclasses import dataclass

BASE = 300_000_000
PER_BYTE = 3000
UNLIMITED = 2**200  # for a budget that only counts


class ExhaustedError(Exception):
    """The next step would pass the budget."""


@dataclass
class Account:
    allowed: int
    spent: int = 0


_open: ContextVar[Account | None] = ContextVar("budget", default=None)


def allowing(file_size: int) -> contextlib.AbstractContextManager[Account]:
    """The budget of a file with this many bytes."""
    return at_most(BASE + PER_BYTE * file_size)


@contextlib.contextmanager
def at_most(units: int) -> Iterator[Account]:
    """A budget of its own, or a share of the one that is already open."""
    outer = _open.get()
    account = Account(units if outer is None else min(units, outer.allowed - outer.spent))
    token = _open.set(account)
    try:
        yield account
    finally:
        _open.reset(token)
        if outer is not None:
            outer.spent += account.spent


def spend(units: int) -> None:
    """Pay for work that is about to be done. With no budget open, it is free."""
    if (account := _open.get()) is not None:
        if account.spent + units > account.allowed:
            raise ExhaustedError
        account.spent += units


def cached[T](function: Callable[..., T]) -> Callable[..., T]:
    """A cache whose hits cost what the call did, so that no answer depends on what came before."""

    @functools.lru_cache(maxsize=256)
    def slot(*_: Hashable) -> list[tuple[T, int]]:
        return []

    @functools.wraps(function)
    def call(*arguments: Hashable) -> T:
        if known := slot(*arguments):
            result, cost = known[0]
            spend(cost)
            return result
        with at_most(UNLIMITED) as account:
            result = function(*arguments)
        known.append((result, account.spent))
        return result

    return call


def integer_cost(bits: int, other_bits: int) -> int:
    """Of multiplying or dividing whole numbers of these lengths."""
    a, b = bits // 64, other_bits // 64
    return 4 + a + b + a * b // 2


def rational_cost(bits: int, other_bits: int) -> int:
    """Of one of + − × ÷ on rationals of these heights. Most of it goes on lowest terms."""
    a, b = bits // 64, other_bits // 64
    return 30 + 10 * (a + b) + a * b // 2
