"""Cuts runs into blocks, and works through those on threads."""

import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait

from hybridrd_spec.engine.ensemble.progress import Progress
from hybridrd_spec.engine.runs.block import Block
from hybridrd_spec.engine.runs.job import Tick

Deliver = Callable[[range, Block], None]

_BLOCK_BYTES = 2**23  # the most samples in a block of several runs
_BLOCK_SECONDS = 0.2  # long enough to hide the cost of a call, short enough to lose little when interrupted
_BLOCK_GROWTH = 4  # times the runs timed so far, which may have been cheap by chance
_CLOCK_TICK = 1e-9  # seconds
_WAIT_SECONDS = 0.1  # a wait without a limit would be deaf to Ctrl-C on Windows


class BlockQueue:
    """Cuts ranges of runs into blocks, in order. Blocks grow for as long as runs prove cheap."""

    def __init__(self, spans: Sequence[range], bytes_per_run: int, seconds: float = _BLOCK_SECONDS) -> None:
        self.spans = list(reversed(spans))
        self.left = sum(len(span) for span in spans)
        self.largest = max(1, _BLOCK_BYTES // bytes_per_run)
        self.seconds = seconds
        self.timed: dict[int, tuple[int, float]] = {}  # runs and their time, by the end of their span
        self.ends: dict[int, int] = {}

    def take(self, workers: int) -> range:
        span = self.spans.pop()
        runs, seconds = self.timed.get(span.stop, (0, 0.0))
        in_time, fair_share = self.seconds * runs / (seconds + _CLOCK_TICK), self.left / (2 * workers - 1)
        size = min(_BLOCK_GROWTH * runs, in_time, fair_share, self.largest)
        block = span[: max(1, int(size))]
        if block.stop < span.stop:
            self.spans.append(span[len(block) :])
        self.left -= len(block)
        self.ends[block.start] = span.stop
        return block

    def report(self, block: range, seconds: float) -> None:
        end = self.ends.pop(block.start)
        runs, before = self.timed.get(end, (0, 0.0))
        self.timed[end] = (runs + len(block), before + seconds)


class _Abandoned(Exception):
    """Ends a block when another thread was interrupted or has failed."""


def work_through(
    queue: BlockQueue,
    run: Callable[[range, Tick], Block],
    deliver: Deliver,
    backlog: Callable[[], int],
    workers: int,
    progress: Progress,
) -> None:
    """Runs every block of the queue on threads. Calls to `deliver` come one at a time."""
    turn = threading.Condition()
    under_way: dict[int, float] = {}
    stopping = False

    def work_on(runs: range) -> None:
        def tick(done: float) -> None:
            if stopping:
                raise _Abandoned
            with turn:
                under_way[runs.start] = done
                progress.show(sum(under_way.values()))

        started = time.perf_counter()
        block = run(runs, tick)
        seconds = time.perf_counter() - started
        with turn:
            deliver(runs, block)
            queue.report(runs, seconds)
            del under_way[runs.start]
            progress.done += len(runs)
            progress.show(sum(under_way.values()))
            turn.notify_all()

    def work() -> None:
        nonlocal stopping
        try:
            while True:
                with turn:
                    while under_way and not stopping and backlog() >= 2 * workers * queue.largest:
                        turn.wait(_WAIT_SECONDS)
                    if stopping or not queue.left:
                        return
                    runs = queue.take(workers)
                    under_way[runs.start] = 0.0
                work_on(runs)
        except _Abandoned:
            return
        except BaseException:
            stopping = True
            raise

    try:
        if workers == 1:
            work()
            return
        with ThreadPoolExecutor(workers) as pool:
            try:
                for future in [pool.submit(work) for _ in range(workers)]:
                    while not future.done():
                        wait([future], _WAIT_SECONDS)
                    future.result()
            finally:
                stopping = True
    finally:
        progress.close()
