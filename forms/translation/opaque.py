"""While a user's function runs, Python may not test a UFL symbol.

UFL answers `p == 2`, `bool(p)` and `p in {2}` for the expression and not for its value, so an `if`
would take one branch for all values, without a word. UFL's own algorithms need those answers.
"""

import contextlib
import inspect
import threading
from collections.abc import Callable, Iterator
from types import FrameType
from typing import Any

from ufl import classes

_TESTS = {
    "__eq__": "`==` or `in`",
    "__ne__": "`!=`",
    "__bool__": "`if`, `and`, `or`, `not`, `min` or `max`",
    "__hash__": "a set or a dictionary",
}
_patching = threading.RLock()


class SymbolTested(TypeError):
    """The function's result would depend on a value that it cannot know."""


def call(function: Callable[..., Any], /, *arguments: Any, **keywords: Any) -> Any:
    """The function's result. Raises `SymbolTested`, even if the function has caught it."""
    entry, refusals = inspect.currentframe(), list[SymbolTested]()

    def guarded(name: str, method: Callable[..., Any]) -> Callable[..., Any]:
        def test(*operands: Any) -> Any:
            if _is_users(inspect.currentframe(), entry) and _needs_a_value(name, operands):
                refusals.append(SymbolTested(_advice(name)))
                raise refusals[-1]
            return method(*operands)

        return test

    with _patching, _replaced(guarded):
        result = function(*arguments, **keywords)
    if refusals:
        raise refusals[0]
    return result


def _advice(name: str) -> str:
    return (
        f"the function tests F or a parameter with Python's {_TESTS[name]}, but they are symbols: "
        "use ufl.conditional, with ufl.eq, ufl.ne or ufl.lt"
    )


def _is_users(frame: FrameType | None, entry: FrameType | None) -> bool:
    """Whether the calls from `entry` down to the frame include none of UFL's."""
    while frame is not None and frame is not entry:
        if frame.f_globals.get("__name__", "").partition(".")[0] == "ufl":
            return False
        frame = frame.f_back
    return frame is not None


def _needs_a_value(name: str, operands: tuple[Any, ...]) -> bool:
    if any(operand is None or isinstance(operand, str) for operand in operands):
        return False
    symbols = [
        operand
        for operand in operands
        if isinstance(operand, classes.Expr) and not isinstance(operand, classes.ConstantValue)
    ]
    if name == "__hash__":  # a matrix is a fair key, as for `ufl.replace`
        return any(isinstance(one, classes.Condition) or not one.ufl_shape for one in symbols)
    return bool(symbols)


@contextlib.contextmanager
def _replaced(wrap: Callable[[str, Callable[..., Any]], Callable[..., Any]]) -> Iterator[None]:
    originals = [
        (kind, name, vars(kind)[name])
        for kind in {base for one in classes.all_ufl_classes for base in one.__mro__}
        for name in _TESTS
        if issubclass(kind, classes.Expr) and vars(kind).get(name)
    ]
    try:
        for kind, name, method in originals:
            setattr(kind, name, wrap(name, method))
        yield
    finally:
        for kind, name, method in originals:
            setattr(kind, name, method)
