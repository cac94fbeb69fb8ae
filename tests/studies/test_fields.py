"""Fields, regions and the parameters that events set, on their way into files and tables."""

from pathlib import Path

import numpy as np
import pandas
import pytest
import xarray
from numpy.testing import assert_allclose, assert_array_equal
from studies.cases import BOX, CELL, DECAY, LINE
from xarray.testing import assert_identical

from hybridrd_spec import compare, plot, run_study, sweep
from hybridrd_spec.studies import netcdf, streamed_boxes

STORED = Path(__file__).parent / "data" / "format-2.nc"
IN_REGION = np.arange(8) >= 2
SOLVER_ERROR = 1e-3


def voltage(times, rest=-2):
    return rest + (1 - rest) * np.exp(-np.asarray(times))


@pytest.mark.parametrize("save", ["full", "summary", "totals"])
def test_the_file_is_what_simulate_gives(cell, decay, tmp_path, save):
    for sim, initial in ((cell, {"V": -np.arange(8)}), (decay, {"u": -1})):
        settings = {"runs": 9, "seed": 1, "save": save, "initial": initial}
        run_study(sim, tmp_path / "out.nc", **settings).close()
        expected = sim.simulate(**settings).to_xarray()
        with xarray.open_dataset(tmp_path / "out.nc") as stored:
            assert_identical(stored, expected)
        assert_identical(run_study(tmp_path / "out.nc"), expected)


def test_fields_and_parameters_have_variables_of_their_own(cell):
    result = cell.simulate(runs=2, t_end=2, save_every=0.5)
    data = result.to_xarray()
    assert data["species"].values.tolist() == ["N", "drug"]
    assert data["fields"].dims == ("run", "time", "field", "x")
    assert result["V"].shape == result["N"].shape
    assert_allclose(result["V"][1], np.outer(voltage(result.times), IN_REGION), atol=SOLVER_ERROR)
    assert_allclose(data["field_averages"][0, :, 0], voltage(result.times), atol=SOLVER_ERROR)
    assert data["parameter_values"].sel(parameter="dose", run=1).values.tolist() == [0, 1, 1, 2, 2]
    assert data["regions"].values.tolist() == [[True] * 4 + [False] * 4, [True] * 8]
    assert_array_equal(data["field_regions"][0], IN_REGION)


def test_a_model_without_them_has_the_variables_of_format_1(line):
    with xarray.open_dataset(STORED.with_name("format-1.nc")) as stored:
        assert set(line.simulate(initial={"N": 2}).to_xarray().variables) == set(stored.variables)


@pytest.mark.parametrize(("chunk_bytes", "at_once"), [(8, 1), (56, 100), (200, 30), (1000, 60), (5000, 10**6)])
def test_pieces_of_any_size_part_fields_from_counts(cell, tmp_path, monkeypatch, chunk_bytes, at_once):
    monkeypatch.setattr(netcdf, "_CHUNK_BYTES", chunk_bytes)
    monkeypatch.setattr(streamed_boxes, "_VALUES_AT_ONCE", at_once)
    with run_study(cell, tmp_path / "out.nc", runs=4, seed=1) as stored:
        assert_identical(stored, cell.simulate(runs=4, seed=1).to_xarray())


@pytest.mark.parametrize("save", ["full", "summary"])
def test_an_interrupted_sweep_is_resumed(cell, tmp_path, interrupt, save):
    def study(output=tmp_path / "out.nc", **options):
        return sweep(cell, {"rest": [-2, 3]}, output, runs=6, seed=1, save=save, parameters={"most": 9}, **options)

    interrupt(lambda: study(workers=1))
    with study(resume=True) as resumed:
        assert_identical(resumed, study(None))
        assert_allclose(resumed["final_field_averages"][:, 0, 0], voltage(1, np.array([-2, 3])), atol=SOLVER_ERROR)


def test_a_swept_name_changes_only_where_the_result_uses_it(cell):
    assert "parameter_field" in sweep(cell, {"field": [1, 2]}).dims
    names = dict.fromkeys(["field", "fields", "parameter", "regions", "start_run"], [1])
    data = sweep(LINE | {"parameters": LINE["parameters"] | dict.fromkeys(names, 1)}, names)
    assert data["t_stop"].dims == (*names, "run")


def test_a_sweep_over_the_lattice_keeps_the_averages_of_fields(cell):
    data = sweep(cell, {"boxes": [6, 8]})
    assert "field_regions" not in data
    assert_allclose(data["final_field_averages"], voltage(1), atol=SOLVER_ERROR)


def test_csv_has_rows_for_fields_and_parameters(cell, decay, tmp_path):
    run_study(cell, tmp_path / "cell.csv", runs=2)
    table = pandas.read_csv(tmp_path / "cell.csv").pivot(index=["run", "time"], columns="species", values="total")
    assert table.loc[1, "dose"].tolist() == [0, 0, 1, 1, 1]
    assert_allclose(table.loc[1, "V"], voltage(np.arange(5) / 4), atol=SOLVER_ERROR)
    run_study(decay, tmp_path / "decay.csv")
    assert_allclose(pandas.read_csv(tmp_path / "decay.csv")["total"], -3 * np.exp(-np.arange(5) / 4), rtol=1e-6)


def test_csv_has_no_rows_for_a_parameter_that_is_set_at_listed_times(tmp_path):
    run_study(LINE | {"events": [{"at": 0.5, "set": {"k": 2}}]}, tmp_path / "out.csv")
    assert pandas.read_csv(tmp_path / "out.csv")["species"].unique().tolist() == ["time", "N", "moment"]


def test_a_comparison_looks_at_fields_and_at_what_triggers_set(cell):
    found = compare(cell, [5], runs=3, seed=1, noise=False, reference="ssa")
    looked_at = {(item.quantity.partition(",")[0], item.statistic) for item in found.trials[0].differences}
    assert {name for name, _ in looked_at} == {"N", "drug", "V", "supply"}
    assert ("V", "extinction") not in looked_at


def test_a_file_of_format_2_opens_draws_runs_again_and_carries_on(tmp_path):
    """It is the second leg of du/dt = gain * inflow(t), with two gains and an inflow of t, so u = gain * t^2 / 2."""
    with xarray.open_dataset(STORED) as stored:
        assert stored.attrs["format_version"] == 2
        again = run_study(STORED)
        for name, variable in stored.variables.items():
            assert (again[name].dims, again[name].shape) == (variable.dims, variable.shape)
        later = run_study(STORED, start=stored, t_end=3)
        for data in (stored, again, later):
            expected = np.outer(data["time"] ** 2 / 2, [1, 1, -2, -2])
            assert_allclose(data["fields"].sel(field="u", run=0), expected, atol=SOLVER_ERROR)
    plot(STORED, tmp_path / "stored.png")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: run_study(CELL, parameters={"V": 1}), "V is a field, not a parameter"),
        (lambda: run_study(BOX, parameters={"N": 1}), "N is a species, not a parameter"),
        (lambda: run_study(CELL, threshold={"V": 1}), "only species have a threshold"),
        (lambda: run_study(CELL, initial={"V": [1, 2]}), "initial values of V have the shape"),
        (lambda: sweep(DECAY, {"threshold": [1, 2]}), "cannot vary 'threshold'"),
        (lambda: compare(DECAY), "fields alone"),
    ],
)
def test_wrong_calls(call, message):
    with pytest.raises(ValueError, match=message):
        call()
