"""SIGTERM and Ctrl-C as a request to stop at the next point where work can be saved."""

import contextlib
import signal
import threading
import time
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

# A launcher may pass on a signal that the terminal has also sent, so one soon after is the same.
_SAME_SIGNAL_SECONDS = 1.0


@dataclass
class StopRequest:
    name: str | None = None
    since: float = 0.0


@contextlib.contextmanager
def stop_requests() -> Iterator[StopRequest]:
    """A second signal stops the process on the spot."""
    request = StopRequest()

    def handle(number: int, _frame: Any) -> None:
        if request.name is None:
            request.name, request.since = signal.Signals(number).name, time.monotonic()
        elif time.monotonic() - request.since > _SAME_SIGNAL_SECONDS:
            signal.signal(number, signal.SIG_DFL)
            signal.raise_signal(number)

    handled = (
        (signal.SIGINT, signal.SIGTERM)
        if threading.current_thread() is threading.main_thread()
        else ()
    )
    previous = {number: signal.signal(number, handle) for number in handled}
    try:
        yield request
    finally:
        for number, handler in previous.items():
            signal.signal(number, signal.SIG_DFL if handler is None else handler)
