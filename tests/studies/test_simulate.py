"""`simulate` and `Result` of the generated module."""

import math
import threading

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from xarray.testing import assert_identical

from hybridrd_spec.codegen import engine_model
from hybridrd_spec.engine.ensemble import capacity
from hybridrd_spec.engine.ensemble.progress import Progress
from hybridrd_spec.engine.ensemble.workers import BlockQueue, work_through
from hybridrd_spec.engine.runs.job import Job


def test_run_i_depends_only_on_the_seed_and_i(line):
    few, many = line.simulate(runs=3, seed=7, workers=1), line.simulate(runs=40, seed=7, workers=3)
    assert_array_equal(few.counts, many.counts[:3])
    assert_array_equal(few.mean_field, many.mean_field[:3])
    assert_array_equal(few.events, many.events[:3])
    neighbour = line.simulate(runs=40, seed=8)
    assert len({run.tobytes() for run in (*many.counts, *neighbour.counts)}) == 80


def test_species_and_observables_by_name(line):
    result = line.simulate(runs=2, seed=1)
    assert result["time"][0, 0].tolist() == [90] * 6 + [0] * 6
    assert_allclose(result["moment"], result["N"] @ (np.arange(12) + 0.5))
    with pytest.raises(KeyError, match="time, N, moment"):
        result["M"]
    with pytest.raises(KeyError, match="save='full'"):
        line.simulate(save="totals")["N"]


def test_settings_repeat_a_result_whose_seed_was_drawn(line):
    first = line.simulate(runs=2, parameters={"k": 2}, initial={"N": np.arange(12) % 11}, save="summary")
    assert_identical(line.simulate(**first.settings).to_xarray(), first.to_xarray())
    assert line.simulate().seed != first.seed


@pytest.mark.filterwarnings("ignore:Mean of empty slice", "ignore:Degrees of freedom")
def test_summary_is_over_the_runs_still_going(line):
    # About half of the runs have converted this many by t = 0.5, and all by t = 0.75.
    settings = {"runs": 60, "seed": 3, "parameters": {"cap": 540 * (1 - math.exp(-0.5))}}
    full, summary = line.simulate(**settings), line.simulate(**settings, save="summary")
    going = np.isfinite(full.totals[:, :, 0]).sum(axis=0)
    assert any(0 < count < 60 for count in going) and going[-1] == 0
    assert_array_equal(summary.runs_sampled, going)
    assert_allclose(summary.counts_mean, np.nanmean(full.counts, axis=0), rtol=1e-12)
    assert_allclose(summary.counts_variance, np.nanvar(full.counts, axis=0, ddof=1), rtol=1e-10, atol=1e-20)
    with np.errstate(invalid="ignore"):
        assert_allclose(summary.mean_field_share, full.mean_field.sum(axis=0) / going[:, None, None])
    assert summary.counts is None


def test_summary_has_the_same_bits_for_any_number_of_workers(line):
    one, five = (line.simulate(runs=150, seed=3, save="summary", workers=n).to_xarray() for n in (1, 5))
    assert_identical(one, five)


def test_variance_survives_large_counts(box):
    settings = {"method": "ssa", "runs": 50, "seed": 1, "parameters": {"n0": 1e11, "d": 1e-10}}
    variance = box.simulate(**settings, save="summary").counts_variance
    assert variance[-1, 0] > 1
    assert_allclose(variance, (box.simulate(**settings).counts - 1e11).var(axis=0, ddof=1), rtol=1e-12)


def test_a_failed_run_is_reported_and_does_not_cost_the_others(box):
    settings = {"method": "ssa", "runs": 40, "seed": 2, "parameters": {"b": 1.5, "trap": 1e-9}}
    with pytest.raises(box.SimulationError, match=r"of 40 runs failed:\n  run \d+: .*trapdoor") as caught:
        box.simulate(**settings)
    result = caught.value.result
    assert 0 < len(result.failures) < 40
    assert_array_equal(np.isnan(result.final_totals[:, 0]), result.failed)
    assert (result.totals[~result.failed] <= 6).all()


def test_a_job_too_large_for_memory_is_refused(line):
    with pytest.raises(line.SettingsError, match=r"needs 2\.\d+ PB of memory.*save='summary'"):
        line.simulate(runs=10**10, save_every=0.001)


def test_fewer_workers_are_used_when_memory_is_short(line, monkeypatch):
    monkeypatch.setattr(capacity, "usable_memory", lambda: 3.5e9)
    assert capacity.workers_that_fit(Job(engine_model(line), {}), "totals", 8, 10**9, 10**9, "") == 2


@pytest.mark.parametrize("wrong", [{"save": "all"}, {"workers": 0}, {"workers": 1.5}])
def test_wrong_arguments(box, wrong):
    with pytest.raises(box.SettingsError, match=next(iter(wrong))):
        box.simulate(**wrong)


def test_blocks_cover_each_run_once_and_grow_when_runs_are_cheap():
    queue, blocks = BlockQueue([range(3, 10), range(20, 10_000)], bytes_per_run=100), []
    while queue.left:
        blocks.append(queue.take(2))
        queue.report(blocks[-1], 1e-6 * len(blocks[-1]))
    assert [run for block in blocks for run in block] == [*range(3, 10), *range(20, 10_000)]
    assert len(blocks) < 50


def test_slow_runs_go_one_at_a_time():
    queue = BlockQueue([range(100)], bytes_per_run=100)
    for _ in range(10):
        block = queue.take(1)
        queue.report(block, 5.0)
        assert len(block) == 1


def test_an_error_in_one_thread_stops_the_others():
    both_started = threading.Barrier(2)

    def run(runs, tick):
        both_started.wait(60)
        if runs.start == 1:
            raise MemoryError
        while True:
            tick(0.0)

    with pytest.raises(MemoryError):
        work_through(BlockQueue([range(9)], 1), run, None, int, 2, Progress(9, shown=False))


def test_progress_tells_the_time_left(capsys):
    progress = Progress(100, 20)
    progress.show()
    assert capsys.readouterr().err == ""
    progress.started -= 29.7
    progress.due = 0
    progress.show(20)
    assert capsys.readouterr().err.startswith("[========            ]  40%  40/100 runs  0:01:")
