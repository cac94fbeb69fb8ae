"""Tells the user how far the work is."""

import math
import sys
import time

_BAR_WIDTH = 20
_QUIET_SECONDS = 1.0  # shorter work shows no bar
_REDRAW_SECONDS = 0.2
_LONGEST_SILENCE = 60.0  # in a log


def announce(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


class Progress:
    """A bar with the time left, on standard error. Short work shows none, and a log gets a line now and then."""

    def __init__(self, total: int, done: int = 0, *, shown: bool = True, label: str = "") -> None:
        self.total, self.done, self.done_before, self.label = total, done, done, label
        self.started = time.monotonic()
        self.due = self.started + _QUIET_SECONDS if shown and sys.stderr else math.inf
        self.width = 0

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
            self.width = max(self.width, len(line))
            print(f"\r{line:<{self.width}}", end="", file=sys.stderr, flush=True)
            self.due = now + _REDRAW_SECONDS
        else:
            announce(line)
            self.due = now + min(2 * elapsed, _LONGEST_SILENCE)

    def close(self) -> None:
        if self.width:
            print(f"\r{' ' * self.width}\r", end="", file=sys.stderr, flush=True)
