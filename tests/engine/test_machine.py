"""Limits on processors and memory, read from made-up system files."""

import os

import pytest

from hybridrd_spec.engine import machine

GIB = 2**30
NO_LIMIT = 9223372036854771712
VERSION_2 = "30 23 0:26 / /sys/fs/cgroup rw,nosuid shared:4 - cgroup2 cgroup2 rw,nsdelegate\n"


def version_1(top="/", place="/sys/fs/cgroup"):
    return "".join(
        f"33 32 0:30 {top} {place}/{controllers} rw,relatime - cgroup cgroup rw,{controllers}\n"
        for controllers in ("cpuset", "cpu,cpuacct", "memory")
    )


def quota(folder, microseconds):
    return {f"{folder}/cpu.cfs_quota_us": microseconds, f"{folder}/cpu.cfs_period_us": 100_000}


SYSTEMS = {
    "no control groups": ("", "", {}, 64, 100),
    "container, version 2": (
        "0::/",
        VERSION_2,
        {"sys/fs/cgroup/cpu.max": "150000 100000", "sys/fs/cgroup/memory.max": 3 * GIB},
        2,
        3,
    ),
    "nested, version 2": (
        "0::/batch/job 7/step",
        VERSION_2,
        {
            "sys/fs/cgroup/batch/cpu.max": "800000 100000",
            "sys/fs/cgroup/batch/job 7/cpu.max": "200000 100000",
            "sys/fs/cgroup/batch/job 7/memory.max": 4 * GIB,
            "sys/fs/cgroup/batch/job 7/step/cpu.max": "max 100000",
            "sys/fs/cgroup/batch/job 7/step/memory.max": "max",
            "sys/fs/cgroup/batch/other/cpu.max": "100000 100000",
        },
        2,
        4,
    ),
    "Slurm, version 1": (
        "5:memory:/slurm/job_7/step_0\n4:cpu,cpuacct:/slurm/job_7\n3:cpuset:/elsewhere\n0::/",
        version_1(place="/cgroup"),
        {
            **quota("cgroup/cpu,cpuacct", -1),
            **quota("cgroup/cpu,cpuacct/slurm/job_7", 300_000),
            "cgroup/memory/memory.limit_in_bytes": NO_LIMIT,
            "cgroup/memory/slurm/job_7/memory.limit_in_bytes": 8 * GIB,
            "cgroup/memory/slurm/job_7/step_0/memory.limit_in_bytes": NO_LIMIT,
        },
        3,
        8,
    ),
    "a group within a container, version 1": (
        "5:memory:/docker/abc\n4:cpu,cpuacct:/docker/abc/inner",
        version_1(top="/docker/abc"),
        {**quota("sys/fs/cgroup/cpu,cpuacct/inner", 50_000), "sys/fs/cgroup/memory/memory.limit_in_bytes": 2 * GIB},
        1,
        2,
    ),
    "no list of mounts": ("4:cpu,cpuacct:/job", "", quota("sys/fs/cgroup/cpu/job", 200_000), 2, 100),
    "limits above the machine's": (
        "0::/",
        VERSION_2,
        {"sys/fs/cgroup/cpu.max": "12800000 100000", "sys/fs/cgroup/memory.max": 500 * GIB},
        64,
        100,
    ),
}


@pytest.mark.parametrize(("groups", "mounts", "limits", "cores", "gibibytes"), SYSTEMS.values(), ids=SYSTEMS)
def test_the_tightest_limit_holds(tmp_path, monkeypatch, groups, mounts, limits, cores, gibibytes):
    files = {"proc/self/cgroup": groups, "proc/self/mountinfo": mounts, "proc/meminfo": "MemAvailable: 104857600 kB"}
    for name, content in (files | limits).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{content}\n")
    monkeypatch.setattr(machine, "_SYSTEM_ROOT", tmp_path)
    monkeypatch.setattr(machine, "_cgroup_folders", machine._cgroup_folders.__wrapped__)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    assert (machine.usable_cores(), machine.usable_memory()) == (cores, gibibytes * GIB)
