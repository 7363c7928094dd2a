"""SIGTERM and Ctrl-C as a request to stop at the next point where work can be saved."""

import contextlib
import signal
import threading
import time
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from morrey.app.errors import RunError

# A launcher may pass on a signal that the terminal has also sent, so one soon after is the same.
_SAME_SIGNAL_SECONDS = 1.0


@dataclass
class StopRequest:
    name: str | None = None
    since: float = 0.0


def interruption(name: str | None) -> RunError:
    return RunError(f"stopped by {name or 'a signal'}; the same command resumes")


@contextlib.contextmanager
def stop_requests(alone: bool) -> Iterator[StopRequest]:
    """A second signal stops the run on the spot.

    A rank that is `alone` leaves that to the earlier handler, so Ctrl-C raises KeyboardInterrupt
    and a notebook's kernel lives on. One of several dies, which makes the launcher end the rest.
    """
    request = StopRequest()

    def handle(number: int, frame: Any) -> None:
        if request.name is None:
            request.name, request.since = signal.Signals(number).name, time.monotonic()
        elif time.monotonic() - request.since > _SAME_SIGNAL_SECONDS:
            if alone and callable(earlier := previous[signal.Signals(number)]):
                earlier(number, frame)
            else:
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
