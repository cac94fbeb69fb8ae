import errno
import os
import re
import shutil
import signal
import subprocess
import sys
from functools import partial
from types import SimpleNamespace

import numpy as np
import pytest
import xarray
from studies.cases import BOX, HYBRIDRD, LINE, saved, wait_until
from xarray.testing import assert_identical

from hybridrd_spec import run_study, sweep
from hybridrd_spec._errors import HybridrdError
from hybridrd_spec.engine.runs.job import Job
from hybridrd_spec.studies import checkpoint, netcdf
from hybridrd_spec.studies.journal import Journal

posix_only = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals or resource limits")
FAILING = {"method": "ssa", "runs": 40, "seed": 2, "parameters": {"b": 1.5, "trap": 1e-9}}


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out.nc"


@pytest.fixture
def no_work(monkeypatch):
    monkeypatch.setattr(Job, "run", lambda *_, **__: pytest.fail("the work started"))


def runs_kept(text):
    return int(re.search(r"Resuming: (\d+) of", text)[1])


@pytest.mark.parametrize("save", ["full", "summary", "totals"])
def test_resuming_gives_the_numbers_of_an_unbroken_job(line, out, interrupt, monkeypatch, save, capsys):
    monkeypatch.setattr(checkpoint, "FOLD_BYTES", 1)
    monkeypatch.setattr("hybridrd_spec.engine.ensemble.workers._BLOCK_BYTES", 5000)
    out.write_text("an earlier result")
    interrupt(lambda: run_study(line, out, runs=300, save=save, workers=3))
    interrupt(lambda: run_study(line, out, runs=300, save=save, workers=2, resume=True))
    assert out.read_text() == "an earlier result"
    seed = int(re.search(r"Drew the seed (\d+)", capsys.readouterr().err)[1])

    computed, run = [], Job.run
    monkeypatch.setattr(Job, "run", lambda job, runs, **kw: computed.append(len(runs)) or run(job, runs, **kw))
    with run_study(line, out, runs=300, save=save, workers=1, resume=True) as resumed:
        assert sum(computed) == 300 - runs_kept(capsys.readouterr().err) <= 294
        assert_identical(resumed, line.simulate(runs=300, save=save, seed=seed).to_xarray())
    assert os.listdir(out.parent) == ["out.nc"]


def test_a_summary_keeps_runs_that_finished_out_of_turn(line, out, monkeypatch, capsys):
    monkeypatch.setattr(checkpoint, "FOLD_BYTES", 1)

    def skip_run_two(queue, run, deliver, *_):
        for runs in (range(2), range(3, 9), range(9, 30)):
            deliver(runs, run(runs, None))
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr("hybridrd_spec.studies.local.work_through", skip_run_two)
        run_study(line, out, runs=32, seed=1, save="summary")
    with run_study(line, out, runs=32, seed=1, save="summary", resume=True) as resumed:
        assert_identical(resumed, line.simulate(runs=32, seed=1, save="summary").to_xarray())
    assert runs_kept(capsys.readouterr().err) == 29


def test_a_summarys_checkpoint_does_not_grow_by_each_runs_counts(line, out, interrupt, monkeypatch):
    monkeypatch.setattr(checkpoint, "FOLD_BYTES", 1)
    monkeypatch.setattr("hybridrd_spec.engine.ensemble.workers._BLOCK_BYTES", 1)
    interrupt(lambda: run_study(line, out, runs=300, save="summary", workers=1), blocks=200)
    assert (out.parent / "out.nc.partial" / "journal").stat().st_size < 200 * 5 * 2 * 12 * 9 / 2


def test_a_sweep_resumes(line, out, interrupt):
    vary, settings = {"k": [1, 2], "threshold": [10, np.inf]}, {"runs": 6, "seed": 4}
    interrupt(lambda: sweep(line, vary, out, **settings), blocks=5)
    with pytest.raises(ValueError, match="the sweep changed"):
        sweep(line, vary | {"k": [1, 3]}, out, **settings, resume=True)
    with sweep(line, vary, out, **settings, resume=True) as resumed:
        assert_identical(resumed, sweep(line, vary, **settings))


@pytest.mark.parametrize(
    ("model", "change", "message"),
    [
        (LINE, {"runs": 51}, "runs was 50 and is now 51"),
        (LINE, {"seed": 2}, "seed was 1 and is now 2"),
        (LINE, {"parameters": {"k": 2}}, "parameters was"),
        (LINE, {"threshold": 11}, "threshold was"),
        (LINE, {"save": "totals"}, "save was full"),
        (LINE, {"initial": {"N": 1}}, "the initial counts changed"),
        (LINE | {"parameters": LINE["parameters"] | {"k": 3}}, {}, "the model changed"),
        (LINE, {"resume": False}, "Add --resume"),
    ],
)
def test_a_changed_job_is_refused_and_the_runs_stay(out, interrupt, model, change, message):
    interrupt(lambda: run_study(LINE, out, runs=50, seed=1))
    journal = out.parent / "out.nc.partial" / "journal"
    before = journal.read_bytes()
    with pytest.raises(ValueError, match=message):
        run_study(model, out, **{"runs": 50, "seed": 1, "resume": True} | change)
    assert journal.read_bytes() == before


def test_a_changed_data_file_is_refused(out, interrupt):
    table = out.parent / "start.npy"
    np.save(table, np.arange(12) % 11)
    species = LINE["species"] | {"time": LINE["species"]["time"] | {"initial": {"file": str(table)}}}
    interrupt(lambda: run_study(LINE | {"species": species}, out, runs=50))
    np.save(table, np.arange(12) % 11 * 2)
    with pytest.raises(ValueError, match="the model's data changed"):
        run_study(LINE | {"species": species}, out, runs=50, resume=True)


def test_resume_starts_a_new_job_and_leaves_a_complete_one(line, out, request):
    first = run_study(line, out, runs=4, resume=True).load()
    first.close()
    request.getfixturevalue("no_work")
    with run_study(line, out, runs=4, resume=True) as second:
        assert_identical(first, second)
    with pytest.raises(ValueError, match="runs was 4 and is now 5"):
        run_study(line, out, runs=5, resume=True)


def test_a_journal_cut_or_damaged_anywhere_yields_only_whole_records(tmp_path):
    journal, ends = Journal(tmp_path / "journal"), []
    for number in range(3):
        journal.append({"n": number}, {"flags": np.ones(3, bool), "values": np.arange(4.0) + number})
        ends.append(journal.size)
    journal.close()
    whole = journal.path.read_bytes()
    for at in range(0, len(whole), 3):
        for damaged in (whole[:at], whole[:at] + bytes([whole[at] ^ 1]) + whole[at + 1 :]):
            journal.path.write_bytes(damaged)
            reopened = Journal(journal.path)
            intact = list(range(sum(end <= at for end in ends)))
            assert [record.arrays["values"][0] for record in reopened.records()] == intact
            reopened.append({"n": 9}, {})
            assert [record.header["n"] for record in reopened.records()] == [*intact, 9]
            reopened.close()


@posix_only
@pytest.mark.parametrize("name", ["SIGKILL", pytest.param("SIGINT", marks=pytest.mark.slow)])
def test_finished_runs_survive_a_signal(out, name, capsys):
    model, journal = saved(BOX, out.parent), out.parent / "out.nc.partial" / "journal"
    call = ["run", model, "-o", out, "--method", "ssa", "--runs", "100", "--seed", "5", "--set", "n0=3e5"]
    # A job that a shell has put in the background inherits a Ctrl-C that is ignored.
    heed_interrupts = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)
    process = subprocess.Popen([*HYBRIDRD, *call], stderr=subprocess.PIPE, text=True, preexec_fn=heed_interrupts)
    try:
        wait_until(lambda: journal.exists() and journal.stat().st_size > 2500, process)
        process.send_signal(getattr(signal, name))
        said = process.communicate(timeout=60)[1]
    finally:
        process.kill()
    assert process.returncode and not out.exists() and "Traceback" not in said
    assert ("Add --resume" in said) == (name == "SIGINT")
    settings = {"method": "ssa", "runs": 100, "seed": 5, "parameters": {"n0": 3e5}}
    with run_study(model, out, **settings, resume=True) as resumed:
        assert runs_kept(capsys.readouterr().err) > 0
        assert_identical(resumed, run_study(model, **settings))


@posix_only
@pytest.mark.parametrize(
    ("runs", "limit"), [(400, 200_000), pytest.param(3, 30_000, marks=pytest.mark.slow)], ids=["checkpoint", "result"]
)
def test_finished_runs_survive_a_full_disk(out, runs, limit, capsys):
    import resource

    model = saved(LINE, out.parent)
    expected = run_study(model, runs=runs, seed=1)
    out.write_text("an earlier result")
    process = subprocess.run(
        [*HYBRIDRD, "run", model, "-o", out, "--runs", str(runs), "--seed", "1"],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit)),
        capture_output=True,
        text=True,
    )
    assert process.returncode == 1 and "Add --resume" in process.stderr and "Traceback" not in process.stderr
    assert out.read_text() == "an earlier result"
    with run_study(model, out, runs=runs, seed=1, resume=True) as resumed:
        assert runs_kept(capsys.readouterr().err) > 0
        assert_identical(resumed, expected)


@posix_only
def test_a_disk_that_fills_while_hdf5_writes_raises_a_plain_error(out):
    import resource

    variables = {"noise": (("i", "j"), np.random.default_rng(0).random((1000, 1000)), {})}
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (2_000_000, before[1]))
    try:
        with pytest.raises(OSError) as caught:
            netcdf.write(out, variables, {}, 2, lambda _: None)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)
    assert caught.value.errno == errno.EFBIG


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("no/such/out.nc", "no folder"),
        ("folder.nc", "is a folder"),
        ("out.txt", r"\.nc"),
        ("x" * 250 + ".nc", "cannot"),
    ],
)
def test_an_unwritable_output_is_found_before_the_work(line, tmp_path, no_work, name, message):
    (tmp_path / "folder.nc").mkdir()
    with pytest.raises(ValueError, match=message):
        run_study(line, tmp_path / name)
    assert os.listdir(tmp_path) == ["folder.nc"]


def test_a_job_too_large_for_the_disk_is_refused(line, out, no_work, monkeypatch):
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=10**6))
    with pytest.raises(ValueError, match=r"up to 2\.\d+ MB of disk.* 1 MB is free.*--save summary"):
        run_study(line, out, runs=1000)
    assert not os.listdir(out.parent)


def test_a_job_too_large_for_memory_is_refused(line, out, no_work):
    with pytest.raises(ValueError, match=r"TB of memory.*fewer runs"):
        run_study(line, out, runs=10**12)


def test_two_jobs_cannot_share_an_output(line, out):
    other = checkpoint.Checkpoint(out)
    try:
        with pytest.raises(ValueError, match="another process is writing"):
            run_study(line, out)
        assert other.folder.is_dir()
    finally:
        other.close(finished=False)


def test_failed_runs_are_recorded_beside_the_others(box, out):
    with pytest.raises(RuntimeError, match="runs failed") as caught:
        run_study(box, out, **FAILING)
    with pytest.raises(RuntimeError) as direct:
        box.simulate(**FAILING)
    with caught.value.result, xarray.open_dataset(out) as stored:
        assert_identical(stored, direct.value.result.to_xarray())
        assert 0 < stored["failed"].sum() < 40 and "trapdoor" in stored.attrs["failures"]


def test_a_result_with_failed_runs_replaces_no_earlier_one(box, out):
    out.write_text("an earlier result")
    with pytest.raises(RuntimeError, match=r"out\.incomplete\.nc") as caught:
        run_study(box, out, **FAILING)
    caught.value.result.close()
    assert out.read_text() == "an earlier result"


def test_a_failed_write_says_what_is_kept(line, out, monkeypatch):
    def no_space(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(netcdf, "write", no_space)
    with pytest.raises(HybridrdError, match=r"No space left.*\n5 of 5 runs are kept"):
        run_study(line, out, runs=5)
