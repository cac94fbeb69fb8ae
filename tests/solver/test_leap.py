"""`leap` against exact answers. The specimens leap even where single events would be cheaper."""

import math

import numpy as np
import pytest
from oracles import (
    assert_distribution,
    assert_mean,
    assert_share,
    assert_variance,
    hop_matrix,
    linear_means,
    master_equation,
    moved,
)
from scipy import stats
from scipy.linalg import expm
from specimens import Linear, binding, domain, simulator

from hybridrd_spec.engine.errors import SettingsError, SimulationError

BIAS = 0.015  # the most that the manual allows a mean
slow = pytest.mark.slow


def leap(sim, runs, **settings):
    result = sim.simulate(**{"method": "leap", "runs": runs, "seed": 1, "progress": False} | settings)
    sampled = result.counts[~np.isnan(result.counts)]
    assert (sampled >= 0).all() and not result.mean_field.any()
    return result


def point(shape, count):
    counts = np.zeros(shape)
    counts[(1,) * len(shape)] = count
    return counts


@pytest.mark.parametrize("count", [3, 300, 1e9])
@pytest.mark.parametrize(
    ("shape", "spacing", "sides"),
    [
        ((12,), None, None),
        pytest.param((3,), None, ["periodic"] * 2, marks=slow),
        pytest.param((5, 4), [1, 0.6], ["periodic"] * 2 + ["reflecting"] * 2, marks=slow),
        pytest.param((3, 4, 2), None, None, marks=slow),
        pytest.param((9,), None, ["absorbing", "reflecting"], marks=slow),
    ],
)
def test_particles_from_one_box_spread_and_decay_binomially(shape, spacing, sides, count):
    model = Linear(shape, spacing, sides)
    settings = {"times": [0.3, 2], "parameters": {"death": 0.3, "DA": 4}, "initial": {"A": point(shape, count)}}
    result = leap(model.sim, 4000, **settings)
    mean, counts = model.exact(result)[:, 0], result["A"]
    assert (counts % 1 == 0).all()
    # Only the decay of counts that are large enough to be leapt has an error.
    assert_mean(counts, mean, bias=0.002 * (count > 40))
    is_common = mean > 0.05
    assert_variance(counts[:, is_common], (mean * (1 - mean / count))[is_common], bias=0.005 * (count > 40))


@pytest.mark.parametrize("diffusion", [0.2, 10, 30])
def test_every_box_of_a_full_line_spreads_as_it_should(diffusion):
    """Jumps that are tallied, that are too long for that, and crowds in rounds, side by side."""
    model, start = Linear((70,)), np.resize([0, 3, 140, 0, 900, 17, 0, 0, 1], 70) * (np.arange(70) % 55 < 30)
    counts = leap(model.sim, 3000, times=[1], parameters={"DA": diffusion}, initial={"A": start})["A"][:, 0]
    odds = expm(hop_matrix((70,), [1], model.sides, diffusion)[0].toarray())
    assert (counts.sum(axis=1) == start.sum()).all()
    assert_mean(counts, odds @ start)
    is_common = odds @ start > 0.05
    assert_variance(counts[:, is_common], (odds * (1 - odds) @ start)[is_common])


@slow
@pytest.mark.parametrize("count", [5, 1e4])
def test_the_same_in_a_mask_with_drift_and_uneven_diffusion(count):
    shape, inside = (7, 5), np.ones((7, 5), bool)
    inside[3, :4] = False
    sim = simulator(
        {"A": {"diffusion": "2 + x", "drift": ["y", 0]}},
        [("A -> 0", "rate", 0.2)],
        domain=domain(shape, mask="abs(x - 3.5) > 0.5 or y > 4"),
    )
    hops = hop_matrix(shape, [1, 1], ["reflecting"] * 4, lambda x, y: 2 + x, lambda x, y: (y, 0), inside)
    mean = linear_means([hops], [[-0.2]], [0], [point(shape, count)], [2], inside)[0, 0]
    counts = leap(sim, 4000, times=[2], initial={"A": point(shape, count)})["A"][:, 0]
    assert not counts[:, ~inside].any()
    assert_mean(counts[:, inside], mean[inside], bias=0.001)
    assert_variance(counts[:, mean > 0.05], (mean * (1 - mean / count))[mean > 0.05])


@slow
@pytest.mark.parametrize("held", [0.5, 20, 1e6])
def test_a_held_side_fills_the_line_with_poisson_counts(held):
    model = Linear((8,), sides=[{"fixed": held}, "absorbing"])
    result = leap(model.sim, 4000, times=[3], parameters={"DA": 5, "death": 1})
    mean, counts = model.exact(result)[0, 0, 1:], result["A"][:, 0, 1:]
    assert_mean(counts, mean, bias=BIAS)
    assert_variance(counts, mean, bias=BIAS)


def test_a_sample_shows_the_peak_around_a_scarce_source():
    model = Linear((12,))
    parameters = {"DA": 50, "DB": 0, "back": 1, "death": 2}
    result = leap(model.sim, 20_000, times=[0.5], parameters=parameters, initial={"B": point((12,), 5)})
    assert_mean(result.counts, model.exact(result), bias=BIAS)


def test_few_particles_that_bind_follow_the_master_equation():
    on, off, hops = 0.5, 0.4, (20, 10, 5)

    def jumps(state):
        for box in range(2):
            a, b, c = box, 2 + box, 4 + box
            yield on * state[a] * state[b], moved(state, (a, -1), (b, -1), (c, 1))
            yield off * state[c], moved(state, (a, 1), (b, 1), (c, -1))
            for cell, rate in zip((a, b, c), hops, strict=True):
                yield rate * state[cell], moved(state, (cell, -1), (cell ^ 1, 1))

    parameters = {"on": on, "off": off} | dict(zip(("DA", "DB", "DC"), hops, strict=True))
    result = leap(binding((2,)), 6000, times=[1.5], parameters=parameters, initial={"A": [3, 0], "B": [0, 2]})
    assert_distribution(result.counts[:, -1], master_equation((3, 0, 0, 2, 0, 0), jumps, 1.5))
    assert result.events.mean() < 10  # of about 100


@pytest.mark.parametrize("count", [2, 60, 1e12])
def test_a_conserved_sum_is_exact(count):
    parameters = {"on": 1 / count, "off": 1, "join": 0.5 / count, "split": 2, "DA": 30}
    result = leap(binding((9,)), 10, t_end=2, parameters=parameters, initial={"A": count, "B": point((9,), count)})
    assert (result.totals @ [1, 2, 3] == 11 * count).all()
    assert (result.counts % 1 == 0).all() and result.totals[:, -1, 2].any()


def test_the_error_falls_with_the_tolerance():
    def error(tolerance):
        settings = {"times": [6], "parameters": {"death": 1}, "initial": {"A": 1e14}, "tolerance": tolerance}
        return abs(leap(Linear().sim, 1, **settings)["A"][0, 0] / (1e14 * math.exp(-6)) - 1)

    coarse, usual, fine = error(1.6e-3), error(None), error(6.25e-6)
    assert usual < 6 * 0.0004
    assert coarse > 4 * usual and usual > 4 * fine


def test_a_large_count_in_one_box_keeps_its_variance():
    result = leap(Linear().sim, 6000, times=[8], parameters={"supply": 1e7, "death": 1}, initial={"A": 1e7})
    assert_mean(result["A"][:, 0], 1e7)
    assert_variance(result["A"][:, 0], 1e7, bias=0.005)
    assert result.events.max() < 1000


def test_births_and_deaths_that_all_but_cancel_are_all_counted():
    result = leap(Linear().sim, 1, times=[1], parameters={"birth": 1e5 + 1, "death": 1e5}, initial={"A": 1e14})
    assert result["A"][0, 0] == pytest.approx(1e14 * math.e, rel=0.002)


def test_a_line_that_passes_from_single_events_to_leaps_dies_out_and_grows_as_it_should():
    result = leap(Linear().sim, 4000, times=[14], parameters={"birth": 2, "death": 1}, initial={"A": 1})
    final = result["A"][:, 0]
    assert_share(final == 0, 0.5)
    # The survivors have a geometric distribution.
    assert stats.kstest(final[final > 0], stats.expon(scale=2 * math.exp(14)).cdf).pvalue > 1e-5


def test_a_run_depends_on_the_seed_and_its_number_alone():
    settings = {"t_end": 5, "parameters": {"birth": 1, "death": 1, "DA": 40}, "initial": {"A": 2000}}
    many = leap(Linear((12,)).sim, 400, workers=1, **settings).counts
    assert (many == leap(Linear((12,)).sim, 400, workers=2, **settings).counts).all()
    assert (many[0] != many[1]).any()


def test_single_events_take_over_where_a_pair_reacts_as_fast_as_it_hops():
    def events(method, on):
        settings = {"t_end": 20, "parameters": {"on": on, "off": on, "DA": 1}, "initial": {"A": 2, "B": 2}}
        sim = binding((9,))
        return sim.simulate(method=method, runs=50, seed=1, exact_if_cheaper=True, save_every=20, **settings).events

    assert events("leap", 1).mean() == pytest.approx(events("ssa", 1).mean(), rel=0.1)


def test_counts_that_cannot_be_whole_are_an_error():
    with pytest.raises(SimulationError, match=r"count of A has passed 9e\+15 .*t = 3[3-9]"):
        leap(Linear().sim, 1, t_end=50, parameters={"birth": 1}, initial={"A": 10})


def test_movement_that_reads_the_state_is_refused_by_name():
    with pytest.raises(SettingsError, match="method leap cannot move N.*taxis"):
        simulator({"N": {"diffusion": "N"}}, domain=domain((4,))).simulate(method="leap", t_end=1)
