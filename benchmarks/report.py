"""The rows of the table, and the table as Markdown."""

import contextlib
import os
import platform
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path

HEADER = "| What | Ours | Reference | Ratio | Target | Met |\n| --- | --- | --- | --- | --- | --- |"


@dataclass(frozen=True)
class Row:
    what: str
    ours: str
    reference: str = ""
    ratio: str = ""
    target: str = ""
    met: bool | None = None  # None: there is no target
    faults: Sequence[str] = ()  # the checks of the results that failed

    def __str__(self) -> str:
        verdict = "**WRONG RESULT**" if self.faults else "" if self.met is None else "yes" if self.met else "**no**"
        return "| " + " | ".join((self.what, self.ours, self.reference, self.ratio, self.target, verdict)) + " |"


def figure(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def duration(seconds: float) -> str:
    for unit, size in (("s", 1.0), ("ms", 1e-3), ("µs", 1e-6)):
        if seconds >= size:
            return f"{figure(seconds / size)} {unit}"
    return f"{figure(seconds * 1e9)} ns"


def speed_up(what: str, ours: float, other: float, name: str, least: float | None, faults: Sequence[str]) -> Row:
    target, met = (f"≥ {least:g}", other / ours >= least) if least else ("", None)
    return Row(
        what, duration(ours), f"{duration(other)} ({name})", f"{figure(other / ours)}× speed", target, met, faults
    )


def cost(what: str, ours: float, other: float, name: str, most: float, faults: Sequence[str]) -> Row:
    reference, ratio = f"{duration(other)} ({name})", ours / other
    if min(ours, other) <= 0:  # a difference of two timings, on a busy machine
        return Row(what, "lost in the noise", "", "", f"≤ {most:g}", False, faults)
    return Row(what, duration(ours), reference, f"{figure(ratio)}× cost", f"≤ {most:g}", ratio <= most, faults)


def machine(peers: Iterable[str]) -> str:
    processor = platform.processor() or platform.machine()
    with contextlib.suppress(OSError):
        if found := re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text()):
            processor = found[1]
    versions = [f"Python {platform.python_version()}"]
    versions += [f"{name} {version(name)}" for name in ("hybridrd", "numpy", "numba")]
    return f"{processor}, {os.cpu_count()} cores, {platform.system()}. {', '.join([*versions, *peers])}."
