"""Events that act when a condition turns true."""

import numpy as np
import pytest
from oracles import assert_distribution, assert_mean, assert_variance, master_equation
from scipy import stats
from specimens import METHODS, domain, simulator

from hybridrd_spec.engine.errors import SimulationError


def counter(shape=()):
    return simulator(
        {"A": {"diffusion": 1} if shape else {}, "Laps": {"threshold": ".inf"}},
        [("0 -> A", "rate", "supply"), ("A -> 0", "rate", "death")],
        parameters={"supply": 5, "death": 0, "level": 4, "back": 0, "last": -1},
        events=[{"when": "total(A) >= level", "set": {"A": "back", "Laps": "Laps + 1", "last": "t"}}],
        **({"domain": domain(shape)} if shape else {}),
    )


@pytest.mark.parametrize("method", ["ssa", "hybrid"])
@pytest.mark.parametrize("shape", [(), (3,)])
def test_a_count_that_is_reset_at_a_level_is_a_poisson_count_modulo_that_level(method, shape):
    boxes = int(np.prod(shape))
    result = counter(shape).simulate(method=method, times=[1.5], runs=800, seed=1, parameters={"supply": 5 / boxes})
    chances = {(count % 4, boxes * (count // 4)): stats.poisson.pmf(count, 7.5) for count in range(60)}
    assert_distribution(result.totals[:, -1], chances)


@pytest.mark.parametrize(("method", "accuracy"), [("pde", 1e-5), ("hybrid", 1e-3)])
@pytest.mark.parametrize("shape", [(), (3,)])
def test_the_crossings_of_the_mean_field_are_located(method, accuracy, shape):
    """From 100, A rises towards 1000, and is put back at 500."""
    boxes, period = int(np.prod(shape)), np.log(900 / 500)
    values = {"supply": 1000, "death": 1, "level": 500 * boxes, "back": 100}
    result = counter(shape).simulate(method=method, times=[0, 1, 3], seed=1, parameters=values, initial={"A": 100})
    laps = np.floor(result.times / period)
    assert (result.totals[0, :, 1] == boxes * laps).all()
    np.testing.assert_allclose(result["last"][0], np.where(laps, laps * period, -1), rtol=accuracy)


def test_a_condition_that_holds_from_the_start_has_not_turned_true():
    result = counter().simulate(method="ssa", t_end=1, seed=1, initial={"A": 10})
    assert not result["Laps"].any() and (result["last"] == -1).all()


@pytest.mark.parametrize("method", ["pde", "hybrid"])
def test_a_crossing_soon_after_a_start_from_rest_is_located(method):
    sim = simulator(
        {"A": {"initial": 1000}},
        [("0 -> A", "rate", "2*speed")],
        fields={"speed": {"rate": 1}},
        parameters={"level": 0, "found": 0},
        events=[{"when": "A > level", "set": {"found": "t"}}],
    )
    for rise in np.geomspace(0.1, 300, 25):
        result = sim.simulate(method=method, times=[20], seed=1, parameters={"level": 1000 + rise})
        assert result["found"][0, -1] == pytest.approx(np.sqrt(rise), rel=1e-4)


def test_dimerisation_with_a_reset():
    """Case 00033 of the Discrete Stochastic Models Test Suite, against its master equation."""
    sim = simulator(
        {"P": {"initial": 100}, "P2": {}},
        [("2 P -> P2", "propensity", "0.001*P*(P - 1)/2"), ("P2 -> 2 P", "rate", 0.01)],
        events=[{"when": "P2 > 30", "set": {"P": 100, "P2": 0}}],
    )

    def jumps(state):
        single = 100 - 2 * state[0]
        yield 0.0005 * single * (single - 1), ((state[0] + 1) % 31,)
        yield 0.01 * state[0], (state[0] - 1,)

    result = sim.simulate(method="ssa", times=[20, 50], runs=3000, seed=2)
    for sample, time in enumerate(result.times):
        assert_distribution(result["P2"][:, sample], master_equation((0,), jumps, time))


def chain():
    return simulator(
        {"A": {"initial": 100, "threshold": 0}},
        [("0 -> A", "rate", "supply"), ("A -> 0", "rate", "death")],
        parameters={"digits": 0, "supply": 0, "death": 0, "low": -1, "high": ".inf", "flip": 0, "loops": 0},
        events=[
            {"when": "digits == 12", "set": {"digits": "10*digits + 3"}},
            {"when": "t >= 1", "set": {"digits": "10*digits + 1"}},
            {"at": 1, "set": {"digits": "10*digits + 2"}},
            {"when": "A > high", "set": {"supply": 0}},
            {"when": "A < low", "set": {"supply": 500}},
            {"when": "loops and t > 2 and flip == 0", "set": {"flip": 1}},
            {"when": "flip == 1", "set": {"flip": 0}},
        ],
    )


@pytest.mark.parametrize("method", METHODS)
def test_events_at_one_time_act_in_the_order_of_the_file_and_before_its_sample(method):
    assert chain().simulate(method=method, times=[0.5, 1, 3], seed=1)["digits"].tolist() == [[0, 123, 123]]


@pytest.mark.parametrize("method", METHODS)
def test_triggers_that_set_each_other_off_are_named(method):
    with pytest.raises(SimulationError, match="events 6 and 7 set each other off without end at t = 2"):
        chain().simulate(method=method, t_end=3, seed=1, parameters={"loops": 1})


def test_a_switch_without_a_gap_is_such_a_loop_in_the_mean_field_alone():
    values = {"supply": 500, "death": 1, "low": 200, "high": 200}
    with pytest.raises(SimulationError, match="events 4 and 5 set each other off"):
        chain().simulate(method="pde", t_end=3, parameters=values)
    assert abs(chain().simulate(method="ssa", t_end=3, seed=1, parameters=values)["A"][0, -1] - 200) < 15


def test_each_run_has_its_own_course_of_a_parameter():
    """The supply stops at the 50th arrival, and the time of that has a gamma distribution."""
    result = chain().simulate(method="ssa", times=[0.9], runs=1000, seed=3, parameters={"supply": 50, "high": 149})
    chance = stats.gamma.sf(0.9, 50, scale=1 / 50)
    assert ((result["supply"] == 0) == (result["A"] == 150)).all()
    assert_mean(result["supply"][:, 0], 50 * chance)
    assert_variance(result["supply"][:, 0], 2500 * chance * (1 - chance))


@pytest.mark.slow
def test_a_window_in_time_is_found_behind_many_jumps_of_a_sawtooth():
    """The sawtooth never reaches 1.5, but an interval across any of its jumps does."""
    condition = "t - floor(t) > 1.5 or 500.5 < t < 500.6"
    sim = simulator({"Laps": {}}, events=[{"when": condition, "set": {"Laps": "Laps + 1"}}])
    assert sim.simulate(method="pde", times=[999.9])["Laps"][0, -1] == 1


def test_the_module_of_a_model_with_hundreds_of_triggers_loads():
    events = [{"when": f"A > {level}", "set": {"A": 0}} for level in range(1, 251)]
    assert simulator({"A": {}}, events=events).SPECIES == ("A",)
