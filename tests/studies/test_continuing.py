"""Carrying the runs of a result on from its end."""

import pickle

import numpy as np
import pytest
import xarray
from numpy.testing import assert_allclose, assert_array_equal
from oracles import Z, assert_mean, assert_variance
from specimens import Linear
from studies.cases import BOX, CELL
from xarray.testing import assert_identical

from hybridrd_spec import compare, compile_model, run_study, sweep

ARRIVALS = 20  # of N in CELL, per unit time


def arrived(result):
    return result.totals[:, :, 0]


def test_three_legs_with_one_seed_make_one_poisson_process():
    """Nothing but the arrivals draws random numbers, so legs that shared theirs would be copies."""
    sim = Linear().sim
    legs = [sim.simulate(t_end=1, save_every=1, runs=1000, seed=1, method="ssa", parameters={"supply": ARRIVALS})]
    for t_end in (2, 3):
        legs.append(sim.simulate(start=legs[-1], t_end=t_end))
    assert legs[2].seed == 1 and legs[2].times.tolist() == [2, 3]
    assert_array_equal(legs[2].counts[:, 0], legs[1].counts[:, -1])
    assert_mean(arrived(legs[2])[:, -1], 3 * ARRIVALS)
    assert_variance(arrived(legs[2])[:, -1], 3 * ARRIVALS)
    correlations = np.corrcoef([np.diff(arrived(leg))[:, 0] for leg in legs])[np.triu_indices(3, 1)]
    assert np.abs(correlations).max() < Z / np.sqrt(1000)


def test_one_run_fans_out_into_many(box):
    first = box.simulate(method="ssa", seed=1, parameters={"n0": 200})
    many = box.simulate(start=first, t_end=2, runs=2000)
    left, survival = first["N"][0, -1], np.exp(-1)
    assert_mean(many["N"][:, -1], left * survival)
    assert_variance(many["N"][:, -1], left * survival * (1 - survival))


def test_the_mean_field_in_two_legs_equals_one_leg(line):
    whole = line.simulate(method="pde", t_end=0.9, save_every=0.1)
    second = line.simulate(start=line.simulate(method="pde", t_end=0.3, save_every=0.1), t_end=0.9)
    assert_array_equal(second.times, whole.times[3:])
    assert_allclose(second.counts, whole.counts[:, 3:], atol=1e-3)


def test_a_field_alone_carries_on_with_new_parameters(decay):
    second = decay.simulate(start=decay.simulate(parameters={"k": 2}), t_end=2)
    third = decay.simulate(start=second, t_end=3, parameters={"k": -1})
    assert_allclose(second["u"][0], -3 * np.exp(-2 * second.times), rtol=1e-6)
    assert_allclose(third["u"][0, -1], -3 * np.exp(-3), rtol=1e-6)


@pytest.mark.parametrize("first_end", [0, 0.25, 0.5, 1.5, 2])
def test_each_dose_is_given_once_and_in_its_phase(cell, first_end):
    second = cell.simulate(start=cell.simulate(t_end=first_end), t_end=4)
    doses = np.floor(second.times + 0.5)
    assert_array_equal(second["dose"][0], doses)
    assert_array_equal(second["drug"][0, :, 0], doses)


def test_what_a_trigger_set_is_carried_run_by_run(cell):
    first = cell.simulate(runs=40, seed=1, method="ssa", parameters={"most": ARRIVALS, "supply": 5})
    assert set(first["supply"][:, -1]) == {0, 5}
    second = cell.simulate(start=first, t_end=9)
    assert_array_equal(second["supply"][:, 0], first["supply"][:, -1])
    assert (arrived(second)[:, -1] == ARRIVALS).all()
    assert_identical(cell.simulate(**second.settings).to_xarray(), second.to_xarray())
    # The call wins, and a trigger whose condition holds from the start does not act.
    reopened = cell.simulate(start=second, t_end=10, parameters={"supply": 3})
    assert (reopened["supply"] == 3).all()
    assert_mean(arrived(reopened)[:, -1], ARRIVALS + 3 * 4)


def test_a_parameter_follows_its_formula_until_an_event_sets_it():
    events = [{"at": 0.5, "set": {"d": "d"}}, {"at": 1.5, "set": {"k": 2}}, {"at": 9, "set": {"b": 0}}]
    sim = compile_model(BOX | {"parameters": BOX["parameters"] | {"k": 1, "b": "k", "d": "k"}, "events": events})
    second = sim.simulate(start=sim.simulate(method="pde"), t_end=2)
    assert (second["b"][0, -1], second["d"][0, -1]) == (2, 1)


def test_runs_that_have_ended_stay_ended(box):
    with pytest.raises(RuntimeError) as caught:
        box.simulate(runs=60, seed=1, method="ssa", parameters={"b": 2, "trap": 0.01})
    failing = caught.value.result
    with pytest.raises(RuntimeError) as caught:
        box.simulate(start=failing, t_end=2, parameters={"trap": 0})
    stopping = box.simulate(runs=60, seed=1, method="ssa", parameters={"b": 2, "cap": 6})
    carried_on = box.simulate(start=stopping, t_end=2, parameters={"cap": 1e9})
    for first, second in ((failing, caught.value.result), (stopping, carried_on)):
        ended = first.t_stop < 1
        assert ended.any() and not ended.all()
        assert np.isnan(second.counts[ended]).all() and np.isfinite(second.counts[~ended]).all()
        assert_array_equal(second.t_stop, np.where(ended, first.t_stop, 2))
        assert_array_equal(second.final_totals[ended], first.final_totals[ended])
        assert second.failures == first.failures


def test_every_form_of_a_start_and_any_workers_give_the_same(cell, tmp_path):
    settings = {"runs": 12, "seed": 1, "parameters": {"most": 15, "cap": 14}, "initial": {"V": 4}, "t_end": 0.75}
    first, path = cell.simulate(**settings), tmp_path / "first.nc"
    expected = cell.simulate(start=first, t_end=2, workers=1).to_xarray()
    with run_study(cell, path, **settings) as data:
        for start in (pickle.loads(pickle.dumps(first)), data, data.transpose(), path):
            assert_identical(cell.simulate(start=start, t_end=2, workers=3).to_xarray(), expected)
            assert_identical(run_study(path, start=start, t_end=2), expected)
    assert_array_equal(cell.simulate(start=first, t_end=2, runs=5).counts, expected["counts"][:5])


def test_a_dataset_may_be_cut_to_one_run_and_an_earlier_time(cell):
    first = cell.simulate(runs=3, seed=1)
    second = cell.simulate(start=first.to_xarray().sel(run=2, time=0.25), runs=2)
    assert second.times.tolist() == [0.25, 0.5, 0.75, 1]
    assert_array_equal(second.counts[1, 0], first.counts[2, 1])
    assert second["dose"][0].tolist() == [0, 1, 1, 1]


def test_a_continued_file_repeats_itself_and_resumes(cell, decay, tmp_path, interrupt):
    start = cell.simulate(runs=12, seed=1, parameters={"cap": ARRIVALS, "dose": 2})
    interrupt(lambda: run_study(cell, tmp_path / "cell.nc", start=start, t_end=2, workers=1))
    with pytest.raises(ValueError, match="the result to continue changed"):
        run_study(cell, tmp_path / "cell.nc", start=cell.simulate(runs=12, seed=2), t_end=2, seed=1, resume=True)
    for sim, first in ((cell, start), (decay, decay.simulate())):
        expected, path = sim.simulate(start=first, t_end=2).to_xarray(), tmp_path / f"{sim.NAME}.nc"
        with run_study(sim, path, start=first, t_end=2, resume=True) as stored:
            assert_identical(stored, expected)
        expected.transpose().to_netcdf(tmp_path / "copy.nc", engine="h5netcdf")
        assert_identical(run_study(tmp_path / "copy.nc"), expected)
    expected.drop_vars("start_state").to_netcdf(tmp_path / "copy.nc", engine="h5netcdf")
    with pytest.raises(ValueError, match="saved without start_state"):
        run_study(tmp_path / "copy.nc")


def test_a_sweep_and_a_comparison_take_a_start(cell):
    first = cell.simulate(runs=4, seed=1)
    data = sweep(cell, {"supply": [0, 5]}, start=first, t_end=2)
    assert_array_equal(data["final_totals"].sel(supply=0, species="N"), arrived(first)[:, -1])
    assert_array_equal(data["counts"].sel(supply=5), cell.simulate(start=first, t_end=2).counts)
    assert compare(cell, [5], start=first, t_end=2, noise=False).runs == 4


@pytest.mark.parametrize(
    ("first", "second", "times"),
    [
        ({"t_end": 1.1}, {"t_end": 1.7}, [1.1, 1.35, 1.6, 1.7]),
        ({"times": [0.1, 1]}, {"t_end": 1.5}, [1, 1.25, 1.5]),
        ({}, {"times": [1.5, 4]}, [1.5, 4]),
        ({"t_end": 0.5}, {}, [0.5, 0.75, 1]),
    ],
)
def test_sample_times(decay, first, second, times):
    result = decay.simulate(start=decay.simulate(**first), **second)
    assert_allclose(result.times, times, rtol=1e-15)
    assert_allclose(result["u"][0], -3 * np.exp(-result.times), rtol=1e-6)


@pytest.mark.parametrize(
    ("first", "change", "message"),
    [
        ({"save": "summary"}, {}, "saved as 'summary'"),
        ({}, {"t_end": 1}, "ends at t = 1, so t_end .* must be later"),
        ({}, {"t_end": None}, "must be later"),
        ({}, {"times": [0.5, 2]}, "times begins at 0.5"),
        ({}, {"initial": {"N": 1}}, "start and initial"),
        ({}, {"parameters": {"boxes": 9}}, "another lattice: 8 boxes of width 1, and not 9"),
        ({"runs": 2}, {"runs": 3}, "has 2 runs"),
        ({}, {"start": 3}, "start must be a result"),
        ({}, {"start": xarray.Dataset()}, "not a hybridrd result"),
    ],
)
def test_wrong_calls(cell, first, change, message):
    settings = {"start": cell.simulate(**first), "t_end": 2} | change
    with pytest.raises(cell.SettingsError, match=message):
        cell.simulate(**settings)
    with pytest.raises(ValueError, match=message):
        run_study(cell, **settings)


def test_wrong_starts(cell, decay):
    data = cell.simulate(seed=1).to_xarray()
    for start, message in (
        (decay.simulate(), "another model"),
        (sweep(CELL, {"rest": [1, 2]}), "a sweep cannot be continued"),
        (data.drop_vars("fields"), "it lacks fields"),
        (data.sel(species=["drug", "N"]), "reordered along species"),
        (data.isel(x=slice(None, None, -1)), "reordered along x"),
        (data.assign(counts=-data["counts"]), "count of N .* must be finite and not negative"),
        (data.assign(counts=data["counts"] + 1), r"has N in box \[4\], which is now outside"),
        (data.assign_attrs(format_version=1), "did not record the parameters"),
        ("missing.nc", "no such file"),
    ):
        with pytest.raises(cell.SettingsError, match=message):
            cell.simulate(start=start, t_end=2)


@pytest.mark.slow
@pytest.mark.parametrize("moment", [{"at": 8}, {"when": "t > 8"}])
@pytest.mark.parametrize("cut", [2, 5, 9])
def test_a_parameter_that_is_set_after_a_cut_still_follows_its_formula(moment, cut):
    sim = compile_model(
        {
            "parameters": {"a": 1, "b": "2*a"},
            "species": {"Z": {}},
            "reactions": [{"equation": "0 -> Z", "rate": "b"}],
            "events": [{"at": 3, "set": {"a": 5}}, moment | {"set": {"b": 0}}],
        }
    )
    first = sim.simulate(t_end=10, save_every=1, method="pde")
    assert sim.simulate(start=first.to_xarray().sel(time=cut), t_end=10)["Z"][0, -1] == pytest.approx(2 * 3 + 10 * 5)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("parameters", "precision", "total"),
    [
        ({"first": 0.05, "until": 0}, float, 0.3 * 3 + 15 * 5),  # the repeated event never acts
        ({"until": 9}, float, 0.3 * 8),  # it acts at the cut, but for a rounding error, and keeps the value
        ({"first": 9}, np.float32, 0.3 * 3 + 15 * 5),
    ],
)
def test_a_cut_knows_which_events_had_acted(parameters, precision, total):
    repeated = {"at": "3*first", "every": 100, "until": "until", "set": {"b": "3*a"}}
    sim = compile_model(
        {
            "parameters": {"a": 0.1, "b": "3*a", "first": 0.1, "until": 100},
            "species": {"Z": {}},
            "reactions": [{"equation": "0 -> Z", "rate": "b"}],
            "events": [repeated, {"at": 3, "set": {"a": 5}}, {"at": 8, "set": {"b": 0}}],
        }
    )
    cut = sim.simulate(times=[0.3, 10], method="pde", parameters=parameters).to_xarray().sel(time=0.3)
    cut["parameter_values"] = cut["parameter_values"].astype(precision)
    assert sim.simulate(start=cut, t_end=10)["Z"][0, -1] == pytest.approx(total)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["leap", "ssa", "hybrid", "pde"])
def test_leaps_carry_on_from_any_method(method):
    model, rates = Linear((12,)), {"birth": 0.3, "death": 0.5, "forth": 1, "back": 0.4, "supply": 20}
    settings = {"parameters": rates, "initial": {"A": 3000 * np.eye(12)[1]}, "seed": 1}
    exact = model.exact(model.sim.simulate(method="leap", times=[3], **settings))
    first = model.sim.simulate(method=method, times=[1], runs=300, **settings)
    second = model.sim.simulate(start=first, method="leap", times=[3])
    assert_array_equal(second.counts, np.rint(second.counts))
    assert_mean(second.counts, exact, bias=0.015)
