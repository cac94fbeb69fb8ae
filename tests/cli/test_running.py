"""`hybridrd run`, `sweep`, `compare` and `plot`."""

import json
import math
import os
import re
import subprocess
import sys

import pytest
import xarray
from oracles import assert_mean
from PIL import Image
from scipy import stats
from studies.cases import BOX, CELL, DECAY, LINE, saved

from hybridrd_spec.cli.app import main


@pytest.fixture
def hybridrd(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    saved(BOX, tmp_path)
    saved(LINE, tmp_path)

    def call(line, status=0):
        with pytest.raises(SystemExit) as caught:
            main(line.split())
        captured = capsys.readouterr()
        assert caught.value.code == status, captured.err
        return captured

    return call


def figures(text, species):
    row = next(line for line in text.splitlines() if line.startswith(f"{species} "))
    return [float(number) for number in re.findall(r"[\d.]+", row)]


def test_the_summary_of_decay_has_the_known_mean_and_extinction(hybridrd):
    said = hybridrd("run box.yaml --method ssa --runs 10000 --seed 1").out
    mean, error, deviation, extinct, low, high, share = figures(said, "N")
    survival = math.exp(-1)
    expected_deviation, expected_extinct = math.sqrt(3 * survival * (1 - survival)), (1 - survival) ** 3
    assert abs(mean - 3 * survival) < 4 * expected_deviation / 100
    assert (100 * error, deviation) == pytest.approx((expected_deviation,) * 2, rel=0.04)
    assert abs(extinct - expected_extinct) < 4 * math.sqrt(expected_extinct * (1 - expected_extinct)) / 100
    interval = stats.binomtest(round(extinct * 10_000), 10_000).proportion_ci(method="wilson")
    assert (low, high) == pytest.approx(tuple(interval), abs=1e-4)
    assert share == 100
    assert sorted(os.listdir()) == ["box.yaml", "line.yaml"]


def test_the_summary_has_the_observables(hybridrd):
    call = "run box.yaml --method ssa --runs 4000 --seed 1 -o out.nc --resume"
    said = hybridrd(call).out
    mean, error, deviation = figures(said, "square")
    survivors = stats.binom(3, math.exp(-1))
    expected_deviation = math.sqrt(survivors.moment(4) - survivors.moment(2) ** 2)
    assert abs(mean - survivors.moment(2)) < 4 * error
    assert (error * math.sqrt(4000), deviation) == pytest.approx((expected_deviation,) * 2, rel=0.06)
    assert hybridrd(call).out == said


def test_the_observables_of_a_stopped_run_are_those_of_its_last_sample(hybridrd):
    said = hybridrd("run box.yaml --method pde --set b=2 --set cap=5 -o out.nc").out
    with xarray.open_dataset("out.nc") as data:
        last_time = float(data["totals"].dropna("time")["time"][-1])
    assert 0 < last_time < 1
    assert figures(said, "square") == pytest.approx([9 * math.exp(2 * last_time)], rel=1e-2)
    assert "those of its last sample" in said


def test_copies_of_a_mean_field_run_get_no_error_bars(hybridrd):
    said = hybridrd("run box.yaml --method pde --runs 50").out
    assert figures(said, "N") == pytest.approx([3 / math.e], rel=1e-2)
    assert "All runs are the same" in said and "±" not in said and "extinct" not in said


def test_flags_reach_the_file_and_the_drawn_seed_repeats_it(hybridrd):
    first = hybridrd(
        "run line.yaml -o a.nc --t-end 0.5 --save-every 0.1 --runs 3 --set k=1/4 --threshold 12 --threshold N=inf "
        "--save summary --workers 2"
    )
    with xarray.open_dataset("a.nc") as data:
        settings = json.loads(data.attrs["settings"])
        assert f"seed {data.attrs['seed']}" in first.out
        assert data.sizes["time"] == 6 and "counts_variance" in data
    assert (settings["parameters"], settings["threshold"]) == ({"k": 0.25}, {"time": 12, "N": "inf"})
    assert hybridrd("run a.nc").out == first.out


@pytest.mark.parametrize("flags", ["", "--runs 4 -o out.csv", "-o out.nc --save totals"])
def test_run_draws(hybridrd, flags):
    hybridrd(f"run line.yaml --plot out.png {flags}")
    with Image.open("out.png") as picture:
        assert len(picture.getcolors(10**6)) > 50


def test_sweep_and_plot(hybridrd):
    said = hybridrd("sweep line.yaml --vary k=1,2 --vary threshold=10,.inf --runs 3 --seed 1 -o grid.nc").out
    assert len(re.findall(r"^[12] +(10|inf) +(time|N) .*±", said, re.MULTILINE)) == 8
    hybridrd("plot grid.nc")
    hybridrd("plot grid.nc -o one.gif --at k=2 --at threshold=10 --species N --run mean --time 0,1")
    assert {"grid.png", "one.gif"} < set(os.listdir())


def test_the_default_picture_replaces_a_plot_but_not_a_mask(hybridrd):
    hybridrd("run box.yaml -o cell.nc --plot cell.png")
    hybridrd("plot cell.nc")
    Image.new("1", (4, 4), 1).save("cell.png")
    assert "left alone" in hybridrd("plot cell.nc", 2).err
    with Image.open("cell.png") as mask:
        assert mask.size == (4, 4)


@pytest.mark.slow
def test_scattered_particles_and_an_observable_with_their_name(hybridrd, tmp_path):
    species = {"N": {"initial": {"total": 100}}}
    model = {"name": "seeds", "domain": {"shape": [4]}, "species": species, "observables": {"N": "2*N"}}
    saved(model, tmp_path)
    said = hybridrd("run seeds.yaml --method pde --runs 2 --times 0,1 -o out.csv").out
    assert "each box may differ" in said and "nothing in the initial state is random" not in said
    assert (tmp_path / "out.csv").read_text().splitlines()[1:3] == ["0,0,N,100.0", "0,0,N (observable),200.0"]


def test_an_ensemble_without_noise_says_so_and_the_flag_adds_it(hybridrd):
    call = "run box.yaml --set n0=1e4 --runs 200 --seed 1"
    assert re.search(r"All runs are the same.*--noise.*compare", hybridrd(call).out)
    said = hybridrd(f"{call} --noise -o noisy.nc").out
    assert "hybrid with noise" in said and "the same" not in said
    assert figures(said, "N")[2] == pytest.approx(100 * math.sqrt(math.e - 1) / math.e, rel=4.5 / math.sqrt(400))
    assert figures(hybridrd("run noisy.nc").out, "N") == figures(said, "N")
    assert "All runs are the same" in hybridrd("run noisy.nc --no-noise").out


def test_compare(hybridrd):
    said = hybridrd("compare box.yaml --thresholds 2,50 --seed 1").out
    assert "200 runs each" in said and "speed-up" in said
    assert re.search(r"^2 +differs", said, re.MULTILINE) and re.search(r"^50 +undecided", said, re.MULTILINE)


def test_failed_runs_give_status_1_and_a_summary_of_the_rest(hybridrd):
    said = hybridrd("run box.yaml --method ssa --runs 40 --seed 2 --set b=1.5 --set trap=1e-9 -o out.nc", 1)
    assert "failed and are left out" in said.out and "nan" not in said.out
    assert "trapdoor" in said.err and os.path.exists("out.nc")


def test_a_lone_run_that_fails_leaves_no_file_that_passes_for_a_result(hybridrd):
    said = hybridrd("run box.yaml --method ssa --seed 2 --set b=100 --set trap=1e-9 -o out.nc", 1)
    assert not said.out and "trapdoor" in said.err and not os.path.exists("out.nc")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        ("run box.yaml --set d", "--set a=1.5"),
        ("run box.yaml --set d=0,5", "decimals with a point"),
        ("run box.yaml --set d=1 --set d=2", "d twice"),
        ("run box.yaml --set dd=1", "dd"),
        ("run box.yaml --threshold many", "not a number"),
        ("run box.yaml --threshold M=3", "M"),
        ("run box.yaml --method exact", "ssa"),
        ("run box.yaml --runs 0", "runs"),
        ("run box.yaml --workers 0", "workers"),
        ("run box.yaml --save all", "full, summary or totals"),
        ("run box.yaml --resume", "needs the output file"),
        ("run box.yaml -o box.yaml", ".nc"),
        ("run box.yaml -o out.nc --plot no/picture.png", "no folder"),
        ("run box.yaml -o out.nc --plot film.gif", "takes a lattice"),
        ("run missing.nc", "No such file"),
        ("sweep box.yaml --vary d", "--vary a=1,2,4"),
        ("sweep box.yaml --vary d=1,,2", "not a number"),
        ("plot box.yaml", "not a hybridrd result"),
    ],
)
def test_wrong_calls(hybridrd, call, message):
    said = hybridrd(call, 2)
    assert message in said.err and not said.out
    assert sorted(os.listdir()) == ["box.yaml", "line.yaml"]


def test_a_warm_run_imports_no_heavy_library(hybridrd):
    hybridrd("run box.yaml --method ssa")
    heavy = {"xarray", "pandas", "matplotlib", "sympy", "jinja2", "dask"}
    script = (
        "import atexit, sys; from hybridrd_spec.cli.app import main; "
        f"atexit.register(lambda: print(sorted({heavy} & set(sys.modules)))); "
        "main('run box.yaml --method ssa -o out.nc'.split())"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert done.stdout.endswith("[]\n")


def test_the_summary_shows_fields_and_the_parameters_that_events_set(hybridrd, tmp_path):
    saved(CELL, tmp_path)
    saved(DECAY, tmp_path)
    out = hybridrd("run cell.yaml --t-end 2 --set rest=2").out
    assert figures(out, "V") == pytest.approx([2 - math.exp(-2)], abs=1e-3)
    assert figures(out, "dose") == [2]
    out = hybridrd("run decay.yaml --runs 2 --plot decay.png").out
    assert figures(out, "u") == pytest.approx([3 / math.e])
    assert "fields have no noise" in out and "events" not in out


def test_continuing_never_replaces_a_result(hybridrd, tmp_path):
    saved(CELL, tmp_path)
    hybridrd("run cell.yaml --runs 3 -o out.nc")
    before = (tmp_path / "out.nc").read_bytes()
    said = hybridrd("run out.nc --continue --t-end 2.5")
    assert "3 runs from t = 1 to t = 2.5" in said.out and "out.to-2.5.nc" in said.err
    assert figures(hybridrd("run out.to-2.5.nc --continue --t-end 4").out, "dose")[0] == 4
    assert (tmp_path / "out.to-4.nc").exists()
    assert "exists already" in hybridrd("run out.nc --continue --t-end 2.5 --set supply=0", 2).err
    assert "complete already" in hybridrd("run out.nc --continue --t-end 2.5 --resume").err
    assert "would replace out.nc" in hybridrd("run out.nc --continue --t-end 2 -o ./out.nc", 2).err
    assert (tmp_path / "out.nc").read_bytes() == before
    (tmp_path / "out.incomplete.nc").write_bytes(before)
    assert "could replace" in hybridrd("run out.incomplete.nc --continue --t-end 2 -o out.nc", 2).err
    assert "takes a result" in hybridrd("run cell.yaml --continue", 2).err


def test_a_continued_summary_counts_the_runs_that_had_stopped(hybridrd):
    hybridrd("run box.yaml --method ssa --runs 40 --seed 1 --set b=2 --set cap=6 -o out.nc")
    out = hybridrd("sweep out.nc --continue --t-end 2 --vary d=1,2 --plot out.png").out
    assert "had stopped before the first sample" in out and "nan" not in out


def test_leaps_go_through_a_run_a_file_its_continuation_a_sweep_and_a_picture(hybridrd):
    said = hybridrd("run box.yaml --method leap --runs 400 --seed 1 --set n0=1e6 -o out.nc --plot out.png").out
    assert "box: leap, 400 runs" in said and "beside those that were leapt" in said
    hybridrd("run out.nc --continue --t-end 2 -o later.nc")
    with xarray.open_dataset("later.nc") as data:
        assert_mean(data["final_totals"].values, 1e6 * math.exp(-2), bias=0.003)
        assert data["events"].max() < 1e4
    assert "leap" in hybridrd("sweep box.yaml --method leap --vary n0=3,1e6 --runs 4 --seed 1 --plot sweep.png").out


@pytest.mark.parametrize("command", ["run", "sweep --vary threshold=5,10"])
def test_the_tolerance_is_a_flag(hybridrd, command):
    hybridrd(f"{command} box.yaml --tolerance 6e-6 --seed 1 -o fine.nc")
    with xarray.open_dataset("fine.nc") as data:
        assert json.loads(data.attrs["settings"])["tolerance"] == 6e-6
    assert "tolerance" in hybridrd("compare box.yaml --tolerance -1", status=2).err
