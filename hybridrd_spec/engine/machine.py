"""The cores and the memory that this process may use, which a batch system or a container may have cut down."""

import math
import os


def _system_words(path: str) -> list[str]:
    try:
        with open(path, "rb") as file:
            return file.read().decode(errors="replace").split()
    except OSError:
        return []


def usable_cores() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    quota = _system_words("/sys/fs/cgroup/cpu.max")
    if len(quota) == 2 and quota[0].isdigit():
        return min(cores, math.ceil(int(quota[0]) / int(quota[1])))
    return cores


def usable_memory() -> float:
    """Bytes that this process can still take, as far as the system tells."""
    limits = [math.inf]
    words = _system_words("/proc/meminfo")
    if "MemAvailable:" in words:
        limits.append(1024 * int(words[words.index("MemAvailable:") + 1]))
    elif "SC_PHYS_PAGES" in getattr(os, "sysconf_names", ()):
        limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    # A batch system sets its limit on one of the control groups above this process.
    group = next((line[3:] for line in _system_words("/proc/self/cgroup") if line.startswith("0::")), "").split("/")
    files = [f"/sys/fs/cgroup{'/'.join(group[: depth + 1])}/memory.max" for depth in range(len(group))]
    for path in (*files, "/sys/fs/cgroup/memory/memory.limit_in_bytes"):
        limits += [int(word) for word in _system_words(path) if word.isdigit()]
    return min(limits)


def in_bytes(size: float) -> str:
    units = ("bytes", "kB", "MB", "GB", "TB", "PB", "EB")
    rounded = float(f"{size:.3g}")
    power = min(int(math.log10(max(rounded, 1)) // 3), len(units) - 1)
    return f"{rounded / 1000**power:.3g} {units[power]}"
