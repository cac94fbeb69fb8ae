"""Tells the user how far the work is."""

import math
import sys
import time

_BAR_WIDTH = 20
_QUIET_SECONDS = 1.0  # shorter work shows no bar
_REDRAW_SECONDS = 0.2
_LONGEST_SILENCE = 60.0  # in a log


def announce(message: str) -> None:
    """On a line of its own, in place of a bar that may be showing."""
    print(f"\r{message:<{Progress.widest}}" if Progress.widest else message, file=sys.stderr, flush=True)


class Progress:
    """A bar with the time left, on standard error. Short work shows none, and a log gets a line now and then."""

    widest = 0  # of the lines drawn since the terminal's last line was empty

    def __init__(self, total: int, done: int = 0, *, shown: bool = True, label: str = "") -> None:
        self.total, self.done, self.done_before, self.label = total, done, done, label
        self.started = time.monotonic()
        self.due = self.started + _QUIET_SECONDS if shown and sys.stderr else math.inf

    def show(self, under_way: float = 0.0) -> None:
        now = time.monotonic()
        if now < self.due:
            return
        done, elapsed = self.done + under_way, now - self.started
        bar = "=" * int(_BAR_WIDTH * done / self.total)
        line = f"{self.label}[{bar:<{_BAR_WIDTH}}] {int(100 * done / self.total):3d}%"
        if self.total > 1:
            line += f"  {int(done)}/{self.total} runs"
        if done > self.done_before:
            minutes, seconds = divmod(math.ceil(elapsed * (self.total - done) / (done - self.done_before)), 60)
            line += f"  {minutes // 60}:{minutes % 60:02d}:{seconds:02d} left"
        if sys.stderr.isatty() or "ipykernel" in sys.modules:
            Progress.widest = max(Progress.widest, len(line))
            print(f"\r{line:<{Progress.widest}}", end="", file=sys.stderr, flush=True)
            self.due = now + _REDRAW_SECONDS
        else:
            announce(line)
            self.due = now + min(2 * elapsed, _LONGEST_SILENCE)

    def close(self) -> None:
        if Progress.widest:
            print(f"\r{' ' * Progress.widest}\r", end="", file=sys.stderr, flush=True)
            Progress.widest = 0
