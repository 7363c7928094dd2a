"""Progress on standard error: a bar in a terminal, and a few plain lines in a log."""

import sys
import time

FIRST_LINE_SECONDS = 10.0


def note(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


class Progress:
    def __init__(self, cases: int, shown: bool) -> None:
        self.cases, self.shown = cases, shown
        self.case, self.position, self.remark = 0, 0.0, ""
        self.started, self.next_line = time.monotonic(), FIRST_LINE_SECONDS
        self.bar = None
        if shown and sys.stderr.isatty():
            from tqdm import tqdm

            layout = "{desc} {percentage:3.0f}% |{bar}| {elapsed}"
            self.bar = tqdm(
                total=cases, bar_format=layout, leave=False, miniters=0, desc=self._label()
            )

    def _label(self) -> str:
        return f"case {self.case + 1} of {self.cases}" + f", {self.remark}" * bool(self.remark)

    def begin(self, case: int) -> None:
        self.case = case
        self.update(0.0, "")

    def update(self, fraction: float, remark: str | None = None) -> None:
        """`fraction` is how much of the present case is done. A remark stays until the next."""
        if not self.shown:
            return
        self.remark = self.remark if remark is None else remark
        self.position = max(self.position, min(self.case + fraction, self.cases))
        if self.bar is not None:
            self.bar.set_description_str(self._label(), refresh=False)
            self.bar.update(self.position - self.bar.n)
        elif (elapsed := time.monotonic() - self.started) > self.next_line:
            note(f"{self._label()}, {self.position / self.cases:.0%}, {elapsed:.0f} s")
            self.next_line = min(2 * elapsed, elapsed + 900)  # so a night's log stays short

    def close(self) -> None:
        if self.bar is not None:
            self.bar.close()
