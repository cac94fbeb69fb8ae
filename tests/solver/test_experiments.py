"""Events that repeat, and samples at listed times."""

import numpy as np
import pytest
from authoring import error_of
from oracles import assert_mean
from specimens import METHODS, Linear, simulator

from hybridrd_spec import plot, run_study

DECAY = {"parameters": {"death": 1}, "initial": {"A": 1000}, "seed": 1}


def dosed():
    return simulator(
        {"A": {}, "B": {}},
        [("A -> 0", "rate", "k"), ("0 -> B", "rate", "drug")],
        parameters={"k": 1, "drug": 0, "first": 0.1, "gap": 0.1, "last": ".inf"},
        events=[
            {"at": "first", "every": "gap", "until": "last", "set": {"A": "A + 100", "drug": "drug + 10"}},
            {"at": 0.3, "set": {"A": "2*A"}},
        ],
    )


@pytest.mark.parametrize("method", METHODS)
def test_repeated_doses_add_up_as_a_geometric_series(method):
    result = dosed().simulate(t_end=8, runs=300, seed=1, method=method, parameters={"first": 1, "gap": 2, "last": 5})
    doses = np.array([1, 3, 5])
    assert_mean(result.final_totals, [100 * np.exp(doses - 8).sum(), 10 * (8 - doses).sum()], bias=1e-3)


@pytest.mark.parametrize(("last", "doses"), [(0.7, 7), (0.69, 6), (0.1, 1), (0.05, 0), (np.inf, 10)])
def test_until_is_inclusive_and_events_of_one_time_keep_their_order(last, doses):
    """In floating point, 0.1 + 6 * 0.1 lies above 0.7, and 0.1 + 2 * 0.1 above 0.3."""
    result = dosed().simulate(t_end=1, save_every=1, method="pde", parameters={"k": 0, "last": last})
    assert result.final_totals[0, 0] == 100 * (doses + min(doses, 3))


@pytest.mark.parametrize(("gap", "words"), [(0, "'every' of event 1 must be above 0"), (1e-9, "would repeat 9e\\+08")])
def test_a_repeat_that_would_never_end_is_refused(gap, words):
    with pytest.raises(ValueError, match=words):
        dosed().simulate(t_end=1, parameters={"gap": gap})


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("events: [{at: 1, until: 2, set: {A: 1}}]", "this has none"),
        ("events: [{at: 1, every: 0, set: {A: 1}}]", "'every' must be positive"),
        ("events: [{every: 1, set: {A: 1}}]", "'at' or 'when'"),
        ("simulation: {times: [1, 2], save_every: 1}", "keep one of them"),
        ("simulation: {times: [0,5, 1]}", "1 follows 5"),
        ("simulation: {times: [-1, 1]}", "not negative"),
        ("simulation: {times: [1, 3], t_end: 2}", "after t_end = 2"),
        ("simulation: {times: []}", "is empty"),
    ],
)
def test_faults_in_the_file(text, words):
    assert words in error_of("species: {A: }\n" + text)


@pytest.mark.parametrize("method", METHODS)
def test_samples_come_at_the_listed_times(method):
    times = np.array([1e-3, 0.1, 2.5, 2.6])
    result = Linear().sim.simulate(times=times, runs=300, method=method, **DECAY)
    assert result.times.tolist() == times.tolist() and (result.t_stop == 2.6).all()
    assert_mean(result["A"], 1000 * np.exp(-times), bias=1e-3)
    np.testing.assert_array_equal(Linear().sim.simulate(**result.settings).counts, result.counts)


@pytest.mark.parametrize(
    ("call", "times"),
    [
        ({}, [1, 2, 8]),
        ({"parameters": {"late": 5}}, [1, 2, 5]),
        ({"t_end": 1.5}, [1, 1.5]),
        ({"t_end": 9}, [1, 2, 8, 9]),
        ({"save_every": 4}, [0, 4, 8]),
        ({"times": range(3, 5)}, [3, 4]),
        ({"times": [3], "t_end": 4}, [3, 4]),
    ],
)
def test_a_call_overrides_the_times_of_a_model_and_of_a_result(call, times, tmp_path):
    sim = simulator({"A": {}}, parameters={"late": 8}, simulation={"times": [1, 2, "late"]})
    assert sim.simulate(**call).times.tolist() == times
    if "parameters" not in call:
        run_study(sim, tmp_path / "first.nc").close()
        assert run_study(tmp_path / "first.nc", **call)["time"].values.tolist() == times


@pytest.mark.parametrize(
    "call",
    [{"times": 3}, {"times": "12"}, {"times": []}, {"times": [2, 1]}, {"times": [np.nan]}, {"times": [[1, 2]]}]
    + [{"times": [2], "t_end": 1}, {"times": [2], "save_every": 1}],
)
def test_wrong_times_are_refused(call):
    with pytest.raises(ValueError, match="time"):
        Linear().sim.simulate(**call)


def test_a_run_may_stop_before_its_first_sample(tmp_path):
    sim = simulator({"A": {"initial": 3}}, [("A -> 0", "rate", 1)], simulation={"stop_when": "total(A) == 0"})
    data = run_study(sim, times=[100, 200], runs=9, seed=1, save="summary")
    assert data["totals"].isnull().all() and (data["final_totals"] == 0).all() and (data["stochastic_share"] == 1).all()
    plot(data, tmp_path / "nothing.png")


def test_a_history_draws_uneven_samples_at_their_times():
    result = Linear((24,), [0.5]).sim.simulate(times=[1, 2, 3, 7], method="pde", **DECAY)
    image = next(axes.images[0] for axes in plot(result.to_xarray()).axes if axes.images)
    rows, (low, high) = image.get_array()[:, 0], image.get_extent()[2:]
    shown = [rows[int((time - low) / (high - low) * len(rows))] for time in (1.4, 1.6, 4.9, 5.1)]
    np.testing.assert_allclose(shown, 1000 * np.exp(-np.array([1, 2, 3, 7])), rtol=1e-4)
