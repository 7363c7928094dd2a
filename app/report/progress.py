"""Progress on standard error: a bar in a terminal, and a few plain lines in a log."""

import sys
import time

FIRST_LINE_SECONDS = 10.0


def note(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


class Progress:
    def __init__(self, cases: int) -> None:
        self.cases, self.position = cases, 0.0
        self.started, self.next_line = time.monotonic(), FIRST_LINE_SECONDS
        self.bar = None
        if sys.stderr.isatty():
            from tqdm import tqdm

            layout = "{desc} {percentage:3.0f}% |{bar}| {elapsed}"
            self.bar = tqdm(
                total=cases, bar_format=layout, leave=False, miniters=0, desc=self._label(0)
            )

    def _label(self, case: int) -> str:
        return f"case {case + 1} of {self.cases}"

    def update(self, case: int, fraction: float) -> None:
        self.position = max(self.position, min(case + fraction, self.cases))
        if self.bar is not None:
            self.bar.set_description_str(self._label(case), refresh=False)
            self.bar.update(self.position - self.bar.n)
        elif (elapsed := time.monotonic() - self.started) > self.next_line:
            note(f"{self._label(case)}, {self.position / self.cases:.0%}, {elapsed:.0f} s")
            self.next_line = min(2 * elapsed, elapsed + 900)  # so a night's log stays short

    def close(self) -> None:
        if self.bar is not None:
            self.bar.close()
