"""Whatever reads a noisy count sees its noise, however fast or abruptly it responds."""

import numpy as np
import pytest
from oracles import assert_mean, assert_variance
from scipy import linalg, stats
from specimens import simulator

pytestmark = pytest.mark.slow

NOISY = {"noise": True, "seed": 1, "workers": 1}
POISSON = {"initial": {"count": 1000, "distribution": "poisson"}}
TURNOVER = [("0 -> X", "rate", 1000), ("X -> 0", "rate", 1)]
COUNTS = np.arange(800, 1220)
RATES = {
    "100*(X > 1064.5)": 100.0 * (COUNTS > 1064.5),
    "100/(1 + exp((1064.5 - X)/2))": 100 / (1 + np.exp((1064.5 - COUNTS) / 2)),
    "100*(X > 1064.5)*(X < 1069.5)": 100.0 * (abs(COUNTS - 1067) < 2.5),
}
SWITCH = next(iter(RATES))


def share_gone(rate, time):
    """Of what leaves at a rate that reads X, by the master equation."""
    flows = np.diag(np.full(len(COUNTS) - 1, 1000.0), -1) + np.diag(1.0 * COUNTS[1:], 1)
    flows -= np.diag(flows.sum(axis=0) + RATES[rate])
    return 1 - np.sum(linalg.expm(flows * time) @ stats.poisson.pmf(COUNTS, 1000))


@pytest.mark.parametrize(("count", "threshold"), [(5, ".inf"), (1e5, 0)], ids=["single hops", "flux"])
def test_a_fast_hop_rule_that_noise_switches_on(count, threshold):
    mover = {"hop": f"{SWITCH}*(to(x) > x)", "initial": {"count": count, "where": "x < 1"}, "threshold": threshold}
    sim = simulator({"X": POISSON, "P": mover}, TURNOVER, domain={"shape": [2, 1]})
    gone = sim.simulate(times=[1], runs=20_000, **NOISY)["P"][:, -1, 1] / count
    assert_mean(gone, share_gone(SWITCH, 1), bias=0.03)


@pytest.mark.parametrize("rate", RATES)
def test_a_fast_field_that_noise_switches_on(rate):
    sim = simulator({"X": POISSON}, TURNOVER, fields={"u": {"rate": f"-u*{rate}", "initial": 1}})
    assert_mean(1 - sim.simulate(times=[1], runs=20_000, **NOISY)["u"][:, -1], share_gone(rate, 1), bias=0.03)


@pytest.mark.parametrize("k", [1, 10, 100])
def test_a_field_that_follows_a_count_has_its_share_of_the_variance(k):
    sim = simulator(
        {"X": {"initial": 1e5}},
        [("0 -> X", "rate", 1e5), ("X -> 0", "rate", 1)],
        fields={"u": {"rate": "k*(X - u)", "initial": 1e5}},
        parameters={"k": 1},
    )
    result = sim.simulate(t_end=20_000, save_every=2, parameters={"k": k}, **NOISY)
    assert_variance(result["u"][0, 3:], 1e5 * k / (k + 1), bias=0.03)


@pytest.mark.parametrize("rate", list(RATES)[:2])
def test_a_reaction_of_the_mean_field_sees_the_tail_of_a_count_that_hops(rate):
    sim = simulator(
        {"X": POISSON | {"diffusion": 1}, "P": {"initial": 1e8}},
        [("0 -> P", "propensity", f"100*{rate}")],
        domain={"shape": [8], "boundary": "periodic"},
    )
    made = sim.simulate(times=[3], runs=6000, **NOISY)["P"][:, -1].mean(axis=1) - 1e8
    assert_mean(made, 300 * RATES[rate] @ stats.poisson.pmf(COUNTS, 1000), bias=0.04)


def test_single_events_see_a_count_that_wanders_without_relaxing():
    sim = simulator(
        {"X": {"initial": 10_000}, "Z": {"threshold": ".inf"}},
        [("0 -> X", "rate", 500), ("X -> 0", "propensity", 500), ("0 -> Z", "propensity", "X > 10064.5")],
    )
    steps_each_way = 500 * (np.arange(200) + 0.5) / 200
    expected = stats.skellam.sf(64, steps_each_way, steps_each_way).mean()
    assert_mean(sim.simulate(times=[1], runs=100_000, **NOISY)["Z"][:, -1], expected, bias=0.03)
