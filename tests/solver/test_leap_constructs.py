"""`leap` with rates that read the time, triggers, pools and fields. Each needs kernels of its own, so most are slow."""

import math

import numpy as np
import pytest
from oracles import assert_distribution, assert_mean, assert_variance, master_equation
from scipy import integrate, stats
from solver.test_leap import BIAS, leap
from specimens import domain, simulator

from hybridrd_spec.engine.errors import SimulationError

slow = pytest.mark.slow


def timed():
    return simulator(
        {"A": {"diffusion": 30}},
        [("0 -> A", "propensity", "k*(1 + jump*(t > 0.37) + pulse*exp(-((t - 0.7)/0.002)^2) - fall*t)")],
        parameters={"k": 1, "jump": 0, "pulse": 0, "fall": 0, "top": 1e30},
        domain=domain((12,)),
        simulation={"stop_when": "total(A) >= top"},
    )


@pytest.mark.parametrize("k", [1, 1e8])
@pytest.mark.parametrize(
    ("shape", "area"), [({"jump": 0.3}, 1 + 0.3 * 0.63), ({"pulse": 300}, 1 + 0.6 * math.sqrt(math.pi))]
)
def test_a_jump_and_a_pulse_between_two_samples_are_not_missed(k, shape, area):
    totals = leap(timed(), 500, times=[1], parameters={"k": k} | shape).final_totals[:, 0]
    assert_mean(totals, 12 * k * area, bias=0.002 * (k > 1))
    assert_variance(totals, 12 * k * area)


@pytest.mark.parametrize("top", [30, 30_000])
def test_a_run_stops_at_the_event_that_reaches_a_total(top):
    result = leap(timed(), 1000, t_end=3, save_every=3, parameters={"k": top / 12, "top": top})
    assert np.mean(result.final_totals[:, 0] == top) > 0.97
    assert_mean(result.t_stop, 1, bias=0.02 / top)
    assert_variance(result.t_stop, 1 / top)


def test_a_rate_that_turns_negative_is_an_error():
    with pytest.raises(SimulationError, match=r"propensity of .*r0.* is -"):
        leap(timed(), 1, t_end=3, parameters={"k": 1e4, "fall": 1})


@slow
def test_a_gene_that_switches_beside_a_billion_proteins():
    on, off, rate = 2, 3, 1e9
    sim = simulator(
        {"Off": {"initial": 1}, "On": {}, "P": {}},
        [("Off -> On", "rate", on), ("On -> Off", "rate", off), ("On -> On + P", "rate", rate), ("P -> 0", "rate", 1)],
    )
    proteins, share = leap(sim, 3000, times=[12])["P"][:, 0], on / (on + off)
    assert_mean(proteins, rate * share)
    assert_variance(proteins, rate**2 * share * (1 - share) / (1 + on + off), bias=0.01)


@slow
def test_a_count_does_not_leap_past_a_capacity():
    sim = simulator({"N": {}}, [("0 -> N", "propensity", "5*(K - N)")], parameters={"K": 1e7})
    result = leap(sim, 2000, times=[0.2, 2, 9])
    filled = 1 - np.exp(-5 * result.times)
    assert (result["N"][:, -1] == 1e7).all()
    assert_mean(1e7 - result["N"][:, :2], 1e7 * (1 - filled[:2]), bias=BIAS)


@slow
def test_a_trigger_acts_at_its_very_event():
    """A Poisson count, modulo the level at which it is reset."""
    sim = simulator({"A": {}}, [("0 -> A", "rate", 1e4)], events=[{"when": "A >= 3000", "set": {"A": 0}}])
    final = leap(sim, 1500, times=[1])["A"][:, 0]
    assert stats.kstest(final + 9000, stats.norm(1e4, 100).cdf).pvalue > 1e-5


def pool():
    return simulator(
        {"C": {"well_mixed": True, "initial": {"total": "n"}}, "M": {"diffusion": 0}, "X": {"diffusion": 50}},
        [("C -> M", "rate", 2), ("M -> C", "rate", 1)],
        parameters={"n": 1},
        domain=domain((8,)),
    )


@slow
@pytest.mark.parametrize("pooled", [4, 4000])
def test_no_box_is_favoured_by_a_pool(pooled):
    result = leap(pool(), 3000, times=[1], parameters={"n": pooled}, initial={"X": 10})
    bound = 2 / 3 * (1 - math.exp(-3))
    np.testing.assert_allclose(result.totals[:, 0, :2].sum(axis=1), pooled)
    assert_mean(result["M"][:, 0], np.full(8, pooled * bound / 8), bias=0.003)
    assert_variance(result.totals[:, 0, 1], pooled * bound * (1 - bound), bias=0.01)


@slow
def test_neither_if_every_step_ends_at_a_sample():
    times, parameters = np.linspace(0, 1, 101), {"n": 8e9}
    bound = leap(pool(), 1, times=times, parameters=parameters, initial={"X": 10})["M"][0, -1]
    np.testing.assert_allclose(bound, 1e9 * 2 / 3 * (1 - math.exp(-3)), rtol=0.001)


@slow
def test_growth_that_a_total_limits_follows_the_master_equation():
    sim = simulator(
        {"N": {"diffusion": 40}},
        [("N -> 2 N", "propensity", "2*N*max(0, 1 - total(N)/30)"), ("N -> 0", "rate", 0.5)],
        domain=domain((8,)),
    )

    def jumps(state):
        (count,) = state
        return [(2 * count * max(0, 1 - count / 30), (count + 1,)), (0.5 * count, (count - 1,))]

    assert_distribution(leap(sim, 4000, times=[2], initial={"N": 1}).final_totals, master_equation((8,), jumps, 2))


@slow
@pytest.mark.parametrize("count", [2, 1e6])
def test_cells_that_make_a_field_which_kills_others(count):
    """F is linear in the cells N, so its mean is known. So is that of M, where F has no noise."""
    sim = simulator(
        {"N": {"diffusion": 5}, "M": {"diffusion": 5}},
        [("N -> 0", "rate", 1), ("M -> 0", "rate", "0.5*F")],
        fields={"F": {"diffusion": 1, "rate": "4*N/n - F"}},
        parameters={"n": 1},
        domain=domain((8,)),
    )
    result = leap(sim, 400, times=[2], parameters={"n": count}, initial={"N": count, "M": 1e6})
    assert_mean(result["F"][:, 0].mean(axis=1), 8 * math.exp(-2), bias=BIAS)
    if count > 1000:
        exposure = integrate.quad(lambda t: 2 * t * math.exp(-t), 0, 2)[0]
        assert_mean(result.final_totals[:, 1], 8e6 * math.exp(-exposure), bias=BIAS)
    assert result.events.max() < 1e5  # of 1e8


@slow
@pytest.mark.parametrize("level", [2, 1e6])
def test_a_side_that_changes_in_time(level):
    side = {"x_min": {"fixed": "c*(1 + 0.9*sin(6*t) + (t > 0.9))"}}
    sim = simulator({"A": {"diffusion": 20, "boundary": side}}, parameters={"c": 1}, domain=domain((6,)))

    def slopes(t, means):
        line = [1 + 0.9 * math.sin(6 * t) + (t > 0.9), *means, means[-1]]
        return 20 * np.diff(line, 2)

    exact = integrate.solve_ivp(slopes, (0, 1), np.zeros(5), rtol=1e-9, atol=1e-12, max_step=0.01).y[:, -1]
    assert_mean(leap(sim, 2000, times=[1], parameters={"c": level})["A"][:, 0, 1:], level * exact, bias=BIAS)
