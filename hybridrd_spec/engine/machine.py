"""The cores and the memory that this process may use, which a batch system or a container may have cut down."""

import math
import os
from collections.abc import Iterator
from functools import cache
from pathlib import Path, PurePosixPath

_SYSTEM_ROOT = Path("/")
_CGROUP_MOUNT = "/sys/fs/cgroup"
_MEMINFO_UNIT = 1024  # bytes


def _system_text(path: str | PurePosixPath) -> str:
    try:
        return os.fsdecode((_SYSTEM_ROOT / str(path).lstrip("/")).read_bytes())
    except OSError:
        return ""


def _system_numbers(*paths: PurePosixPath) -> list[int]:
    """Leaves out "max" and -1, which stand for no limit."""
    return [int(word) for path in paths for word in _system_text(path).split() if word.isdecimal()]


def _cgroup_mounts(controller: str) -> list[tuple[str, str]]:
    """Each mount of a hierarchy: the group at its top, and its place. Version 2 has the controller ""."""
    mounts = []
    for line in _system_text("/proc/self/mountinfo").splitlines():
        match line.split():
            case [_, _, _, top, place, *_, "cgroup2", _, _] if not controller:
                mounts.append((top, place))
            case [_, _, _, top, place, *_, "cgroup", _, options] if controller in options.split(","):
                mounts.append((top, place))
    return mounts or [("/", f"{_CGROUP_MOUNT}/{controller}")]


@cache  # finding them would be a tenth of a short simulation
def _cgroup_folders(controller: str) -> list[PurePosixPath]:
    """The control group of this process and those above it, since a limit on any of them holds."""
    group, folders = PurePosixPath("/"), []
    for line in _system_text("/proc/self/cgroup").splitlines():
        match line.split(":", 2):
            case [_, controllers, path] if controller in controllers.split(","):
                group = PurePosixPath(path)
    for top, place in _cgroup_mounts(controller):
        # A container is shown only its own part of the hierarchy.
        below = group.relative_to(top) if group.is_relative_to(top) else PurePosixPath()
        folders += [place / folder for folder in (below, *below.parents)]
    return folders


def _cpu_quotas() -> Iterator[list[int]]:
    """The processor time that each group may take in a period, if that is limited, and the period."""
    for folder in _cgroup_folders(""):
        yield _system_numbers(folder / "cpu.max")
    for folder in _cgroup_folders("cpu"):
        yield _system_numbers(folder / "cpu.cfs_quota_us", folder / "cpu.cfs_period_us")


def usable_cores() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    for quota in _cpu_quotas():
        match quota:
            case [allowed, period] if allowed and period:
                cores = min(cores, math.ceil(allowed / period))
    return cores


def usable_memory() -> float:
    """Bytes that this process can still take, as far as the system tells."""
    limits = [math.inf]
    words = _system_text("/proc/meminfo").split()
    if "MemAvailable:" in words:
        limits.append(_MEMINFO_UNIT * int(words[words.index("MemAvailable:") + 1]))
    elif "SC_PHYS_PAGES" in getattr(os, "sysconf_names", ()):
        limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    limits += _system_numbers(*(folder / "memory.max" for folder in _cgroup_folders("")))
    limits += _system_numbers(*(folder / "memory.limit_in_bytes" for folder in _cgroup_folders("memory")))
    return min(limits)


def in_bytes(size: float) -> str:
    units = ("bytes", "kB", "MB", "GB", "TB", "PB", "EB")
    rounded = float(f"{size:.3g}")
    power = min(int(math.log10(max(rounded, 1)) // 3), len(units) - 1)
    return f"{rounded / 1000**power:.3g} {units[power]}"
