"""Runs a plan's blocks on this machine's threads."""

import threading
import time
from collections.abc import Callable
from functools import lru_cache
from typing import Any

from hybridrd_spec._errors import UsageError
from hybridrd_spec.studies.collection import Collection
from hybridrd_spec.studies.plan import label

Deliver = Callable[[range, Any], None]


def run_locally(
    collection: Collection, deliver: Deliver, workers: int, cores: int, bar: Any, announce: Callable[[str], None]
) -> float:
    """Runs what `collection` lacks, and returns the processor time that the runs took."""
    plan, sim = collection.plan, collection.plan.sim
    spans = collection.missing()
    if not spans:
        return 0.0
    preparing = threading.Lock()
    seconds = 0.0

    # A prepared job holds tables of the lattice's size, so only those in use are kept.
    @lru_cache(workers + 1)
    def prepared(point: int) -> Any:
        job = sim._Job(**plan.jobs[point].settings, initial=plan.jobs[point].initial)
        try:
            job.prepare(announce)
        except sim.SettingsError as error:
            raise UsageError(f"at {label(plan.points[point])}: {error}" if plan.vary else str(error)) from None
        return job

    # A point that cannot run is found now, not after those before it have been computed.
    for point in sorted({span.start // plan.runs for span in spans}, reverse=True):
        prepared(point)
    workers = min(workers, sum(map(len, spans)))

    def run(runs: range, tick: Callable[[float], None]) -> Any:
        nonlocal seconds
        point, first = divmod(runs.start, plan.runs)
        with preparing:
            job = prepared(point)
        started = time.thread_time()
        block = job.run(first, len(runs), fields=plan.save != "totals", threads=cores // workers, tick=tick)
        with preparing:
            seconds += time.thread_time() - started
        return block

    sim._work_through(sim._Queue(spans, plan.bytes_per_run), run, deliver, collection.backlog, workers, bar())
    return seconds
