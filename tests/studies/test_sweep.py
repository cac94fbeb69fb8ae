import math

import numpy as np
import pandas
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from xarray.testing import assert_identical

from hybridrd_spec import run_study, sweep


@pytest.mark.parametrize("save", ["full", "summary"])
def test_each_point_is_the_ensemble_at_its_values(line, tmp_path, save):
    vary = {"k": [2, 0.5], "threshold": [10, 40, math.inf]}
    with sweep(line, vary, tmp_path / "out.nc", runs=4, seed=9, save=save) as data:
        assert data["totals"].dims == ("k", "threshold", "run", "time", "species")
        for k in vary["k"]:
            for threshold in vary["threshold"]:
                alone = line.simulate(runs=4, seed=9, save=save, parameters={"k": k}, threshold=threshold).to_xarray()
                for name in alone.variables:
                    assert_array_equal(data.sel(k=k, threshold=threshold)[name], alone[name])
        assert_identical(run_study(tmp_path / "out.nc"), data)


def test_decay_follows_the_swept_rate(box):
    rates = np.array([0.5, 1, 2])
    finals = sweep(box, {"d": rates}, method="ssa", runs=4000, seed=1, save="totals")["final_totals"][..., 0]
    survival = np.exp(-rates)
    assert (abs(finals.mean("run") - 3 * survival) < 4 * np.sqrt(3 * survival * (1 - survival) / 4000)).all()


def test_a_sweep_does_not_compile_again(line, capsys):
    line.simulate()
    capsys.readouterr()
    sweep(line, {"k": [1, 3], "h": [1, 2], "threshold.N": [5, 50]}, seed=1)
    assert "compil" not in capsys.readouterr().err.lower()


def test_one_species_threshold_wins_over_that_of_all(line):
    data = sweep(line, {"threshold.N": [0], "threshold": [math.inf]}, seed=1, exact_if_cheaper=False)
    assert data["stochastic_share"].values.ravel().tolist() == [1, 0]


def test_a_threshold_that_is_set_for_one_species_stays_and_is_repeated(line, tmp_path):
    settings = {"seed": 1, "exact_if_cheaper": False}
    with sweep(line, {"threshold": [10, 40]}, tmp_path / "out.nc", threshold={"N": math.inf}, **settings) as data:
        for level in (10, 40):
            alone = line.simulate(threshold={"time": level, "N": math.inf}, **settings)
            assert_array_equal(data["counts"].sel(threshold=level), alone.counts)
        assert_identical(run_study(tmp_path / "out.nc"), data)


def test_a_parameter_named_like_a_dimension_gets_a_prefix(line, tmp_path):
    data = sweep(line, {"run": [1, 2]}, tmp_path / "out.csv", runs=3, seed=1)
    assert data["events"].dims == ("parameter_run", "run")
    table = pandas.read_csv(tmp_path / "out.csv")
    assert list(table) == ["parameter_run", "run", "time", "species", "total"]
    chosen = table.query("parameter_run == 2 and species == 'N'")["total"]
    assert_allclose(chosen, data["totals"].sel(parameter_run=2, species="N").values.ravel())


def test_a_lattice_that_varies_keeps_totals_and_the_models_own_thresholds(line, tmp_path):
    with sweep(line, {"h": [1, 3]}, tmp_path / "out.nc", runs=2, seed=1) as data:
        assert "counts" not in data and "x" not in data.coords
        assert_array_equal(data["totals"].sel(h=3), line.simulate(runs=2, seed=1, parameters={"h": 3}).totals)
        assert_identical(run_study(tmp_path / "out.nc"), data)
    with pytest.raises(ValueError, match="only totals"):
        sweep(line, {"h": [1, 3]}, save="full")


@pytest.mark.parametrize(
    ("vary", "settings", "message"),
    [
        ({}, {}, "something to vary"),
        ({"limt": [1]}, {}, "Did you mean 'limit'"),
        ({"d": []}, {}, "list of numbers"),
        ({"d": 2}, {}, "list of numbers"),
        ({"d": "12"}, {}, "list of numbers"),
        ({"d": [1, 1.0]}, {}, "twice"),
        ({"d": [1]}, {"parameters": {"d": 2}}, "both set and varied"),
        ({"d": [1, -1]}, {}, "at d=-1"),
        ({"end": [1, 2]}, {}, "sample times differ"),
        ({"threshold": [1, 2]}, {"method": "ssa"}, "use hybrid"),
        ({"d": [1]}, {"run": 3}, "Did you mean 'runs'"),
        ({"d": range(1000), "b": range(1000)}, {}, "the limit is"),
    ],
)
def test_wrong_sweeps(box, vary, settings, message):
    with pytest.raises(ValueError, match=message):
        sweep(box, vary, **settings)
