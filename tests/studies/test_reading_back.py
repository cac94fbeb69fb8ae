"""Results whose file was replaced, cannot be locked, or was saved again by another library."""

import errno
import os
import pickle
import re
import shutil

import h5py
import numpy as np
import pytest
import xarray
from numpy.testing import assert_array_equal
from studies.cases import LINE
from xarray.testing import assert_identical

from hybridrd_spec import compare, plot, run_study
from hybridrd_spec._errors import HybridrdError
from hybridrd_spec.studies import netcdf, stored_dataset


@pytest.fixture
def large(monkeypatch):
    """Every result counts as too large to load."""
    monkeypatch.setattr(stored_dataset, "_LOADED_BYTES", 0)


def test_a_small_result_outlives_its_file(line, tmp_path):
    with run_study(line, tmp_path / "out.nc", seed=1) as first:
        pass
    run_study(line, tmp_path / "out.nc", seed=2).close()
    assert_identical(first, line.simulate(seed=1).to_xarray())


def test_a_large_result_never_shows_a_later_job(line, tmp_path, large):
    with run_study(line, tmp_path / "out.nc", seed=1) as first:
        pickled = pickle.dumps(first)
        run_study(line, tmp_path / "out.nc", seed=2).close()
        assert_array_equal(first["totals"], line.simulate(seed=1).totals)
    for data in (first, pickle.loads(pickled)):
        with pytest.raises(HybridrdError, match="out.nc has been replaced"):
            data["counts"].load()


def test_a_large_result_is_read_after_closing_from_any_folder(line, tmp_path, monkeypatch, large):
    monkeypatch.chdir(tmp_path)
    with run_study(line, "out.nc", seed=1) as data, xarray.open_dataset("out.nc", engine="h5netcdf"):
        pass
    monkeypatch.chdir(tmp_path.parent)
    with data:
        assert_identical(data, line.simulate(seed=1).to_xarray())


def test_a_file_system_without_locks(line, tmp_path, monkeypatch):
    start = h5py.File.__init__

    def start_unless_locking(file, name, *arguments, **options):
        if isinstance(name, str | os.PathLike) and options.get("locking") is not False:
            raise OSError(errno.ENOLCK, "Unable to synchronously open file (unable to lock file)")
        start(file, name, *arguments, **options)

    monkeypatch.setattr(h5py.File, "__init__", start_unless_locking)
    path, expected = tmp_path / "out.nc", line.simulate(seed=1).to_xarray()
    for resume in (False, True):
        with run_study(line, path, seed=1, resume=resume) as data:
            assert_identical(data, expected)
    assert_identical(run_study(path), expected)
    assert plot(path, kind="totals").axes


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    path = tmp_path_factory.mktemp("original") / "out.nc"
    model = LINE | {"name": "m", "description": "5 µm"}
    with run_study(model, path, seed=1, initial={"N": np.arange(12) % 11, "time": 7}) as data:
        return path, data.load()


def test_a_copy_with_text_as_the_netcdf_library_stores_it_repeats(original, tmp_path):
    path, expected = original
    with h5py.File(shutil.copy(path, tmp_path / "copy.nc"), "r+") as file:
        for holder in (file, *file.values()):
            for name, value in holder.attrs.items():
                if isinstance(value, str):
                    holder.attrs[name] = np.bytes_(value.encode())
    assert_identical(run_study(tmp_path / "copy.nc"), expected)


def test_a_copy_with_reordered_axes_holds_the_same_inputs(original, tmp_path):
    counts = np.arange(9.0).reshape(3, 3)
    data = xarray.Dataset(
        {"initial_0": (("x", "y"), counts, {"initial": "N"}), "initial_1": ((), 7.0, {"initial": "time"})},
        {"x": [0.5, 1.5, 2.5], "y": [0.5, 1.5, 2.5]},
        original[1].attrs,
    )
    data.transpose().sortby("y", ascending=False).to_netcdf(tmp_path / "copy.nc", engine="h5netcdf")
    assert_array_equal(netcdf.read_job(tmp_path / "copy.nc").settings["initial"]["N"], counts)


def without_model(data):
    del data.attrs["model"]
    return data


def packed(data):
    data["initial_0"].encoding = {"dtype": "int16", "scale_factor": 0.7, "_FillValue": -1}
    return data


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda data: data.drop_vars("initial_0"), "without the initial counts of N"),
        (without_model, "it lacks 'model'"),
        (packed, "initial_0 was packed"),
    ],
)
def test_a_copy_that_lost_an_input_is_refused(original, tmp_path, change, cause):
    change(original[1].copy(deep=True)).to_netcdf(tmp_path / "copy.nc", engine="h5netcdf")
    with pytest.raises(ValueError, match=cause):
        run_study(tmp_path / "copy.nc")


def test_damage_to_the_description_of_any_variable_is_reported(original, tmp_path):
    whole = original[0].read_bytes()
    headers = [match.end() for match in re.finditer(b"OHDR", whole)]
    assert len(headers) > 10
    for place in headers:
        (tmp_path / "copy.nc").write_bytes(whole[:place] + b"\xff" + whole[place + 1 :])
        with pytest.raises(ValueError, match="damaged"):
            plot(tmp_path / "copy.nc")


def test_a_classic_netcdf_file_is_not_called_damaged(tmp_path):
    xarray.Dataset({"a": 1.0}).to_netcdf(tmp_path / "copy.nc", engine="scipy")
    with pytest.raises(ValueError, match="classic NetCDF format"):
        run_study(tmp_path / "copy.nc")


def test_drawn_seeds_survive_a_reader_that_has_only_doubles(box):
    seeds = [run_study(box).attrs["seed"] for _ in range(5)]
    found = compare(box, [2, 5], runs=2)
    seeds += [found.seed, *(trial.seed for trial in found.trials)]
    assert len(set(seeds)) == len(seeds)
    assert max(seeds) < 2**53
