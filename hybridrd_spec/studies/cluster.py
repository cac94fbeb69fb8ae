"""Runs a plan's blocks on Dask. The simulator's source goes out and arrays come back, so no files are shared."""

import logging
import pickle
import threading
import time
import uuid
from collections import Counter, OrderedDict
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from typing import Any

import numpy as np

from hybridrd_spec._errors import HybridrdError, UsageError, missing_extra
from hybridrd_spec.engine.ensemble.progress import Progress
from hybridrd_spec.engine.ensemble.workers import BlockQueue, Deliver
from hybridrd_spec.engine.errors import SettingsError
from hybridrd_spec.engine.model import Model
from hybridrd_spec.engine.runs.block import Block
from hybridrd_spec.engine.runs.job import Job
from hybridrd_spec.studies.collection import Collection
from hybridrd_spec.studies.plan import Plan

CONNECT_SECONDS = 10
_BLOCK_SECONDS = 1.0  # a task costs the scheduler about a millisecond, so this keeps hundreds of cores busy
_FEWEST_TASKS = 16  # enough of a queue for an adaptive cluster to start growing
# Dask gives a task up once a few workers have ended under it, whatever ended them. Time limits do that to sound tasks.
_MOST_LOST_WORKERS = 20
_PAUSE_PER_LOST_WORKER = 1.0  # seconds; workers that began together reach their time limits together


@contextmanager
def connected(scheduler: Any) -> Iterator[Any]:
    """A client of `scheduler`: an address, a cluster, or a client, which is then left open."""
    try:
        from distributed import Client
    except ImportError:
        raise missing_extra("cluster", "Running on a Dask scheduler") from None
    if isinstance(scheduler, Client):
        yield scheduler
        return
    if not hasattr(scheduler, "scheduler_address"):
        _check_address(scheduler)
    try:
        client = Client(scheduler, timeout=CONNECT_SECONDS, set_as_default=False)
    except (ValueError, TypeError, RuntimeError) as error:  # such as tls:// without certificates
        raise UsageError(f"cannot connect to {scheduler}: {error}") from None
    except OSError:
        raise HybridrdError(
            f"no Dask scheduler answered at {scheduler} within {CONNECT_SECONDS} s. "
            "Check the address, and that the scheduler is running."
        ) from None
    # Dask logs a lost connection with tracebacks; it is reported here in one line.
    log = logging.getLogger("distributed.client")
    level = log.level
    log.setLevel(logging.CRITICAL)
    try:
        with client:
            yield client
    finally:
        log.setLevel(level)


def _check_address(address: Any) -> None:
    """A client that is given a malformed address takes long to give up, and cannot be closed afterwards."""
    from distributed.comm import get_address_host_port

    try:
        if not (isinstance(address, str) and address.startswith("inproc://")):
            _, port = get_address_host_port(address)
            if not 0 < port < 2**16:
                raise ValueError(f"there is no port {port}")
    except (ValueError, TypeError) as error:
        raise UsageError(f"{address!r} is not a scheduler's address, such as tcp://HOST:8786: {error}") from None


class _WorkersLost(Exception):
    def __init__(self, count: int) -> None:
        self.count = count


class _Tasks:
    """The blocks that are on the cluster."""

    def __init__(self, client: Any, plan: Plan) -> None:
        self._client, self._plan = client, plan
        self._study = f"hybridrd-{uuid.uuid4().hex}"
        self._attempt = 0  # part of each key, because Dask remembers that a key has failed
        self._lost_workers: Counter[range] = Counter()
        self._shared = self._share()
        self.futures: dict[range, Any] = {}  # in the order of their runs

    def _share(self) -> Any:
        # Sent as a task, not scattered: the scheduler can then make it again when the worker that held it dies.
        shared = _Shared(self._study, pickle.dumps(self._plan.model), self._plan.jobs[0].inputs)
        return _answer(self._client.submit, shared, key=f"{self._study}-shared-{self._attempt}")

    def submit(self, runs: range) -> None:
        plan = self._plan
        point, first = divmod(runs.start, plan.runs)
        work = _Work(point, plan.jobs[point].settings, range(first, first + len(runs)), plan.save != "totals")
        key = f"{self._study}-{runs.start}-{self._attempt}"
        self.futures[runs] = _answer(self._client.submit, work, self._shared, key=key, priority=-runs.start)

    def submit_again(self, lost: dict[range, int]) -> None:
        """`lost` holds the blocks that Dask gave up, with the number of workers that ended under each."""
        lost_before = max(self._lost_workers[runs] for runs in lost)
        self._lost_workers.update(lost)
        if (most := max(self._lost_workers[runs] for runs in lost)) >= _MOST_LOST_WORKERS:
            raise HybridrdError(
                f"{most} workers in turn ended before they had finished the same runs. "
                "A run may take more time or memory than a worker is allowed; the workers' logs tell which."
            )
        time.sleep(_PAUSE_PER_LOST_WORKER * lost_before)
        self._attempt += 1
        # The task that all others need may be the one that was given up.
        self._shared.release()
        self._shared = self._share()
        for runs in lost:
            self.futures[runs].release()
            self.submit(runs)

    def release(self) -> None:
        for future in (*self.futures.values(), self._shared):
            future.release()


def run_on_cluster(
    client: Any,
    collection: Collection,
    deliver: Deliver,
    workers: int,
    bar: Callable[[], Progress],
    announce: Callable[[str], None],
) -> float:
    """Runs what `collection` lacks, and returns the processor time that the runs took.

    `workers` is the number of blocks that this machine has room for.
    """
    plan = collection.plan
    queue = BlockQueue(collection.missing(), plan.bytes_per_run, _BLOCK_SECONDS)
    tasks = _Tasks(client, plan)
    progress, seconds, threads, next_census, waiting = bar(), 0.0, 0, 0.0, False
    try:
        while queue.left or tasks.futures:
            if time.monotonic() >= next_census:
                threads, next_census = _answer(lambda: sum(client.nthreads().values())), time.monotonic() + 1
                if not threads and not waiting:
                    announce("The scheduler has no workers; waiting for some.")
                waiting = not threads
            while queue.left and len(tasks.futures) < max(2 * threads, _FEWEST_TASKS):
                tasks.submit(queue.take(max(threads, 1)))
            finished = [runs for runs, future in tasks.futures.items() if future.done()]
            before, lost = progress.done, {}
            for runs in finished:
                # A summary takes runs in order. Those that are far ahead wait on the cluster, where there is room.
                if runs != next(iter(tasks.futures)) and collection.backlog() >= 2 * workers * queue.largest:
                    break
                try:
                    block, took = _answer(tasks.futures[runs].result)
                except _WorkersLost as loss:
                    lost[runs] = loss.count
                    continue
                del tasks.futures[runs]
                if plan.save == "summary":  # which works in place, while a buffer off the wire may be read-only
                    block.counts = np.require(block.counts, requirements="W")
                deliver(runs, block)
                queue.report(runs, took)
                seconds += took
                progress.done += len(runs)
            if lost:
                tasks.submit_again(lost)
                announce("Several workers in turn ended before they had finished; their runs are sent out again.")
            progress.show()
            if progress.done == before:
                time.sleep(0.01)
    finally:
        progress.close()
        tasks.release()
    return seconds


def _answer(call: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
    """What `call` gets from the cluster, with the cluster's own failures put into words."""
    from distributed import KilledWorker

    try:
        return call(*arguments, **options)
    except HybridrdError:
        raise
    except KilledWorker as error:
        raise _WorkersLost(error.allowed_failures + 1) from None
    except (OSError, CancelledError) as error:
        raise HybridrdError("the connection to the Dask cluster was lost, or it cancelled the work.") from error
    except Exception as error:
        raise HybridrdError(
            f"the Dask cluster failed with {type(error).__name__}: {error}\n"
            "Its scheduler and workers must be running, with the same hybridrd installed as here."
        ) from error


# What follows runs on the workers. Tasks are callable objects, because Dask looks inside plain arguments.


class _Shared:
    """What all tasks of a study need. It is its own task, whose result is itself."""

    def __init__(self, study: str, model: bytes, inputs: dict[str, Any]) -> None:
        """The model comes pickled, so that the scheduler does not load it."""
        self.study, self.model, self.inputs = study, model, inputs

    def __call__(self) -> "_Shared":
        return self


_jobs: OrderedDict[tuple[str, int], Job] = OrderedDict()  # the few that this worker prepared last
_preparing = threading.Lock()


class _Work:
    def __init__(self, point: int, settings: dict[str, Any], runs: range, keep_boxes: bool) -> None:
        self.point, self.settings, self.runs, self.keep_boxes = point, settings, runs, keep_boxes

    def __call__(self, shared: _Shared) -> tuple[Block, float]:
        from distributed import get_worker

        worker = get_worker()
        key = worker.get_current_task()

        def tick(_: float) -> None:
            # Dask cannot stop a running task, and an abandoned run may never end by itself.
            if getattr(worker.state.tasks.get(key), "state", None) == "cancelled":
                raise CancelledError

        job = self._job(shared)
        started = time.thread_time()
        block = job.run(self.runs, keep_boxes=self.keep_boxes, tick=tick)
        return block, time.thread_time() - started

    def _job(self, shared: _Shared) -> Job:
        key = (shared.study, self.point)
        with _preparing:
            if key not in _jobs:
                model: Model = pickle.loads(shared.model)
                try:
                    job = Job(model, self.settings | shared.inputs)
                    job.prepare()
                except SettingsError as error:
                    raise UsageError(str(error)) from None
                _jobs[key] = job
                if len(_jobs) > 4:
                    _jobs.popitem(last=False)
            return _jobs[key]
