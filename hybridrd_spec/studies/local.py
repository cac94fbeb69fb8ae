"""Runs a plan's blocks on this machine's threads."""

import threading
import time
from collections.abc import Callable
from functools import cache, lru_cache

from hybridrd_spec._errors import UsageError
from hybridrd_spec.engine.ensemble.progress import Progress
from hybridrd_spec.engine.ensemble.workers import BlockQueue, Deliver, work_through
from hybridrd_spec.engine.errors import SettingsError
from hybridrd_spec.engine.runs.block import Block
from hybridrd_spec.engine.runs.job import Job, Tick
from hybridrd_spec.studies.collection import Collection
from hybridrd_spec.studies.plan import label


def run_locally(
    collection: Collection,
    deliver: Deliver,
    workers: int,
    cores: int,
    bar: Callable[[], Progress],
    announce: Callable[[str], None],
) -> float:
    """Runs what `collection` lacks, and returns the processor time that the runs took."""
    plan = collection.plan
    spans = collection.missing()
    if not spans:
        return 0.0
    preparing = threading.Lock()
    seconds = 0.0
    announce_once = cache(announce)  # a point may be prepared twice, and many points may have the same to say

    # A prepared job holds tables of the lattice's size, so only those in use are kept.
    @lru_cache(workers + 1)
    def prepared(point: int) -> Job:
        job = Job(plan.model, plan.jobs[point].settings | plan.jobs[point].inputs)
        try:
            job.prepare(announce_once)
        except SettingsError as error:
            raise UsageError(f"at {label(plan.points[point])}: {error}" if plan.vary else str(error)) from None
        return job

    # A point that cannot run is found now, not after those before it have been computed.
    for point in sorted({span.start // plan.runs for span in spans}, reverse=True):
        prepared(point)
    workers = min(workers, sum(map(len, spans)))

    def run(runs: range, tick: Tick) -> Block:
        nonlocal seconds
        point, first = divmod(runs.start, plan.runs)
        with preparing:
            job = prepared(point)
        started = time.thread_time()
        block = job.run(
            range(first, first + len(runs)), keep_boxes=plan.save != "totals", threads=cores // workers, tick=tick
        )
        with preparing:
            seconds += time.thread_time() - started
        return block

    work_through(BlockQueue(spans, plan.bytes_per_run), run, deliver, collection.backlog, workers, bar())
    return seconds
