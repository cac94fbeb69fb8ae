"""Against a real scheduler and worker processes, on loopback ports that these tests own."""

import os
import socket
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager

import numpy as np
import pytest
from studies.cases import wait_until
from xarray.testing import assert_identical

from hybridrd_spec import compare, run_study, sweep
from hybridrd_spec._errors import HybridrdError
from hybridrd_spec.engine.ensemble.progress import Progress
from hybridrd_spec.studies import cluster
from hybridrd_spec.studies.checkpoint import Checkpoint

distributed = pytest.importorskip("distributed")

WORKER = """
import asyncio, sys
from distributed import Worker

async def main():
    async with Worker(sys.argv[1], host="127.0.0.1", nthreads=1, dashboard_address="127.0.0.1:0") as worker:
        await worker.finished()

asyncio.run(main())
"""


def start_scheduler(**options):
    return distributed.LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address="127.0.0.1:0",
                                    scheduler_kwargs={"dashboard": False, **options})  # fmt: skip


@contextmanager
def worker_of(scheduler, folder):
    before = len(scheduler.scheduler.workers)
    process = subprocess.Popen(
        [sys.executable, "-c", WORKER, scheduler.scheduler_address],
        cwd=folder,
        env=os.environ | {"DASK_TEMPORARY_DIRECTORY": str(folder)},
        stderr=subprocess.DEVNULL,
    )
    try:
        wait_until(lambda: len(scheduler.scheduler.workers) > before, process)
        yield process
    finally:
        process.kill()
        process.wait()


@pytest.fixture(scope="module")
def scheduler(tmp_path_factory):
    with start_scheduler() as started, worker_of(started, tmp_path_factory.mktemp("worker")):
        yield started


@pytest.mark.parametrize("save", ["full", "summary"])
def test_an_ensemble_has_the_numbers_of_a_local_one(line, scheduler, tmp_path, save):
    settings = {"runs": 50, "seed": 3, "save": save, "initial": {"N": np.arange(12) % 11}}
    expected = line.simulate(**settings).to_xarray()
    with run_study(line, tmp_path / "out.nc", scheduler=scheduler.scheduler_address, **settings) as remote:
        assert_identical(remote, expected)


def test_fields_and_a_start_reach_the_workers(cell, scheduler):
    settings = {"start": cell.simulate(runs=9, seed=1, parameters={"most": 20}), "t_end": 2}
    remote = run_study(cell, scheduler=scheduler.scheduler_address, **settings)
    assert_identical(remote, cell.simulate(**settings).to_xarray())


def test_a_sweep_through_the_users_own_client(line, scheduler):
    vary = {"k": [1, 2, 3], "threshold": [10, np.inf]}
    with distributed.Client(scheduler, set_as_default=False) as client:
        assert_identical(sweep(line, vary, runs=5, seed=1, scheduler=client), sweep(line, vary, runs=5, seed=1))
        assert client.status == "running"


@pytest.mark.slow
def test_a_comparison(box, scheduler):
    local, remote = (compare(box, [2], runs=50, seed=1, scheduler=where) for where in (None, scheduler))
    assert remote.trials[0].differences == local.trials[0].differences


def test_a_worker_killed_midway_costs_nothing(box, tmp_path, monkeypatch):
    settings = {"method": "ssa", "runs": 60, "seed": 5, "parameters": {"n0": 3e5}, "save": "summary"}
    expected = box.simulate(**settings).to_xarray()
    add, killed_after = Checkpoint.add, []
    # Beside a second worker it might never be given a task, so that one starts only afterwards.
    with start_scheduler() as own, worker_of(own, tmp_path) as doomed, ExitStack() as later:

        def add_then_kill(self, runs, block):
            add(self, runs, block)
            if not killed_after:
                killed_after.append(runs.stop)
                doomed.kill()
                wait_until(lambda: not own.scheduler.workers)
                later.enter_context(worker_of(own, tmp_path))

        monkeypatch.setattr(Checkpoint, "add", add_then_kill)
        with run_study(box, tmp_path / "out.nc", scheduler=own.scheduler_address, **settings) as remote:
            assert killed_after[0] < 30
            assert_identical(remote, expected)


@contextmanager
def workers_ended_in_turn(scheduler, folder, count):
    """Each of `count` workers gets SIGTERM once it has been given a task. The next one stays."""
    over = threading.Event()

    def has_work():
        return over.is_set() or any(worker.processing for worker in list(scheduler.scheduler.workers.values()))

    def batch_system():
        for _ in range(count):
            with worker_of(scheduler, folder) as worker:
                wait_until(has_work)
                worker.terminate()
                wait_until(lambda: not scheduler.scheduler.workers)
        with worker_of(scheduler, folder):
            over.wait()

    with ThreadPoolExecutor(1) as pool:
        batch = pool.submit(batch_system)
        try:
            yield
        finally:
            over.set()
        batch.result()


def test_four_workers_that_reach_their_time_limits_in_turn_cost_nothing(box, tmp_path, capsys):
    settings = {"method": "ssa", "runs": 6, "seed": 5, "save": "summary"}
    expected = box.simulate(**settings).to_xarray()
    with start_scheduler() as own, workers_ended_in_turn(own, tmp_path, 4):
        assert_identical(run_study(box, scheduler=own.scheduler_address, **settings), expected)
    assert "sent out again" in capsys.readouterr().err


def test_runs_that_no_worker_survives_end_the_job(box, tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "_MOST_LOST_WORKERS", 2)
    with (
        start_scheduler(allowed_failures=0) as own,
        workers_ended_in_turn(own, tmp_path, 2),
        pytest.raises(HybridrdError, match="2 workers in turn ended .* time or memory"),
    ):
        run_study(box, method="ssa", scheduler=own.scheduler_address)


def test_an_abandoned_endless_run_frees_its_worker(box, scheduler, monkeypatch):
    box.simulate(method="ssa")

    def interrupt_once_under_way(progress, *_):
        if any(worker.executing for worker in scheduler.scheduler.workers.values()):
            raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Progress, "show", interrupt_once_under_way)
        run_study(box, method="ssa", parameters={"b": 1, "n0": 1e11}, scheduler=scheduler)
    with distributed.Client(scheduler, set_as_default=False) as client:
        assert client.submit(abs, -1).result(timeout=60) == 1


@pytest.mark.slow
def test_a_lost_scheduler_keeps_the_finished_runs(line, tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 2)
    expected, add = line.simulate(runs=200, seed=1).to_xarray(), Checkpoint.add
    with start_scheduler() as doomed, worker_of(doomed, tmp_path), monkeypatch.context() as patch:
        patch.setattr(Checkpoint, "add", lambda *arguments: (add(*arguments), doomed.close()))
        with pytest.raises(HybridrdError, match=r"(?s)Dask cluster.*runs are kept"):
            run_study(line, tmp_path / "out.nc", runs=200, seed=1, scheduler=doomed.scheduler_address)
    with run_study(line, tmp_path / "out.nc", runs=200, seed=1, resume=True) as resumed:
        assert_identical(resumed, expected)


def test_an_address_where_nothing_listens(box, tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 1)
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        with pytest.raises(HybridrdError, match="no Dask scheduler answered"):
            run_study(box, tmp_path / "out.nc", scheduler=f"tcp://127.0.0.1:{reserved.getsockname()[1]}")
    assert not os.listdir(tmp_path)


@pytest.mark.parametrize("address", ["", "foo://127.0.0.1:1", "127.0.0.1", "tcp://127.0.0.1:99999", 8786])
def test_a_malformed_address(box, address, monkeypatch):
    monkeypatch.setattr(distributed.Client, "start", lambda *_, **__: pytest.fail("a connection was tried"))
    with pytest.raises(ValueError, match="not a scheduler's address"):
        run_study(box, scheduler=address)


def test_without_the_extra(box, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(ValueError, match=r"pip install .*\[cluster\]"):
        run_study(box, scheduler="")
