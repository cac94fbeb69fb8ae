"""Refuses a study that memory or disk cannot hold, before it starts."""

import shutil
from pathlib import Path

from hybridrd_spec._errors import UsageError
from hybridrd_spec.engine.ensemble.capacity import result_bytes, workers_that_fit
from hybridrd_spec.engine.machine import in_bytes
from hybridrd_spec.studies import csv_table
from hybridrd_spec.studies.checkpoint import FOLD_BYTES
from hybridrd_spec.studies.plan import Plan
from hybridrd_spec.studies.quantities import tabulated


def _way_out(plan: Plan, *first: str) -> str:
    smaller = {"full": ["--save summary", "--save totals"], "summary": ["--save totals"], "totals": []}[plan.save]
    return f"Use {', '.join([*first, *smaller, 'a larger --save-every'])} or fewer runs."


def blocks_at_once(plan: Plan, workers: int, boxes_on_disk: bool, on_cluster: bool) -> int:
    """How many blocks this machine can work on at once, beside the results that it holds."""
    job = plan.largest_job
    streams = boxes_on_disk and plan.save == "full"
    held = len(plan.jobs) * result_bytes(job, "totals" if streams else plan.save)
    if plan.vary:
        held *= 2  # the points are stacked into one array
    elif plan.runs == 1 and plan.save != "summary":
        held = 0  # the one block is the result
    way_out = _way_out(plan, *(["an output file (.nc)"] if plan.save == "full" and held and not streams else []))
    working = 0 if on_cluster else job.working_bytes
    return workers_that_fit(job, plan.save, workers, working, held, way_out)


def check_disk(plan: Plan, output: Path, kept: int) -> None:
    """`kept` bytes are in the checkpoint already. Both it and the result exist for a moment at the end."""
    job = plan.largest_job
    result = len(plan.jobs) * result_bytes(job, plan.save)
    journal = result
    if plan.save == "summary":
        # It grows to twice its folded size, and the folded copy is written beside it.
        journal = min(plan.total * plan.bytes_per_run + result, 3 * result + FOLD_BYTES)
    if output.suffix.lower() == ".csv":
        rows = plan.total * len(job.times) * len(tabulated(plan.model))
        result = rows * (3 + len(plan.vary)) * csv_table.BYTES_PER_COLUMN
    elif job.start:
        result += job.start.state.nbytes
    needed, free = max(journal - kept, 0) + result, shutil.disk_usage(output.parent).free
    if needed > free:
        raise UsageError(
            f"this job needs up to {in_bytes(needed)} of disk space for its checkpoint and result, and "
            f"{in_bytes(free)} is free in {output.resolve().parent}. {_way_out(plan, 'another disk')}"
        )
