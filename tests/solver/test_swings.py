"""What the two ends of a step's first half do not show is found all the same, however far apart the samples are."""

import numpy as np
import pytest
from oracles import assert_mean
from scipy.integrate import solve_ivp
from specimens import domain, simulator

pytestmark = pytest.mark.slow

CYCLE = [("X -> 2 X", "rate", 1), ("X + Y -> 2 Y", "rate", 1e-3), ("Y -> 0", "rate", 1)]


def cycle(t, state):
    prey, predators, _ = state
    return [prey - 1e-3 * prey * predators, 1e-3 * prey * predators - predators, 1e-3 * prey]


@pytest.mark.parametrize("t_end", [13.2, 26.5])
def test_events_follow_a_cycle_that_is_back_at_its_start_in_mid_step(t_end):
    sim = simulator({"X": {"initial": 2000}, "Y": {"initial": 1000}, "Z": {}}, [*CYCLE, ("X -> X + Z", "rate", 1e-3)])
    expected = solve_ivp(cycle, (0, t_end), [2000, 1000, 0], rtol=1e-8).y[2, -1]
    assert_mean(sim.simulate(times=[t_end], runs=100, seed=1)["Z"][:, -1], expected, bias=0.015)


@pytest.mark.parametrize(("predators", "level"), [(930, 1050), (930, 1070), (500, 1700)])
@pytest.mark.parametrize("save_every", [100, 25, 10])
def test_a_trigger_acts_in_every_cycle(predators, level, save_every):
    sim = simulator(
        {"X": {"initial": 1000}, "Y": {}},
        CYCLE,
        parameters={"laps": 0, "level": 0},
        events=[{"when": "X > level", "set": {"laps": "laps + 1"}}],
    )
    exact = solve_ivp(cycle, (0, 100), [1000, predators, 0], rtol=1e-8, max_step=0.05).y[0]
    settings = {"parameters": {"level": level}, "initial": {"Y": predators}}
    result = sim.simulate(t_end=100, save_every=save_every, seed=1, **settings)
    assert result["laps"][0, -1] == np.sum((exact[:-1] <= level) & (exact[1:] > level))


@pytest.mark.parametrize("rate", ["u > 7", "max(0, u - 7)"])
@pytest.mark.parametrize("save_every", [10, 2])
def test_events_see_a_field_that_another_sets_going_late_in_a_step(rate, save_every):
    """From t = 7 to 10, the integral of v is 4.5 at either rate."""
    sim = simulator({"Z": {}}, [("0 -> Z", "rate", "v")], fields={"u": {"rate": 1}, "v": {"rate": rate}})
    assert_mean(sim.simulate(method="ssa", t_end=10, save_every=save_every, runs=1000, seed=1)["Z"][:, -1], 4.5)


def test_a_trigger_sees_a_count_that_another_sets_going_late_in_a_step():
    sim = simulator(
        {"N": {"initial": 1000}, "Y": {"initial": 1000}},
        [("0 -> N", "rate", 10), ("0 -> Y", "propensity", "10*max(0, N - 1070)")],
        parameters={"found": 0},
        events=[{"when": "Y > 1005", "set": {"found": "t"}}],
    )
    assert sim.simulate(times=[10], seed=1)["found"][0, -1] == pytest.approx(7 + np.sqrt(0.1), rel=1e-3)


def test_events_see_a_steep_law_that_sets_in_box_by_box():
    sim = simulator(
        {"N": {"initial": 1000}, "Y": {"initial": 1000}, "Z": {"threshold": ".inf"}},
        [
            ("0 -> N", "rate", "10 + 0.075*x"),
            ("0 -> Y", "propensity", "3000/(1 + exp((1070 - N)/2))"),
            ("Y -> Y + Z", "rate", 1e-3),
        ],
        domain=domain([40]),
    )
    supply = 10 + 0.075 * (np.arange(40) + 0.5)

    def slopes(t, state):
        return [*3000 / (1 + np.exp((70 - supply * t) / 2)), 1e-3 * state[:-1].sum()]

    expected = solve_ivp(slopes, (0, 10), [1000] * 40 + [0], rtol=1e-8, max_step=0.05).y[-1, -1]
    assert_mean(sim.simulate(times=[10], runs=200, seed=1)["Z"][:, -1].sum(axis=-1), expected, bias=0.005)


@pytest.mark.parametrize("switch", [9.47, 9.86])
def test_a_sample_soon_after_a_switch_in_one_box_of_many(switch):
    sim = simulator(
        {"N": {"initial": 1000}, "Y": {"initial": 1000}, "Z": {"threshold": ".inf"}},
        [
            ("0 -> N", "rate", "10*(x > 20)*(x < 21)"),
            ("0 -> Y", "propensity", "1e7*(N > 1000 + 10*switch)"),
            ("Y -> Y + Z", "rate", 0.01),
        ],
        parameters={"switch": switch},
        domain=domain([64]),
    )
    result = sim.simulate(t_end=10, save_every=0.1, runs=30, seed=1)
    times = result.times[-6:]
    assert_mean(result["Z"][:, -6:, 20], 10 * times + 5e4 * np.maximum(times - switch, 0) ** 2, bias=0.015)
