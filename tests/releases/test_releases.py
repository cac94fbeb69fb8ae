"""What was written for a release, or by it, still works. A folder holds one release's files, which never change.

`models` are its bundled models, `examples` the code of its manual, and `results` were computed by it from `fisher`.
"""

import json
from pathlib import Path

import numpy as np
import pytest
import xarray
import yaml
from manual import in_this_process, run_examples
from numpy.testing import assert_array_equal

import hybridrd_spec

RELEASES = Path(__file__).parent
STANDARD_ERRORS = 4.5
SHORT_RUN = 0.02  # of a model's own end time


def stored(pattern):
    paths = sorted(RELEASES.glob(f"*/{pattern}"))
    return pytest.mark.parametrize("path", paths, ids=lambda path: f"{path.parents[1].name}-{path.stem}")


def test_the_first_release_is_here():
    assert {path.stem for path in RELEASES.glob("1.0.0/results/*.nc")} == {"full", "summary", "sweep"}


@stored("models/*.yaml")
def test_a_model_file_has_the_equations_that_it_expects(path):
    status, _, complaints = in_this_process(["check", str(path)])
    assert status == 0, complaints


@pytest.mark.slow
@stored("models/*.yaml")
@pytest.mark.parametrize("method", ["hybrid", "ssa", "pde"])
def test_a_model_file_runs(path, method):
    t_end = SHORT_RUN * yaml.safe_load(path.read_text("utf-8"))["simulation"]["t_end"]
    result = hybridrd_spec.compile_model(path).simulate(method=method, t_end=t_end, runs=1, seed=1, save="totals")
    assert result.t_stop.tolist() == [t_end]
    assert result.final_totals.sum() > 0


@pytest.mark.slow
@stored("examples/*.md")
def test_the_examples_of_a_manual_run(path, tmp_path, monkeypatch):
    run_examples(path, tmp_path, monkeypatch)


@stored("results/*.nc")
def test_a_result_is_drawn(path, tmp_path):
    figure = hybridrd_spec.plot(path, tmp_path / "picture.png")
    assert any(axes.lines or axes.images for axes in figure.axes)
    assert (tmp_path / "picture.png").read_bytes().startswith(b"\x89PNG")


@stored("results/*.nc")
def test_a_result_repeats_within_its_sampling_error(path, tmp_path):
    """Another release draws other random numbers, so only the statistics can be the same."""
    status, _, notes = in_this_process(["run", str(path), "-o", str(tmp_path / "again.nc")])
    assert status == 0, notes
    with xarray.open_dataset(path) as old, xarray.open_dataset(tmp_path / "again.nc") as new:
        assert f"made by hybridrd {old.attrs['hybridrd_version']}" in notes
        for name, variable in old.variables.items():
            assert (new[name].dims, new[name].shape) == (variable.dims, variable.shape)
        for name in old.coords:
            assert_array_equal(new[name], old[name])
        assert json.loads(new.attrs["settings"]).items() >= json.loads(old.attrs["settings"]).items()
        assert json.loads(new.attrs["parameters"]) == json.loads(old.attrs["parameters"])
        difference = new["totals"].mean("run") - old["totals"].mean("run")
        error = np.sqrt((new["totals"].var("run", ddof=1) + old["totals"].var("run", ddof=1)) / old.sizes["run"])
        assert (abs(difference) <= STANDARD_ERRORS * error).all()
