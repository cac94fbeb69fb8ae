"""What rounding leaves over stays where it arose, is never dropped, and biases nothing."""

import numpy as np
import pytest
from oracles import assert_mean
from specimens import Linear, binding, simulator

EXCHANGE = {"forth": 22 / 60, "back": 38 / 60}


def test_species_that_do_not_move_keep_their_sum_in_each_box():
    rates = {"on": 0.01, "off": 1, "DA": 1, "DB": 0, "DC": 0}
    result = binding((20,)).simulate(t_end=200, runs=3, seed=1, parameters=rates, initial={"A": 60, "B": 80})
    assert 0 < result.mean_field[:, 1:, 2].mean() < 1
    assert np.abs(result["B"] + result["C"] - 80).max() < 2


@pytest.mark.parametrize("diffusion", [0, 1e-8])
def test_remainders_spread_no_faster_than_particles(diffusion):
    rates = EXCHANGE | {"DA": diffusion, "DB": diffusion}
    result = Linear((24,), [0.5]).sim.simulate(t_end=1000, runs=2, seed=1, parameters=rates, initial={"A": 38, "B": 22})
    assert (result.counts.sum(axis=2)[:, -1] - 60).std() < 1


def test_a_slow_loss_does_not_cost_the_remainders():
    rates = EXCHANGE | {"death": 1e-6}
    result = Linear().sim.simulate(t_end=1000, runs=100, seed=1, parameters=rates, initial={"A": 38, "B": 22})
    totals = result.final_totals.sum(axis=1)
    assert totals.std() < 1
    assert_mean(totals[:, None], [60 - 38e-3])


def test_a_conserved_species_leaves_the_mean_field_without_bias():
    result = Linear().sim.simulate(
        t_end=1, save_every=1, runs=20_000, seed=2, parameters={"forth": 1}, initial={"A": 4, "B": 100}, threshold=3
    )
    assert_mean(result["A"][:, 1:], [4 / np.e])


def test_a_count_that_is_set_owes_nothing():
    sim = simulator(
        {"A": {"initial": 100}, "B": {"initial": 100}},
        [("A -> B", "rate", 1)],
        events=[{"at": 10, "set": {"A": 100, "B": 100}}],
    )
    assert (sim.simulate(t_end=10, save_every=10, runs=30, seed=1).final_totals == 100).all()


def test_a_mean_field_of_half_a_particle_reacts_with_a_scarce_partner():
    result = binding((20,)).simulate(
        t_end=10, runs=300, seed=1, parameters={"on": 1, "DA": 10}, initial={"A": 0.5, "B": 10}, threshold={"A": 0}
    )
    assert_mean(result.final_totals[:, 2:], [10])


def test_a_threshold_of_zero_holds_while_all_partners_are_plentiful():
    result = binding().simulate(
        t_end=1, parameters={"on": 1e-3}, initial={"A": 0.5, "B": 1000, "C": 1000}, threshold={"A": 0}
    )
    assert result.events[0] == 0
    assert result.final_totals[0, 0] == pytest.approx(0.5 / np.e, rel=1e-3)


CAPACITY = [
    ("N -> 2 N", "propensity", "N*(1 - (N + M)/K)"),
    ("M -> 2 M", "propensity", "M*(1 - (N + M)/K)"),
    ("N -> 0", "rate", 0.02),
    ("M -> 0", "rate", 0.02),
]


@pytest.mark.parametrize(("capacity", "start"), [(200, {"N": 190, "M": 5}), (52, {"N": 26, "M": 24})])
def test_a_fraction_that_passes_a_capacity_is_no_error(capacity, start):
    sim = simulator({"N": {}, "M": {}}, CAPACITY, parameters={"K": 200})
    totals = sim.simulate(t_end=100, runs=300, seed=1, parameters={"K": capacity}, initial=start).totals.sum(axis=2)
    # The sum is a logistic birth-death process, whose stationary law follows from detailed balance.
    sums = np.arange(1, capacity + 1)
    weights = np.cumprod([1, *(sums[:-1] * (1 - sums[:-1] / capacity) / (0.02 * sums[1:]))])
    assert_mean(totals[:, -1:], [weights @ sums / weights.sum()], bias=0.015)
    assert totals.max() < capacity + 3


@pytest.mark.parametrize("start", [{"N": 196, "M": 5}, {"N": 210.5, "M": 5}, {"N": 150, "M": 70.5}])
def test_a_rate_that_is_negative_at_whole_counts_is_an_error(start):
    sim = simulator({"N": {}, "M": {}}, CAPACITY, parameters={"K": 200})
    with pytest.raises(sim.SimulationError, match="not negative"):
        sim.simulate(t_end=1, seed=1, initial=start)


@pytest.mark.parametrize("exact_if_cheaper", [False, True])
def test_a_fraction_that_was_rounded_away_does_not_come_back_in_an_empty_box(exact_if_cheaper):
    """B has a threshold of 0, which holds only while A is mean field. So it is rounded, decays, and would rejoin."""
    sim = simulator(
        {"A": {"initial": 25}, "B": {"initial": 0.4, "threshold": 0}},
        [("A -> 0", "rate", 20), ("B -> A", "rate", 1)],
        events=[{"at": 1, "set": {"A": 1e4}}],
    )
    # Runs this short are mostly Python, so threads would only wait for each other.
    result = sim.simulate(t_end=1.1, save_every=1.1, runs=20_000, seed=1, workers=1, exact_if_cheaper=exact_if_cheaper)
    assert_mean(result.final_totals[:, 1:], [0.4 * np.exp(-1.1)])
