import math
import shutil
import tracemalloc
from pathlib import Path

import h5py
import numpy as np
import pandas
import pytest
import xarray
from numpy.testing import assert_allclose, assert_array_equal
from studies.cases import LINE
from xarray.testing import assert_identical

import hybridrd_spec
from hybridrd_spec import run_study
from hybridrd_spec.studies import netcdf

STORED = Path(__file__).parent / "data" / "format-1.nc"


@pytest.mark.parametrize("save", ["full", "summary", "totals"])
def test_the_file_is_what_simulate_gives(line, tmp_path, save):
    settings = {"runs": 30, "seed": 2**64 - 1, "save": save, "threshold": {"N": math.inf}, "initial": {"N": 2}}
    run_study(LINE, tmp_path / "out.nc", **settings).close()
    expected = line.simulate(**settings).to_xarray()
    with xarray.open_dataset(tmp_path / "out.nc") as stored:
        assert_identical(stored, expected)
        assert {name: stored[name].dtype for name in stored.variables} == {
            name: expected[name].dtype for name in expected.variables
        }
    assert_identical(run_study(LINE, **settings), expected)
    assert [path.name for path in tmp_path.iterdir()] == ["out.nc"]


def test_dimensions(box, line):
    data = line.simulate().to_xarray()
    assert data["counts"].dims == data["mean_field"].dims == ("run", "time", "species", "x")
    assert data["final_totals"].dims == ("run", "species")
    assert data["mask"].values.tolist() == [True] * 11 + [False]
    assert box.simulate().to_xarray()["counts"].dims == ("run", "time", "species")


@pytest.mark.parametrize("chunk_bytes", [8, 56, 200, 1000, 5000])
def test_chunks_of_any_shape_hold_the_right_values(line, tmp_path, monkeypatch, chunk_bytes):
    monkeypatch.setattr(netcdf, "_CHUNK_BYTES", chunk_bytes)
    with run_study(line, tmp_path / "out.nc", runs=7, seed=1) as stored:
        assert_identical(stored, line.simulate(runs=7, seed=1).to_xarray())


def test_the_file_is_compressed(box, tmp_path):
    run_study(box, tmp_path / "out.nc", method="ssa", runs=2000, save_every=0.01).close()
    with h5py.File(tmp_path / "out.nc") as file:
        assert file["counts"].id.get_storage_size() < file["counts"].nbytes / 10


def test_a_file_repeats_itself_without_the_model_or_its_data(tmp_path):
    np.save(tmp_path / "start.npy", np.arange(12) % 11 * 9)
    species = LINE["species"] | {"time": LINE["species"]["time"] | {"initial": {"file": str(tmp_path / "start.npy")}}}
    settings = {"runs": 3, "parameters": {"k": 0.5}, "initial": {"N": np.arange(12) % 11}, "threshold": {"N": math.inf}}
    with run_study(LINE | {"species": species}, tmp_path / "first.nc", **settings) as first:
        (tmp_path / "start.npy").unlink()
        assert_identical(run_study(tmp_path / "first.nc"), first)
        longer = run_study(tmp_path / "first.nc", runs=5, parameters={"cap": 1e9})
        assert_array_equal(longer["counts"][:3], first["counts"])


def test_a_file_of_format_1_opens_draws_and_runs_again(tmp_path):
    with xarray.open_dataset(STORED) as stored:
        assert stored.attrs["format_version"] == 1
        assert_allclose(stored["counts"].sum(("species", "x")), 540 + 2 * 11)
        again = run_study(STORED)
        assert again.attrs["seed"] == stored.attrs["seed"] == 1
        for name, variable in stored.variables.items():
            assert (again[name].dims, again[name].shape) == (variable.dims, variable.shape)
        assert_array_equal(again["counts"][:, 0], stored["counts"][:, 0])
    hybridrd_spec.plot(STORED, tmp_path / "old.png")
    assert (tmp_path / "old.png").stat().st_size


def test_foreign_damaged_and_newer_files_are_refused(tmp_path):
    xarray.Dataset({"a": 1}).to_netcdf(tmp_path / "foreign.nc", engine="h5netcdf")
    (tmp_path / "cut.nc").write_bytes(STORED.read_bytes()[:5000])
    shutil.copy(STORED, tmp_path / "newer.nc")
    with h5py.File(tmp_path / "newer.nc", "r+") as file:
        file.attrs["format_version"] = 4
    for name, message in (("foreign", "not a hybridrd result"), ("cut", "damaged"), ("newer", "Upgrade")):
        for use in (run_study, hybridrd_spec.plot):
            with pytest.raises(ValueError, match=message):
                use(tmp_path / f"{name}.nc")


def test_csv_is_tidy_and_exact(line, tmp_path):
    settings = {"runs": 3, "seed": 1, "save_every": 0.1, "parameters": {"cap": 300}}
    run_study(line, tmp_path / "out.csv", **settings)
    table = pandas.read_csv(tmp_path / "out.csv", dtype={"total": str}).astype({"total": float})
    assert list(table) == ["run", "time", "species", "total"]
    assert table["time"].unique().tolist() == [step / 10 for step in range(11)]
    result = line.simulate(**settings)
    assert np.isnan(result.totals).any()
    assert_array_equal(table[table["species"] == "N"]["total"], result.totals[:, :, 1].ravel())
    assert_array_equal(table[table["species"] == "moment"]["total"], result["moment"].ravel())


@pytest.mark.parametrize("save", ["full", "summary"])
def test_memory_grows_only_by_the_totals(line, tmp_path, monkeypatch, save):
    monkeypatch.setattr("hybridrd_spec.engine.ensemble.workers._BLOCK_BYTES", 2**18)
    run_study(line, tmp_path / "warm.nc", save=save).close()

    def peak(runs):
        tracemalloc.start()
        try:
            run_study(line, tmp_path / "out.nc", runs=runs, save_every=0.01, save=save, workers=1).close()
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    totals, fields = 101 * 3 * 8, 101 * 2 * 12 * 9
    assert peak(400) - peak(100) < 300 * (totals + fields / 5)
