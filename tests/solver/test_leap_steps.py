"""The steps of `leap` are short enough for what is yet to happen. Huge counts show a small bias in a single run."""

import math

import numpy as np
import pytest
from oracles import assert_mean, assert_variance, hop_matrix
from scipy import integrate, optimize
from solver.test_leap import BIAS, leap, point
from specimens import Linear, binding, domain, simulator

slow = pytest.mark.slow
HUGE = 1e12


def hops_on_line(size, diffusion, drift=0):
    return hop_matrix((size,), [1], ["reflecting"] * 2, diffusion, lambda _: (drift,))[0]


def solved(slopes, start, time):
    def flat(_, state):
        return np.ravel(slopes(*state.reshape(len(start), -1)))

    return integrate.solve_ivp(flat, (0, time), np.ravel(start), "LSODA", rtol=1e-9, atol=1e-14).y[:, -1]


def assert_close(found, expected):
    np.testing.assert_allclose(found, expected, rtol=BIAS, atol=1e-3 * BIAS * expected.max())


@pytest.mark.parametrize("count", [4, HUGE])
def test_a_slow_reaction_leaves_its_product_wherever_a_cloud_has_been(count):
    model, rate = Linear((12,)), 0.1 if count < HUGE else 1e-3
    settings = {"times": [3], "parameters": {"forth": rate, "DA": 5, "DB": 0}, "initial": {"A": point((12,), count)}}
    result = leap(model.sim, 20_000 if count < HUGE else 2, **settings)
    assert_mean(result["B"], model.exact(result)[:, 1], bias=BIAS)


def test_so_does_a_slow_reaction_of_pairs():
    parameters = {"join": 1e-3 / HUGE, "DA": 1, "DB": 0}
    result = leap(binding((9,)), 1, times=[10], parameters=parameters, initial={"A": point((9,), HUGE)})
    hops = hops_on_line(9, 1)
    exact = solved(lambda a, b: (hops @ a - 2e-3 * a * a, 1e-3 * a * a), [point((9,), 1), np.zeros(9)], 10)
    assert_close(result["B"][0, 0] / HUGE, exact[9:])


@slow
@pytest.mark.parametrize(("count", "rate", "runs"), [(20, 0.01, 10_000), (HUGE, 1e-3, 2)])
def test_a_pulse_does_not_drift_past_a_detector(count, rate, runs):
    species = {"A": {"diffusion": 0.1, "drift": [5]}, "B": {}}
    sim = simulator(species, [("A -> B", "rate", "k*(50 < x < 52)")], parameters={"k": 1}, domain=domain((90,)))
    result = leap(sim, runs, times=[30], parameters={"k": rate}, initial={"A": point((90,), count)})
    assert_mean(result.final_totals[:, 1], count * (1 - (5 / (5 + rate)) ** 2), bias=BIAS)


def test_a_box_that_owes_its_particles_to_rare_hops():
    model = Linear((12,))
    parameters = {"birth": 1, "DA": 1e-4, "back": 5, "DB": 0}
    result = leap(model.sim, 1, times=[8], parameters=parameters, initial={"B": point((12,), 1e9)})
    np.testing.assert_allclose(result["A"][0, 0, :3], model.exact(result)[0, 0, :3], rtol=BIAS)


@slow
def test_a_front_that_grows_far_faster_than_it_hops():
    sim = simulator(
        {"N": {"diffusion": 1e-3}}, [("N -> 2 N", "rate", 1), ("2 N -> N", "rate", 1 / HUGE)], domain=domain((8,))
    )
    hops, start = hops_on_line(8, 1e-3), np.eye(8)[0]
    exact = solved(lambda n: [hops @ n + n * (1 - n)], [start], 12)
    assert_close(leap(sim, 1, times=[12], initial={"N": HUGE * start})["N"][0, 0] / HUGE, exact)


@slow
def test_bursts_add_their_variance_to_a_box():
    burst, diffusion, size = 50, 3, 16
    sim = simulator(
        {"A": {"diffusion": diffusion}},
        [(f"0 -> {burst} A", "rate", 1), ("A -> 0", "rate", 1)],
        domain=domain((size,), sides=["periodic"] * 2),
    )
    fading = 1 + 2 * diffusion * (1 - np.cos(2 * np.pi * np.arange(size) / size))
    counts = leap(sim, 3000, times=[7])["A"][:, 0]
    assert_variance(counts.ravel(), burst + np.mean(burst * (burst - 1) / (2 * fading)), bias=0.03)


@slow
def test_an_oscillation_keeps_its_size():
    """The mean field of predators and prey conserves x - log x + y - log y."""
    steps = [("X -> 2 X", "rate", 1), ("X + Y -> 2 Y", "rate", 1 / HUGE), ("Y -> 0", "rate", 1)]
    result = leap(simulator({"X": {}, "Y": {}}, steps), 1, times=[0, 100], initial={"X": 1.3 * HUGE, "Y": HUGE})
    before, after = (result.totals[0] / HUGE - np.log(result.totals[0] / HUGE) - 1).sum(axis=1)
    assert math.sqrt(after / before) == pytest.approx(1, abs=0.01)


@slow
def test_a_pool_that_opens_late_is_shared_evenly():
    species = {"C": {"well_mixed": True, "initial": {"total": 8e6}}, "M": {}, "X": {"diffusion": 1, "initial": 1000}}
    sim = simulator(species, [("C -> M", "rate", "5*(t > 7)")], domain=domain((8,)))
    assert_mean(leap(sim, 10, times=[10])["M"][:, 0], np.full(8, 1e6), bias=0.002)


def test_a_scarce_species_that_is_read_only_through_its_total_changes_by_single_events():
    steps = [("0 -> N", "propensity", "50*(total(N) < 3)"), ("0 -> M", "propensity", "1e5*(total(N) < 3)")]
    result = leap(simulator({"N": {}, "M": {}}, steps, domain=domain((1,))), 4000, times=[2])
    assert (result["N"] == 3).all()
    assert_mean(result["M"].ravel(), 1e5 * 3 / 50)


@slow
def test_a_switch_on_a_total_turns_in_all_boxes_at_once():
    steps = [("0 -> B", "propensity", "1e9*(total(X) < 9e12)"), ("X -> 0", "rate", 0.01)]
    sim = simulator({"X": {"diffusion": 1, "initial": HUGE}, "B": {}}, steps, domain=domain((10,)))
    assert_close(leap(sim, 1, times=[14])["B"][0, 0], np.full(10, 1e9 * (14 + 100 * math.log(0.9))))


@slow
def test_a_run_stops_when_a_far_cloud_has_made_enough():
    sim = simulator(
        {"A": {"diffusion": 10}, "B": {}},
        [("A -> B", "rate", "0.01*(x > 19)")],
        domain=domain((20,)),
        simulation={"stop_when": "total(B) >= 400"},
    )
    hops, sink = hops_on_line(20, 10), 0.01 * np.eye(20)[-1]

    def made(time):
        return 1e6 * (1 - solved(lambda a: [hops @ a - sink * a], [point((20,), 1)], time).sum())

    result = leap(sim, 100, times=[30], initial={"A": point((20,), 1e6)})
    assert (result.final_totals[:, 1] <= 401).all()
    assert_mean(result.t_stop, optimize.brentq(lambda time: made(time) - 400, 1, 10), bias=0.002)


@slow
def test_a_huge_rate_that_ends_late_is_followed_to_its_end():
    sim = simulator({"A": {}}, [("0 -> A", "rate", "1e14*(t < 1000)"), ("A -> 0", "rate", 1)])
    assert leap(sim, 1, times=[1001])["A"][0, 0] == pytest.approx(1e14 / math.e, rel=0.002)
